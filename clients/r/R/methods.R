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

as.data.frame.strataboot <- function(x, row.names = NULL, optional = FALSE, ...) {
  # data.frame() passes these to every method.
  arguments <- list(...)
  arguments[c("stringsAsFactors", "check.names", "fix.empty.names")] <- NULL
  as.data.frame(do.call(tidy, c(list(x), arguments)), row.names = row.names, optional = optional)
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
