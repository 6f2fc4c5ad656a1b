\name{trial}
\docType{data}
\alias{trial}
\title{A Simulated Trial}
\description{
1,000 rows from the first regime of Lu, Jiang and Ding's simulations, as
\code{coordinator generate --regime 1 --n 1000 --rho 0.5 --seed 1} gives them. At \code{rho = 0.5} the true effect is
1.88 s1 - 1.88 s0.
}
\usage{trial}
\format{
A data frame with the treatment \code{z}, the post-treatment variable \code{s}, the outcome \code{y}, and the covariates
\code{x1} and \code{x2}.
}
\keyword{datasets}
