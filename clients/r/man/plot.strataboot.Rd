\name{plot.strataboot}
\alias{plot.strataboot}
\alias{autoplot.strataboot}
\title{Plot a Fit}
\description{
Draws each coefficient, bin or stratum over rho, or the curve for each rho. The dark shading is the interval at each point, and
the light one a band that holds for all of them at once. A cross marks what the data do not determine.
An odds ratio is on a log scale. Under monotonicity there is no rho, and each panel has one estimate.

Over several values of two of rho, rho2 and \code{trait}, each coefficient is a map. Its band excludes 0 in the coloured
cells: orange where positive, and blue where negative.
}
\usage{
\method{plot}{strataboot}(x, type = c("sensitivity", "bins", "curve"), estimator = "eif",
  target = "tau", rho = NULL, rho2 = NULL, ..., trait = NULL)
\method{autoplot}{strataboot}(object, type = c("sensitivity", "bins", "curve"), estimator = "eif",
  target = "tau", rho = NULL, rho2 = NULL, ..., trait = NULL)
}
\arguments{
  \item{x, object}{what \link{strataboot} returned.}
  \item{type}{what to draw. The last two need \code{change_bins} or \code{curve} in the fit. It may also be
    \code{"strata"}, where \code{post} has few levels.}
  \item{estimator}{\code{eif}, which is the one to report, \code{tp+pd} or \code{pd+om}.}
  \item{target}{\code{tau} for the effect, or \code{eta1} or \code{eta0} for the mean outcome with treatment or
    without. Strata also have \code{share}.}
  \item{rho, rho2}{some of the fit's values of each; by default all.}
  \item{...}{for \code{plot()}, passed to \code{par()}.}
  \item{trait}{some of the fit's trait shares, each of which has its own band. By default the plot assumes principal
    ignorability.}
}
\value{
\code{plot()} returns the fit, invisibly, and \code{autoplot()} a \pkg{ggplot2} plot.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
plot(fit)
plot(fit, trait = 1)
\dontshow{\})}
}
