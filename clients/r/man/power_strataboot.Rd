\name{power_strataboot}
\alias{power_strataboot}
\alias{print.strataboot_power}
\alias{plot.strataboot_power}
\alias{as.data.frame.strataboot_power}
\title{The Rows That a Further Study Needs}
\description{
Takes a fit as a pilot. For each coefficient of the effect, at each rho and trait share, it gives the power of a further
study over a range of sizes, and the rows that it needs. The pilot's standard errors are scaled; nothing is refitted.
}
\usage{
power_strataboot(fit, value = NULL, n = NULL, power = NULL, trait = NULL, level = NULL)
\method{print}{strataboot_power}(x, ...)
\method{plot}{strataboot_power}(x, ..., main = NULL, xlab = NULL, ylab = NULL,
  xlim = NULL, ylim = NULL)
\method{as.data.frame}{strataboot_power}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{fit}{what \link{strataboot} returned.}
  \item{value}{the coefficients to detect, by name and in the units of \code{coef()}, such as \code{c(s1 = 0.3)}. By
    default they are the pilot's estimates.}
  \item{n}{the numbers of rows at which to give the power; by default five, from the pilot's upwards.}
  \item{power}{the power for which the rows are counted; by default 0.8.}
  \item{trait}{the trait shares to plan for besides 0; by default the fit's.}
  \item{level}{the level of the interval that should exclude 0; by default the fit's.}
  \item{x}{what \code{power_strataboot()} returned.}
  \item{main, xlab, ylab, xlim, ylim}{as in \code{plot()}.}
  \item{row.names, optional}{as in \code{as.data.frame()}.}
  \item{...}{for \code{plot()}, graphical parameters.}
}
\value{
A plan that prints as a table, and plots as the power over the rows. As a data frame it has a row for each term, scenario, trait share and size \code{n}, with
the \code{power} and the \code{rows_needed}.

A pilot's estimate is uncertain. So unless a \code{value} is given, \code{rows_needed_low} and \code{rows_needed_high}
are the rows needed at the two ends of its interval, and \code{assurance} is the power averaged over that uncertainty.
A number of rows is \code{NA} where no study would be large enough.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
power_strataboot(fit, c(s1 = 0.2), n = c(500, 1000, 2000))
\dontshow{\})}
}
