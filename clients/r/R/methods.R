coef.strataboot <- function(object, estimator = "eif", target = "tau", rho = NULL, rho2 = NULL, ...) {
  chkDots(...)
  rows <- coefficient_rows(object, estimator, target, rho, rho2)
  scenarios <- unique(scenario_labels(rows))
  if (length(scenarios) == 1) {
    return(stats::setNames(rows$estimate, rows$term))
  }
  matrix(rows$estimate, length(scenarios), byrow = TRUE, dimnames = list(scenarios, unique(rows$term)))
}

vcov.strataboot <- function(object, estimator = "eif", target = "tau", rho = NULL, rho2 = NULL, ...) {
  chkDots(...)
  coefficient_rows(object, estimator, target, rho, rho2)
  if (!estimator %in% object$covariance$estimator) {
    fail("the fit has no covariance for ", estimator, "; give `reps`")
  }
  rows <- pick_rows(object$covariance, estimator, target, rho, rho2)
  terms <- rows$terms[[1]]
  values <- as.numeric(unlist(rows$matrix))
  if (nrow(rows) == 1) {
    return(matrix(values, length(terms), dimnames = list(terms, terms)))
  }
  array(values, c(length(terms), length(terms), nrow(rows)), list(terms, terms, scenario_labels(rows)))
}

confint.strataboot <- function(object, parm, level = NULL, estimator = "eif", target = "tau", rho = NULL,
                               interval = NULL, rho2 = NULL, ...) {
  chkDots(...)
  fit <- relevel_fit(object, level, interval)
  rows <- coefficient_rows(fit, estimator, target, rho, rho2)
  if (!missing(parm)) {
    terms <- unique(rows$term)
    asked <- if (is.numeric(parm)) terms[parm] else parm
    if (!all(asked %in% terms)) {
      fail("`parm` must be among ", paste(terms, collapse = ", "))
    }
    rows <- rows[rows$term %in% asked, , drop = FALSE]
  }
  if (all(is.na(rows$conf_low))) {
    fail("the fit has no intervals for ", estimator, "; give `reps`")
  }
  tails <- paste(format(50 + c(-50, 50) * fit$spec$level, trim = TRUE, digits = 3, scientific = FALSE), "%")
  matrix(c(rows$conf_low, rows$conf_high), ncol = 2, dimnames = list(row_labels(rows), tails))
}

nobs.strataboot <- function(object, ...) object$data$rows_used

predict.strataboot <- function(object, newdata, estimator = "eif", target = "tau", rho = NULL, level = NULL,
                               interval = NULL, rho2 = NULL, ..., trait = NULL) {
  chkDots(...)
  if (missing(newdata)) {
    fail("`newdata` must give the strata, as in data.frame(s1 = 1, s0 = 0): no row of the data shows both values")
  }
  newdata <- as_frame(if (is.atomic(newdata) && !is.matrix(newdata)) as.list(newdata) else newdata, "newdata")
  options <- list(
    estimator = estimator, target = target, level = level, interval = interval, trait = trait, format = "json"
  )
  rows <- as_rows(read_json_text(ask_fit(object, "predict", options, data = newdata)$value))
  rows$row <- rep(seq_len(nrow(newdata)), each = nrow(rows) / nrow(newdata))
  rows <- broom_names(with_limits(pick_rows(rows, rho = rho, rho2 = rho2), object))
  gammas <- Filter(function(name) any(rows[[name]] != 0), c("gamma1", "gamma0"))
  limits <- c("conf.low", "conf.high", "band.low", "band.high")
  place <- intersect(c("row", "s1", "s0", "t1", "t0", "rho", "rho2"), names(rows))
  rows[c(place, gammas, intersect("trait", names(rows)), "estimate", "std.error", "p.value", limits, "weak")]
}

tidy.strataboot <- function(x, conf.int = TRUE, conf.level = NULL, estimator = NULL, target = NULL, rho = NULL,
                            component = c("estimates", "effects", "bins", "curves", "surface"), rho2 = NULL, ...,
                            trait = NULL) {
  if (identical(list(...)[["effects"]], "fixed")) {
    return(pooled_rows(x, estimator, target, rho, rho2))
  }
  chkDots(...)
  fit <- relevel_fit(x, conf.level)
  component <- one_choice(component, eval(formals()$component), "strata")
  rows <- table_at(fit, component, trait)
  if (NROW(rows) == 0) {
    no_table(component, "`change_bins`, `curve` and `surface`")
  }
  rows <- broom_names(with_limits(pick_rows(rows, estimator, target, rho, rho2), fit))
  if (conf.int) rows else rows[!grepl("^(conf|band)[.]", names(rows))]
}

# mice::pool() asks tidy() for the "fixed" effects, and would average all the rows that share a term.
pooled_rows <- function(fit, estimator, target, rho, rho2) {
  rows <- coefficient_rows(fit, c(estimator, "eif")[[1]], c(target, "tau")[[1]], rho, rho2)
  if (anyDuplicated(rows$term) > 0) {
    fail(
      "each term has an estimate for each `rho` and gamma, and pooling would average those. ",
      "Give strataboot() the imputations themselves: a mids object, or a list of frames"
    )
  }
  broom_names(rows)
}

glance.strataboot <- function(x, ...) {
  tests <- as.data.frame(x$joint_tests)
  test <- tests[tests$estimator %in% "eif", , drop = FALSE]
  only <- function(name) if (nrow(test) == 1) as.numeric(test[[name]]) else NA_real_
  data.frame(
    statistic = only("statistic"), df = only("df"), p.value = only("p_value"),
    nobs = nobs(x), n.treated = x$data$rows_treated, n.control = x$data$rows_control,
    reps = x$replicates$completed, reps.failed = x$replicates$failed, conf.level = x$spec$level,
    interval = x$spec$interval, density = x$spec$density, copula = x$spec$copula, n.warnings = length(x$warnings)
  )
}

# A fit that an earlier release saved has no words of its own.
fit_words <- function(fit) {
  if (!is.null(fit[["words"]])) {
    return(fit$words)
  }
  spec <- fit$spec
  coding <- sprintf("Treated: %s = %s.", spec$treatment, spec$treated)
  if (nzchar(spec$event)) {
    coding <- sprintf("%s Event: %s = %s.", coding, if (nzchar(spec$status)) spec$status else spec$outcome, spec$event)
  }
  timed <- sprintf("the %s by %s = %g", spec$summary, spec$outcome, spec$horizon)
  list(outcome = if (nzchar(spec$status)) timed else spec$outcome, coding = coding)
}

with_commas <- function(count) format(count, big.mark = ",", decimal.mark = ".", scientific = FALSE)

print.strataboot <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  second <- has_second(x)
  cat(sprintf(
    "Effect of %s on %s, by what %s would be with treatment (%s) and without (%s)\n%s rows, %s replicates\n",
    x$spec$treatment, fit_words(x)$outcome, paste(c(x$spec$post, if (second) x$spec$post2), collapse = " and "),
    if (second) "s1, t1" else "s1", if (second) "s0, t0" else "s0",
    with_commas(nobs(x)), with_commas(x$replicates$completed)
  ))
  cat(fit_words(x)$coding, "\n", sep = "")
  covariates <- if (length(x$spec$covariates) > 0) paste(x$spec$covariates, collapse = ", ") else "none"
  words <- x$data[["post_values"]]
  if (length(words) == 2) {
    cat(sprintf('%s is 1 for "%s" and 0 for "%s"\n', x$spec$post, words[2], words[1]))
  }
  cat(strwrap(paste("Covariates:", covariates), exdent = 2), "", sep = "\n")
  if (has_named_strata(x)) {
    print_strata(x, digits)
    cat("\n")
  }
  among <- if (isTRUE(x$spec[["survivors"]])) " among the always-survivors"
  cat("Coefficients of the effect", among, ", by eif", fixed_dependence(x), ":\n", sep = "")
  print(coef(x), digits = digits)
  if (NROW(x[["strata"]]) > 0 && !has_named_strata(x)) {
    cat("\n")
    print_strata(x, digits)
  }
  headline <- trait_headline(x)
  if (length(headline) > 0) {
    cat("", strwrap(headline, exdent = 2), sep = "\n")
  }
  if (length(x$warnings) > 0) {
    cat("\nIt has", length(x$warnings), "warning(s), which summary() shows.\n")
  }
  invisible(x)
}

summary.strataboot <- function(object, ...) {
  rows <- tidy(object, estimator = "eif", target = "tau")
  text <- object$text
  if (identical(trait_headline(object), earlier_release)) {
    text <- paste0(text, "\n", earlier_release, "\n")
  }
  strata <- if (NROW(object[["strata"]]) > 0) strata_table(object)
  parts <- list(text = text, coefficients = rows, warnings = object$warnings, strata = strata)
  structure(parts, class = "summary.strataboot")
}

print.summary.strataboot <- function(x, ...) {
  cat(x$text)
  for (text in x$warnings) {
    cat("", strwrap(paste("Warning:", text), exdent = 2), sep = "\n")
  }
  invisible(x)
}
