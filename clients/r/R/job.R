new_job <- function(id, options) {
  cluster <- Filter(Negate(is.null), options[c("addr", "tls_dir", "insecure", "timeout")])
  structure(list(id = id, cluster = cluster), class = "strataboot_job")
}

strataboot_job <- function(id, addr = NULL, tls_dir = NULL, insecure = NULL, timeout = NULL) {
  new_job(id, list(addr = addr, tls_dir = tls_dir, insecure = insecure, timeout = timeout))
}

ask_job <- function(job, command, options, ...) {
  if (!inherits(job, "strataboot_job")) {
    fail("`job` must be from strataboot_job(), or from strataboot() with `detach = TRUE`")
  }
  run_program(command, c(job$cluster, options), argument = job$id, ...)
}

job_status <- function(job) read_json_text(ask_job(job, "status", list(format = "json"))$value)

job_cancel <- function(job) invisible(read_json_text(ask_job(job, "cancel", list(format = "json"))$value))

job_result <- function(job, out = NULL, progress = interactive()) {
  new_fit(ask_job(job, "watch", list(out = out), progress = progress, collect = read_result), list())
}

print.strataboot_job <- function(x, ...) {
  cat("strataboot job ", x$id, "; job_status() shows it, and job_result() waits for its fit\n", sep = "")
  invisible(x)
}
