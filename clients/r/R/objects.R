# Objects of other packages become a plain data frame, and the options that describe it.

# Returns the two, as `data` and `options`.
take_objects <- function(data, options) {
  taken <- take_rows(data, options)
  take_surv(taken$data, taken$options)
}

take_rows <- function(data, options) {
  if (inherits(data, c("survey.design", "svyrep.design", "svyimputationList"))) {
    take_design(data, options)
  } else if (inherits(data, "mids")) {
    take_imputations(mice::complete(data, "all"), options)
  } else if (inherits(data, "imputationList")) {
    take_imputations(data$imputations, options)
  } else if (is.list(data) && !is.data.frame(data) && length(data) > 0 && all(vapply(data, is.data.frame, TRUE))) {
    take_imputations(data, options)
  } else {
    list(data = as_frame(data, "data"), options = options)
  }
}

refuse_given <- function(options, names, holder) {
  given <- Filter(function(name) !is.null(options[[name]]), names)
  if (length(given) > 0) {
    fail("`", given[[1]], "` cannot be given with ", holder, ", which has its own")
  }
}

# Frames that were split from a stack keep its .imp and .id, so that its unimputed copy is still known.
take_imputations <- function(frames, options) {
  refuse_given(options, "imputation", "a list of imputed frames")
  if (identical(names(frames)[[1]], "0")) { # mice::complete(include = TRUE) puts the unimputed data first
    frames <- frames[-1]
  }
  frames <- lapply(unname(unclass(frames)), as.data.frame)
  if (!all(vapply(frames, function(frame) identical(names(frame), names(frames[[1]])), TRUE))) {
    fail("`data` is a list of frames, which are taken as imputations, but their columns differ")
  }
  stack <- do.call(rbind, c(frames, make.row.names = FALSE))
  sizes <- vapply(frames, nrow, 1L)
  if (length(unique(stack[[".imp"]])) != length(frames)) {
    stack[[".imp"]] <- rep(seq_along(frames), sizes)
  }
  options$imputation <- ".imp"
  if (is.null(options[["id"]])) {
    if (is.null(stack[[".id"]])) {
      stack[[".id"]] <- sequence(sizes)
    }
    options$id <- ".id"
  }
  list(data = stack, options = options)
}

check_design <- function(design) {
  if (!identical(class(design)[[1]], "survey.design2") || isTRUE(design$pps) || is.null(design$variables)) {
    fail(
      "`data` is a ", class(design)[[1]], ", and only a plain svydesign() or its subset() can be taken. ",
      "Give the data frame, with `sampling_weights`, `cluster_by` and `stratify_by`, and any `imputation`"
    )
  }
  if (!is.null(design$fpc$popsize)) {
    caution("The design's finite population correction is not used, so the intervals may be too wide.")
  }
  if (!is.null(design$postStrata)) {
    caution("The design's calibrated weights are used, but are taken as known, so the intervals may be too wide.")
  }
}

# subset() drops a design's rows, but keeps each stratum's number of units. A unit that it emptied
# comes back as an empty row of weight 0, which counts in the errors and in nothing else.
take_design <- function(design, options) {
  check_design(design)
  refuse_given(options, c("sampling_weights", "cluster_by", "stratify_by"), "a survey design")
  data <- as.data.frame(design$variables)
  stratum <- as.character(design$strata[[1]])
  key <- paste(stratum, design$cluster[[1]], sep = "\r")
  unit <- match(key, unique(key))
  first <- which(!duplicated(stratum))
  with_rows <- table(stratum[!duplicated(unit)])[stratum[first]]
  copied <- rep(first, pmax(design$fpc$sampsize[first, 1] - as.vector(with_rows), 0))
  described <- lapply(data, attr, "label", exact = TRUE)
  data <- data[c(seq_len(nrow(data)), rep(NA, length(copied))), , drop = FALSE]
  data[] <- Map(function(column, label) structure(column, label = label), data, described)
  data$.weight <- c(as.vector(1 / design$prob), numeric(length(copied)))
  options$sampling_weights <- ".weight"
  if (anyDuplicated(unit) > 0) {
    data$.unit <- c(unit, max(unit) + seq_along(copied))
    options$cluster_by <- ".unit"
  }
  if (isTRUE(design$has.strata)) {
    data$.stratum <- c(stratum, stratum[copied])
    options$stratify_by <- ".stratum"
  }
  list(data = data, options = options)
}

check_surv <- function(times, rows) {
  if (!attr(times, "type") %in% c("right", "mright")) {
    fail("a Surv `outcome` must be right-censored; late entry and intervals are not taken")
  }
  if (nrow(times) != rows) {
    fail("the Surv `outcome` does not have one time for each row; name its columns instead, as in ~Surv(days, died)")
  }
  states <- attr(times, "states")
  unlikely <- grep("^(censor|alive|living|no ?event|event.?free)", states, ignore.case = TRUE, value = TRUE)
  if (length(unlikely) > 0) {
    fail(
      "the Surv `outcome` has \"", unlikely[[1]], "\" as an event, because Surv() takes a factor's first level as ",
      "censoring. Put that level first with relevel(), or give the time as `outcome` with `status` and `event`"
    )
  }
}

# The outcome may be a Surv object, or name a column that is one. The program reads the text "Surv(time, status)".
find_surv <- function(data, outcome) {
  if (inherits(outcome, "Surv")) {
    return(list(times = outcome, name = unused_name(data, "time"), status = unused_name(data, "status")))
  }
  name <- if (!is.null(outcome)) spell_option(outcome, "outcome")[[1]]
  if (!is.null(name) && inherits(data[[name]], "Surv")) {
    list(times = data[[name]], name = name, status = unused_name(data, "status"))
  }
}

unused_name <- function(data, name) utils::tail(make.unique(c(names(data), name)), 1)

# Gives the frame two plain columns for what find_surv() found.
split_surv <- function(data, surv) {
  check_surv(surv$times, nrow(data))
  codes <- unclass(surv$times)[, "status"]
  states <- attr(surv$times, "states")
  data[[surv$name]] <- unclass(surv$times)[, "time"]
  data[[surv$status]] <- if (is.null(states)) codes else c("(censored)", states)[codes + 1]
  data
}

take_surv <- function(data, options) {
  surv <- find_surv(data, options[["outcome"]])
  if (is.null(surv)) {
    return(list(data = data, options = options))
  }
  refuse_given(options, c("status", if (attr(surv$times, "type") == "right") "event"), "a Surv outcome")
  data <- split_surv(data, surv)
  options[c("outcome", "status")] <- surv[c("name", "status")]
  states <- attr(surv$times, "states")
  if (!is.null(states)) {
    options <- with_states(options, intersect(states, data[[surv$status]]))
  }
  list(data = data, options = options)
}

# Every state of a Surv but the event competes with it.
with_states <- function(options, states) {
  event <- if (is.null(options[["event"]]) && length(states) == 1) states else as.character(options[["event"]])
  if (!isTRUE(event %in% states)) {
    fail("the Surv `outcome` has the events ", paste0('"', states, '"', collapse = ", "), "; name one as `event`")
  }
  options$event <- event
  if (is.null(options[["competing"]]) && length(states) > 1) {
    options$competing <- setdiff(states, event)
  }
  options
}
