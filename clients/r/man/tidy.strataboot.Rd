\name{tidy.strataboot}
\alias{tidy.strataboot}
\alias{glance.strataboot}
\alias{as.data.frame.strataboot}
\alias{tidy}
\alias{glance}
\title{A Fit as Data Frames}
\description{
The estimates, and a summary in one row, under the column names of \pkg{broom}.
}
\usage{
\method{tidy}{strataboot}(x, conf.int = TRUE, conf.level = NULL, estimator = NULL, target = NULL,
  rho = NULL, component = c("estimates", "effects", "bins", "curves", "surface"),
  rho2 = NULL, ..., trait = NULL)
\method{glance}{strataboot}(x, ...)
\method{as.data.frame}{strataboot}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{x}{what \link{strataboot} returned.}
  \item{conf.int}{whether to give the intervals and bands.}
  \item{conf.level}{their level; by default the fit's own.}
  \item{estimator, target, rho, rho2}{pick some rows; by default all. Report \code{eif} for \code{tau}.}
  \item{component}{the working models' coefficients, or another part of the result. It may also be
    \code{"strata"}, where \code{post} has few levels.}
  \item{row.names, optional}{as in \code{as.data.frame()}.}
  \item{...}{\code{as.data.frame()} passes them to \code{tidy()}. Otherwise they are not used, but for
    \code{effects = "fixed"}, which \code{mice::pool()} passes. That picks \code{eif} for \code{tau}, and stops if a term still has several rows.}
  \item{trait}{some of the fit's trait shares. The rows are then those of \code{eif} for \code{tau} at each, with a
    column \code{trait}. By default they assume principal ignorability.}
}
\value{
\code{tidy()} has a row for each estimator, target, term and value of rho. \code{band.low} and \code{band.high} hold for all the values
of rho at once. \code{weak} marks a row that the data do not determine.

In \code{glance()}, \code{statistic}, \code{df} and \code{p.value} are Wald's test that the effect does not vary with s1 or s0. They are \code{NA}
if the fit has several values of rho; \code{fit$joint_tests} has them all. That test assumes principal ignorability, and
\code{fit$trait$tests} has one that does not.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
tidy(fit, estimator = "eif", target = "tau")
tidy(fit, trait = 1)
glance(fit)
\dontshow{\})}
}
