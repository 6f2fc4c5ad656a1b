row_tables <- c("estimates", "effects", "surface", "bins", "curves", "strata", "positive_share")

# Any other column is numeric.
column_modes <- c(
  estimator = "character", target = "character", term = "character", along = "character", block = "character",
  finding = "character", weak = "logical", terms = "list"
)

# A column of nulls, or of whole numbers, is numeric all the same.
as_rows <- function(rows) {
  rows <- as.data.frame(rows)
  numeric <- setdiff(names(rows), names(column_modes))
  rows[numeric] <- lapply(rows[numeric], as.numeric)
  rows
}

read_result <- function(dir, output) {
  if (!file.exists(file.path(dir, "result.json"))) {
    return(NULL)
  }
  fit <- jsonlite::read_json(file.path(dir, "result.json"), simplifyVector = TRUE)
  fit[row_tables] <- lapply(fit[row_tables], as_rows)
  fit[c("warnings", "notes")] <- lapply(fit[c("warnings", "notes")], as.character)
  record <- file.path(dir, "record.pb")
  fit$record <- readBin(record, "raw", file.size(record))
  fit
}

new_fit <- function(run, options) {
  if (is.null(run$value)) {
    fail("that is a simulation, and not an analysis")
  }
  shown <- Filter(Negate(is.null), options[c("format", "all")])
  later <- c("strata", "words", "picture", "answer")
  fit <- run$value[!names(run$value) %in% c("trait", later)]
  added <- list(text = run$output, shown = shown, trait = read_trait(run$value))
  added[later] <- run$value[later]
  structure(c(fit, added), class = "strataboot")
}

# The call comes before the later components, so that each released component keeps its position.
with_call <- function(fit, call) {
  structure(append(unclass(fit), list(call = call), match("shown", names(fit))), class = class(fit))
}

# A fit that was read from a folder or a cluster has no call.
with_changed_call <- function(fit, call, changes) {
  if (is.null(call)) {
    return(fit)
  }
  changes <- Filter(Negate(is.null), changes)
  with_call(fit, as.call(replace(as.list(call), names(changes), changes)))
}

check_fit <- function(fit) {
  if (!inherits(fit, "strataboot")) {
    fail("`fit` must be what strataboot() returned")
  }
}

# Runs a command on a fit's record. The warnings that it has given already are not repeated.
ask_fit <- function(fit, command, options = list(), ...) {
  check_fit(fit)
  run_program(command, options, record = fit$record, known = fit$warnings, ...)
}

relevel_fit <- function(fit, level = NULL, interval = NULL, label = NULL) {
  if (is.null(label) && all(c(level == fit$spec$level, interval == fit$spec$interval))) {
    return(fit)
  }
  changes <- list(level = level, interval = interval, label = label)
  again <- new_fit(ask_fit(fit, "result", c(changes, fit$shown), collect = read_result), fit$shown)
  if (!is.null(label)) {
    changes$label <- again$spec$label # with the earlier ones
  }
  with_changed_call(again, fit$call, changes)
}

# As in update.formula(), a dot stands for what the fit had.
with_dot <- function(code, name, fit, frame) {
  before <- fit$spec[[name]]
  if (!(is.call(code) && identical(code[[1]], as.name("~")) && "." %in% all.names(code))) {
    return(code)
  }
  if (name == "covariates") {
    before <- c("1", sprintf(ifelse(before %in% fit$spec$factors, "factor(`%s`)", "`%s`"), before))
  }
  if (identical(before, "") || is.null(before)) {
    fail("the fit has no `", name, "` for the dot to stand for")
  }
  stats::update.formula(stats::reformulate(before), eval(code, frame))
}

update.strataboot <- function(object, ...) {
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (length(changes) > 0 && (is.null(names(changes)) || any(names(changes) == ""))) {
    fail("name what to change, as in update(fit, covariates = ~ . + age)")
  }
  if (length(changes) > 0 && all(names(changes) %in% c("level", "interval", "label"))) {
    return(relevel_fit(object, ...))
  }
  if (is.null(object$call)) {
    fail("this fit was read from a folder or a cluster, so only its `level`, `interval` and `label` can change")
  }
  call <- as.list(object$call)
  for (name in names(changes)) {
    call[name] <- list(with_dot(changes[[name]], name, object, parent.frame()))
  }
  eval(as.call(call), parent.frame())
}

read_strataboot <- function(dir, level = NULL, interval = NULL) {
  options <- list(level = level, interval = interval, addr = "")
  new_fit(run_program("result", options, argument = path.expand(dir), collect = read_result), list())
}

write_strataboot <- function(fit, dir) {
  ask_fit(fit, "result", list(out = dir))
  invisible(dir)
}

write_report <- function(fit, file = "report.html") {
  dir <- tempfile("strataboot")
  dir.create(dir, mode = "0700")
  on.exit(unlink(dir, recursive = TRUE))
  write_strataboot(fit, dir)
  if (!file.copy(file.path(dir, "report.html"), file, overwrite = TRUE)) {
    fail("could not write ", file, class = NULL)
  }
  invisible(file)
}

replicates <- function(fit, estimator = "eif", target = "tau", rho = NULL, rho2 = NULL) {
  values <- ask_fit(fit, "replicates", collect = function(dir, output) {
    names <- jsonlite::fromJSON(output)
    count <- fit$replicates$completed
    values <- readBin(file.path(dir, "replicates"), "double", count * length(names), endian = "little")
    matrix(values, count, length(names), dimnames = list(NULL, names))
  })$value
  if (is.null(c(estimator, target, rho, rho2))) {
    return(values)
  }
  rows <- pick_rows(fit$estimates, estimator, target, rho, rho2)
  values <- values[, as.integer(rownames(rows)), drop = FALSE]
  if (length(estimator) == 1 && length(target) == 1) {
    colnames(values) <- row_labels(rows)
  }
  values
}
