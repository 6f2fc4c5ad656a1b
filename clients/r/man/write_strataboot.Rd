\name{write_strataboot}
\alias{write_strataboot}
\alias{read_strataboot}
\alias{write_report}
\title{Result Folders and the Report}
\description{
A result folder has the estimates as CSV and JSON, the replicates, the figures and the report. For a
manuscript it has \file{methods.md}, and three tables in \file{tables.rtf} and \file{tables.tex}. The command line and the
Python package read and write the same folders.
}
\usage{
write_strataboot(fit, dir)
read_strataboot(dir, level = NULL, interval = NULL)
write_report(fit, file = "report.html")
}
\arguments{
  \item{fit}{what \link{strataboot} returned.}
  \item{dir}{the folder. An earlier result there is replaced, and no other file is.}
  \item{level, interval}{as in \link{strataboot}; by default the folder's own.}
  \item{file}{a file for the report: one self-contained page with the findings, the assumptions and the checks.}
}
\value{
\code{read_strataboot()} returns a fit, and the others their path, invisibly.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), rho = c(0, 0.5), reps = 200, threads = 2)
dir <- write_strataboot(fit, tempfile())
coef(read_strataboot(dir))
unlink(dir, recursive = TRUE)
\dontshow{\})}
}
