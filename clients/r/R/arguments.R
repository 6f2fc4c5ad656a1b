# Arguments become text, as the program's flags take it.

fail <- function(..., class = "strataboot_invalid") {
  stop(errorCondition(paste0(...), class = c(class, "strataboot_error")))
}

caution <- function(...) warning(warningCondition(paste0(...), class = "strataboot_warning"))

# In a C locale, text from a file has no encoding, and enc2utf8() would spell out its bytes.
as_utf8 <- function(x) {
  if (length(x) > 0 && !l10n_info()[["Latin-1"]]) {
    Encoding(x)[Encoding(x) == "unknown" & validUTF8(x)] <- "UTF-8"
  }
  enc2utf8(x)
}

# Until the caller returns, numbers are written and read with a point, whatever the user's own settings.
use_plain_numbers <- function(frame = parent.frame()) {
  before <- options(OutDec = ".")
  locale <- Sys.getlocale("LC_NUMERIC")
  restore <- function() {
    options(before)
    suppressWarnings(Sys.setlocale("LC_NUMERIC", locale))
  }
  do.call(on.exit, list(as.call(list(restore)), add = TRUE), envir = frame)
  suppressWarnings(Sys.setlocale("LC_NUMERIC", "C"))
  invisible()
}

read_json_text <- function(text) {
  use_plain_numbers()
  jsonlite::fromJSON(text)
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

spell_list <- function(x, argument) {
  spell <- function(item, name) spell_values(stats::setNames(item, rep(name, length(item))), argument)
  unlist(Map(spell, x, if (is.null(names(x))) "" else names(x)), use.names = FALSE)
}

spell_values <- function(x, argument) {
  if (is.language(x)) {
    return(spell_code(x))
  }
  if (is.list(x)) {
    return(spell_list(x, argument))
  }
  if (!is.atomic(x) || anyNA(x)) {
    fail("`", argument, "` must be numbers, text or a formula, with no NA")
  }
  if (inherits(x, "difftime")) {
    fail("`", argument, "` must be a plain number, in the units of the column that it goes with")
  }
  text <- if (is.numeric(x) && !is.object(x)) spell_numbers(as.numeric(x)) else as.character(x)
  if (!is.null(names(x)) && argument %in% c("na", "beyond_limit", "dates", "bandwidth", "at", "label", "value")) {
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

# terms() would quietly drop or expand these.
has_formula_trap <- function(x) {
  if (!is.call(x)) {
    return(FALSE)
  }
  operator <- as.character(x[[1]])[1]
  if (operator %in% c("+", "-", "(")) {
    return(any(vapply(as.list(x)[-1], has_formula_trap, TRUE)))
  }
  operator %in% c("*", ":", "^", "/", "%in%", "offset")
}

# A dot in the covariates' formula stands for the columns that have no other role.
spell_covariates <- function(covariates, data, options) {
  if (!inherits(covariates, "formula")) {
    return(covariates)
  }
  roles <- options[c(
    "treatment", "post", "post2", "outcome", "sampling_weights", "imputation", "id", "status", "cluster_by",
    "stratify_by", "propensity"
  )]
  taken <- unlist(lapply(roles, function(role) {
    if (is.character(role)) c(role, tryCatch(all.vars(str2lang(role)), error = function(e) NULL)) else all.vars(role)
  }))
  if (has_formula_trap(covariates[[length(covariates)]])) {
    fail("`covariates` takes no interactions, which are learned, and no offset; put a power or a product within I()")
  }
  free <- if (!is.null(data)) data[0, setdiff(names(data), taken), drop = FALSE]
  terms <- stats::terms(stats::as.formula(call("~", covariates[[length(covariates)]])), data = free)
  vapply(attr(terms, "term.labels"), function(label) spell_code(str2lang(label)), "", USE.NAMES = FALSE)
}

# In a model the left side only names what is modelled. Anywhere else, dropping it would change the analysis.
check_one_sided <- function(value, name) {
  if (inherits(value, "formula") && length(value) == 3 && !grepl("model|^covariates$", name)) {
    fail(
      "`", name, "` takes a name or a one-sided formula, such as ~", spell_code(value[[2]]), ". ",
      "What to adjust for goes in `covariates`"
    )
  }
}

spell_option <- function(value, name) {
  check_one_sided(value, name)
  if (name == "at") {
    return(spell_strata(value))
  }
  if (name == "recode" && is.list(value) && !is.null(names(value))) {
    return(unlist(Map(function(column, to) paste0(column, ":", names(to), "=", to), names(value), value)))
  }
  if (name == "factors" && inherits(value, "formula")) {
    return(all.vars(value))
  }
  text <- spell_values(value, name)
  switch(name,
    addr = paste(text, collapse = ","),
    timeout = if (is.numeric(value)) paste0(text, "s") else text,
    trait = replace(text, isFALSE(value), "none"),
    config = ,
    out = ,
    tls_dir = path.expand(text),
    text
  )
}

spell_options <- function(options) {
  options <- Filter(Negate(is.null), options)
  unname(Map(function(value, name) {
    list(name = jsonlite::unbox(name), values = as_utf8(as.character(spell_option(value, name))))
  }, options, names(options)))
}
