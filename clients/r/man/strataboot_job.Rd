\name{strataboot_job}
\alias{strataboot_job}
\alias{job_status}
\alias{job_result}
\alias{job_cancel}
\alias{print.strataboot_job}
\title{A Job on a Cluster}
\description{
\code{strataboot(..., detach = TRUE)} returns a job. It can be saved, or named again in a later session by its id or its name.
A cancelled job keeps what it has done, and \link{resume_strataboot} goes on with it.
}
\usage{
strataboot_job(id, addr = NULL, tls_dir = NULL, insecure = NULL, timeout = NULL)
job_status(job)
job_result(job, out = NULL, progress = interactive())
job_cancel(job)
}
\arguments{
  \item{id}{the job's id or name.}
  \item{addr, tls_dir, insecure, timeout, out, progress}{as in \link{strataboot}.}
  \item{job}{a job.}
}
\value{
\code{job_status()} and \code{job_cancel()} return a list with the job's \code{state} and its counts. Its \code{user} is empty for
the administrator, and \code{reckoned_bytes} is the memory that it was expected to need on a worker. \code{peak_bytes} and
\code{core_seconds} are what it used, and are 0 until they are measured. \code{job_result()} waits, and returns the fit.
}
\examples{
\dontrun{
job <- strataboot(trial, "z", "s", "y", addr = "127.0.0.1:7400", detach = TRUE)
job_status(job)$state
fit <- job_result(job)
}
}
