\name{strataboot-methods}
\alias{strataboot-methods}
\alias{coef.strataboot}
\alias{vcov.strataboot}
\alias{confint.strataboot}
\alias{nobs.strataboot}
\alias{print.strataboot}
\alias{summary.strataboot}
\alias{update.strataboot}
\alias{print.summary.strataboot}
\alias{replicates}
\title{Coefficients, Intervals and Replicates of a Fit}
\description{
These read a fit. Another level or kind of interval comes from its replicates, with no refitting.

\code{print()} opens with the answer in words, and gives the coefficients with their intervals.
Those assume principal ignorability. \code{print()} and \code{summary()} also say what is left of each finding
without it; see \code{trait} in \link{strataboot}. Where \code{post} has few levels they give each stratum's share and
effect, and for a binary one those come first.
}
\usage{
\method{coef}{strataboot}(object, estimator = "eif", target = "tau", rho = NULL, rho2 = NULL, ...)
\method{vcov}{strataboot}(object, estimator = "eif", target = "tau", rho = NULL, rho2 = NULL, ...)
\method{confint}{strataboot}(object, parm, level = NULL, estimator = "eif", target = "tau",
  rho = NULL, interval = NULL, rho2 = NULL, ...)
\method{nobs}{strataboot}(object, ...)
\method{print}{strataboot}(x, digits = max(3L, getOption("digits") - 3L), ...)
\method{summary}{strataboot}(object, ...)
\method{update}{strataboot}(object, ...)
replicates(fit, estimator = "eif", target = "tau", rho = NULL, rho2 = NULL)
}
\arguments{
  \item{object, x, fit}{what \link{strataboot} returned.}
  \item{estimator}{\code{eif}, which is the one to report, \code{tp+pd} or \code{pd+om}.}
  \item{target}{\code{tau} for the effect, or \code{eta1} or \code{eta0} for the mean outcome with treatment or
    without.}
  \item{rho, rho2}{some of the fit's values of each; by default all.}
  \item{parm}{terms, by name or number.}
  \item{level, interval}{as in \link{strataboot}; by default the fit's own.}
  \item{digits}{the digits to print.}
  \item{...}{for \code{update()}, the arguments to change. If they are only \code{level}, \code{interval} and
    \code{label}, nothing is refitted. A dot in a formula stands for what the fit had.}
}
\value{
With one value of rho, \code{coef()} gives a vector and \code{vcov()} a matrix. With several, they gain a dimension for them, and
the rows of \code{confint()} name them. Under \code{reps = 0} the errors and intervals are \code{eif}'s analytic ones.

\code{replicates()} gives a matrix with a row for each replicate that did not fail. With \code{estimator = NULL} and
\code{target = NULL} it also has the effects, the bins and the curves.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
coef(fit)
confint(fit, rho = 0.5, level = 0.9)
head(replicates(fit, rho = 0.5))
\dontshow{\})}
}
