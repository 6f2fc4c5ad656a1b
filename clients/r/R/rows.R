# Picking and naming the rows of a result. NULL picks all.

pick_rows <- function(rows, estimator = NULL, target = NULL, rho = NULL, rho2 = NULL, trait = NULL) {
  wanted <- list(estimator = estimator, target = target, rho = rho, rho2 = rho2, trait = trait)
  wanted <- Filter(Negate(is.null), wanted)
  if (!is.null(rho2) && is.null(rows[["rho2"]])) {
    fail("`rho2` needs a fit with `post2`")
  }
  for (name in names(wanted)) {
    level <- if (name %in% c("rho", "rho2", "trait")) function(x) round(as.numeric(x), 12) else identity
    has <- level(rows[[name]])
    asked <- level(wanted[[name]])
    if (!all(asked %in% has)) {
      fail("`", name, "` must be among ", paste(unique(has[!is.na(has)]), collapse = ", "))
    }
    rows <- rows[has %in% asked, , drop = FALSE]
  }
  rows
}

# Names the parameters that vary among some rows, or gives "".
scenario_labels <- function(rows, among = c("rho", "rho2", "gamma1", "gamma0", "trait")) {
  varying <- Filter(function(name) length(unique(rows[[name]])) > 1, among)
  parts <- lapply(varying, function(name) paste0(name, "=", rows[[name]]))
  if (length(parts) == 0) rep("", nrow(rows)) else do.call(paste, c(parts, sep = ", "))
}

qualified <- function(names, scenarios) ifelse(scenarios == "", names, paste0(names, " (", scenarios, ")"))

row_labels <- function(rows) qualified(rows$term, scenario_labels(rows))

# Without replicates, eif's analytic errors and limits stand in for the bootstrap's.
with_limits <- function(rows, fit) {
  if (fit$replicates$completed < 2 && nrow(rows) > 0) {
    rows[c("std_error", "conf_low", "conf_high")] <- rows[c("eif_std_error", "eif_conf_low", "eif_conf_high")]
  }
  rows
}

broom_names <- function(rows) {
  first <- c(
    "term", "s1", "s0", "t1", "t0", "low", "high", "along", "at", "estimate", "std_error", "p_value", "conf_low",
    "conf_high"
  )
  rows <- rows[c(intersect(first, names(rows)), setdiff(names(rows), c(first, "eif_conf_low", "eif_conf_high")))]
  names(rows) <- chartr("_", ".", names(rows))
  rownames(rows) <- NULL
  rows
}

one_of <- function(value, argument) {
  if (length(value) != 1) {
    fail("`", argument, "` must be one value")
  }
  value
}

# As match.arg(), with choices beyond those that the released default lists.
one_choice <- function(value, released, further) {
  if (identical(value, released)) released[1] else match.arg(value, c(released, further))
}

no_table <- function(name, arguments) {
  if (name == "strata") {
    fail("the fit has no strata, which need a `post` with few levels")
  }
  fail("the fit has no ", name, "; see ", arguments, " in ?strataboot")
}

coefficient_rows <- function(fit, estimator, target, rho, rho2) {
  with_limits(pick_rows(fit$estimates, one_of(estimator, "estimator"), one_of(target, "target"), rho, rho2), fit)
}
