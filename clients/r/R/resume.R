resume_strataboot <- function(x, reps = NULL, data = NULL, out = NULL, threads = NULL, addr = NULL, tls_dir = NULL,
                              insecure = NULL, timeout = NULL, detach = NULL, progress = interactive(),
                              outcome = NULL) {
  use_plain_numbers()
  options <- Filter(Negate(is.null), mget(setdiff(names(formals()), c("x", "data", "progress", "outcome"))))
  from <- resume_source(x, options)
  options <- from$options
  changes <- list(reps = reps, data = if (!is.null(data)) substitute(data))
  if (is.null(data) && identical(from$fit$spec$data, "-")) {
    data <- from_call(from$fit, "data", parent.frame())
  }
  if (is.character(data) && length(data) == 1) {
    options$data <- path.expand(data)
    data <- NULL
  } else if (!is.null(data)) {
    data <- same_frame(data, outcome, from$fit, parent.frame())
  }
  run <- withCallingHandlers(
    run_program("resume", options, from$argument, data, from$fit$record, progress, collect = read_result),
    strataboot_invalid = function(error) explain_surv(error, data)
  )
  if (is.null(run$value) && isTRUE(detach)) {
    return(new_job(run$job, options))
  }
  with_changed_call(new_fit(run, options), from$fit[["call"]], changes)
}

# Returns the `fit` or else the command's `argument`, and the `options` with what x adds to them.
resume_source <- function(x, options) {
  if (inherits(x, "strataboot")) {
    list(fit = x, options = c(options, x$shown))
  } else if (inherits(x, "strataboot_job")) {
    options <- utils::modifyList(x$cluster, options)
    # By its name, the program would take a folder that is called the same.
    list(argument = job_status(new_job(x$id, options))$id, options = options)
  } else if (is.character(x) && length(x) == 1 && !is.na(x)) {
    list(argument = path.expand(x), options = options)
  } else {
    fail("`x` must be a fit, a job or the path of a folder")
  }
}

# Returns NULL for what is no longer there, and the program then asks for it. A frame that was
# called `data` or `df` leaves a function of that name behind.
from_call <- function(fit, name, frame) {
  value <- tryCatch(eval(fit[["call"]][[name]], frame), error = function(e) NULL)
  if (!is.function(value)) value
}

# Returns the frame that strataboot() made of these data. The job has the options that describe it.
same_frame <- function(data, outcome, fit, frame) {
  data <- take_rows(data, list())$data
  if (is.null(outcome)) {
    outcome <- if (is.null(fit)) only_surv(data) else fit_outcome(fit, data, frame)
  } else if (is.null(find_surv(data, outcome))) {
    fail("`outcome` must be a Surv object, or name a column that is one; any other outcome is known already")
  }
  surv <- find_surv(data, outcome)
  if (is.null(surv)) data else split_surv(data, surv)
}

# A Surv that was not a column is found as the data are.
fit_outcome <- function(fit, data, frame) {
  apart <- identical(fit$spec$outcome, unused_name(data, "time"))
  if (apart) from_call(fit, "outcome", frame) else fit$spec$outcome
}

# A folder or a job does not say which column is its outcome. Splitting one that is not changes nothing that is used.
only_surv <- function(data) {
  usable <- function(x) inherits(x, "Surv") && !inherits(try(check_surv(x, nrow(data)), silent = TRUE), "try-error")
  found <- names(data)[vapply(data, usable, TRUE)]
  if (length(found) == 1) found
}

# The program knows a Surv only as the two columns that were made of it, so its own words would not help.
explain_surv <- function(error, data) {
  text <- conditionMessage(error)
  signs <- c("of the type Surv", sprintf('"%s"', c(unused_name(data, "time"), unused_name(data, "status"))))
  if (!is.null(data) && any(vapply(signs, grepl, TRUE, text, fixed = TRUE))) {
    fail(text, "\nIf the outcome was a Surv, give it again as `outcome`: the object, or the name of its column")
  }
}
