\name{plot.strataboot}
\alias{plot.strataboot}
\alias{autoplot.strataboot}
\title{Plot a Fit}
\description{
Draws a fit in the study's own words. Risks are in percentage points, an efficacy is in per cent, and a slope is per a
round step of the post-treatment variable.
}
\usage{
\method{plot}{strataboot}(x, type = c("sensitivity", "bins", "curve"), estimator = "eif",
  target = "tau", rho = NULL, rho2 = NULL, ..., trait = NULL,
  main = NULL, xlab = NULL, ylab = NULL, xlim = NULL, ylim = NULL, col = NULL)
\method{autoplot}{strataboot}(object, type = c("sensitivity", "bins", "curve"), estimator = "eif",
  target = "tau", rho = NULL, rho2 = NULL, ..., trait = NULL,
  main = NULL, xlab = NULL, ylab = NULL)
}
\arguments{
  \item{x, object}{what \link{strataboot} returned.}
  \item{type}{what to draw:
    \describe{
      \item{\code{"sensitivity"}}{each coefficient over rho. This is the default.}
      \item{\code{"trait"}}{each coefficient over the trait share, by default at the middle rho.}
      \item{\code{"curve"}}{the curve at each rho, with a tick for each 1\% of the data. The fit needs \code{curve}.}
      \item{\code{"bins"}}{the effect in each bin over rho. The fit needs \code{change_bins}.}
      \item{\code{"strata"}}{the effect in each stratum over rho, where \code{post} has few levels.}
      \item{\code{"surface"}}{the effect in cells of s1 and s0, at one rho. The area of a dot is the cell's share of
        the people. Where \code{post} is constant in an arm, each cell has its analytic interval instead.}
      \item{\code{"diagnostics"}}{the overlap of the arms, and the calibration of the density, whose bars should be
        level. \code{plot()} adds the balance of the covariates.}
    }}
  \item{estimator}{\code{eif}, which is the one to report, \code{tp+pd} or \code{pd+om}.}
  \item{target}{\code{tau} for the effect, or \code{eta1} or \code{eta0} for the mean outcome with treatment or
    without. Strata and bins also have \code{share}, and the curve of a risk has \code{efficacy}.}
  \item{rho, rho2}{some of the fit's values of each; by default all.}
  \item{...}{for \code{plot()}, passed to \code{par()}.}
  \item{trait}{some of the fit's trait shares, each of which has its own band. By default the plot assumes principal
    ignorability.}
  \item{main}{a title for the whole plot; or, for \code{plot()}, one for each panel.}
  \item{xlab, ylab, xlim, ylim, col}{the labels and limits of the axes, and the colour of the estimates.}
}
\details{
The dark shading is the interval at each point, and the light one a band that holds for all of them at once. A cross
marks what the data do not determine. An odds ratio is on a log scale.

Over several values of two of rho, rho2 and \code{trait}, each coefficient is a map. Its band excludes 0 in the coloured
cells: orange where positive, and blue where negative.
}
\value{
\code{plot()} returns the fit, invisibly, and \code{autoplot()} a \pkg{ggplot2} plot.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
plot(fit, main = "The coefficients of the effect")
plot(fit, "trait")
plot(fit, "surface")
\dontshow{\})}
}
