# Arguments become text, as the program's flags take it.

fail <- function(..., class = "strataboot_invalid") {
  stop(errorCondition(paste0(...), class = c(class, "strataboot_error")))
}

# The shortest digits that give the same number back.
spell_numbers <- function(x) {
  short <- sprintf("%.15g", x)
  ifelse(as.numeric(short) == x, short, sprintf("%.17g", x))
}

spell_code <- function(x) {
  if (inherits(x, "formula")) {
    x <- x[[length(x)]]
  }
  paste(trimws(deparse(x, width.cutoff = 500L, backtick = is.call(x), control = "digits17")), collapse = " ")
}

spell_values <- function(x, argument) {
  if (is.language(x)) {
    return(spell_code(x))
  }
  if (is.list(x)) {
    return(unlist(Map(function(item, name) {
      spell_values(stats::setNames(item, rep(name, length(item))), argument)
    }, x, if (is.null(names(x))) "" else names(x)), use.names = FALSE))
  }
  if (!is.atomic(x) || anyNA(x)) {
    fail("`", argument, "` must be numbers, text or a formula, with no NA")
  }
  text <- if (is.numeric(x) && !is.object(x)) spell_numbers(as.numeric(x)) else as.character(x)
  if (!is.null(names(x)) && argument %in% c("na", "beyond_limit", "dates", "bandwidth", "at")) {
    text <- ifelse(names(x) == "", text, paste0(names(x), "=", text))
  }
  text
}

spell_strata <- function(at) {
  if (is.character(at) && is.null(names(at))) {
    return(at)
  }
  if (is.list(at) && is.null(names(at))) {
    return(unlist(lapply(at, spell_strata)))
  }
  at <- as.data.frame(if (is.matrix(at)) at else as.list(at), check.names = FALSE)
  vapply(seq_len(nrow(at)), function(i) paste(spell_values(at[i, , drop = FALSE], "at"), collapse = ","), "")
}

# A dot in the covariates' formula stands for the columns that have no other role.
spell_covariates <- function(covariates, data, options) {
  if (!inherits(covariates, "formula")) {
    return(covariates)
  }
  roles <- options[c(
    "treatment", "post", "outcome", "sampling_weights", "imputation", "id", "status", "cluster_by", "stratify_by"
  )]
  taken <- unlist(lapply(roles, function(role) {
    if (is.character(role)) c(role, tryCatch(all.vars(str2lang(role)), error = function(e) NULL)) else all.vars(role)
  }))
  free <- if (!is.null(data)) data[0, setdiff(names(data), taken), drop = FALSE]
  terms <- stats::terms(stats::as.formula(call("~", covariates[[length(covariates)]])), data = free)
  if (any(attr(terms, "order") > 1)) {
    fail("`covariates` takes no interactions: they are learned, or go in `outcome_model` and the like")
  }
  vapply(attr(terms, "term.labels"), function(label) spell_code(str2lang(label)), "", USE.NAMES = FALSE)
}

spell_option <- function(value, name) {
  if (name == "at") {
    return(spell_strata(value))
  }
  if (name == "factors" && inherits(value, "formula")) {
    return(all.vars(value))
  }
  text <- spell_values(value, name)
  switch(name,
    addr = paste(text, collapse = ","),
    timeout = if (is.numeric(value)) paste0(text, "s") else text,
    config = ,
    out = ,
    tls_dir = path.expand(text),
    text
  )
}

spell_options <- function(options) {
  options <- Filter(Negate(is.null), options)
  unname(Map(function(value, name) {
    list(name = jsonlite::unbox(name), values = enc2utf8(as.character(spell_option(value, name))))
  }, options, names(options)))
}
