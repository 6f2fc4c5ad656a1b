\name{resume_strataboot}
\alias{resume_strataboot}
\title{Finish a Run, or Add Replicates}
\description{
Finishes a run that was interrupted, cancelled or failed, or gives a finished one more replicates. Only what is missing is
computed, and the result is that of a run that was never interrupted.
}
\usage{
resume_strataboot(x, reps = NULL, data = NULL, out = NULL, threads = NULL, addr = NULL,
  tls_dir = NULL, insecure = NULL, timeout = NULL, detach = NULL,
  progress = interactive(), outcome = NULL)
}
\arguments{
  \item{x}{a fit, the path of a folder that \code{out} named, or a \link{strataboot_job} that has ended.}
  \item{reps}{the number of replicates to have in all; by default as many as were asked for.}
  \item{data}{the same data, in any form that \link{strataboot} takes. They are needed if they came from no file, or if
    the file has moved. For a fit, the default is then the object that its call names, as in \code{update()}.}
  \item{out}{a folder for the result. By default a folder's result is written to that folder, and any other to none.}
  \item{threads, addr, tls_dir, insecure, timeout, detach, progress}{as in \link{strataboot}. A job's own cluster is the
    default.}
  \item{outcome}{for a \code{Surv} outcome only: the object, or the name of its column. It is not needed if a fit's call
    still leads to it, or if it is the only \code{Surv} column of \code{data}.}
}
\details{
The data are read again, and are refused if a value that is used, or the order of the rows, differs.
}
\value{
A fit. If \code{x} has a call, so has the result, with any new \code{reps} and \code{data}. With \code{detach}, a
\link{strataboot_job}, unless a fit or a folder has nothing left to compute.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
fit <- strataboot(trial, "z", "s", "y", c("x1", "x2"), reps = 200, threads = 2)
confint(resume_strataboot(fit, reps = 400, threads = 2))
\dontshow{\})}
}
