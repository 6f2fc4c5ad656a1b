\name{predict.strataboot}
\alias{predict.strataboot}
\title{The Effect at Some Strata}
\description{
Gives the working model's value at some strata, with intervals. Nothing is refitted.
}
\usage{
\method{predict}{strataboot}(object, newdata, estimator = "eif", target = "tau", rho = NULL,
  level = NULL, interval = NULL, rho2 = NULL, ..., trait = NULL)
}
\arguments{
  \item{object}{what \link{strataboot} returned.}
  \item{newdata}{a data frame with the columns \code{s1} and \code{s0}, any covariates of the working model,
    and with \code{post2} also \code{t1} and \code{t0}.}
  \item{estimator}{\code{eif}, which is the one to report, \code{tp+pd} or \code{pd+om}.}
  \item{target}{\code{tau} for the effect, or \code{eta1} or \code{eta0} for the mean outcome with treatment or
    without.}
  \item{rho, rho2}{some of the fit's values of each; by default all.}
  \item{level, interval}{as in \link{strataboot}; by default the fit's own.}
  \item{...}{not used.}
  \item{trait}{trait shares from 0 to 1, which need not be the fit's own. The rows are then the effect by \code{eif} at
    each, with a column \code{trait}. By default they assume principal ignorability.}
}
\value{
A data frame with a row for each stratum and value of rho. \code{row} is the stratum's in \code{newdata}, and the other columns
are those of \link{tidy.strataboot}. A mean under a link is on the scale of the outcome.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
predict(fit, data.frame(s1 = c(1, 2), s0 = 0))
predict(fit, data.frame(s1 = 1, s0 = 0), trait = c(0.5, 1))
\dontshow{\})}
}
