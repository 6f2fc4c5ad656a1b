# The principal strata of a post-treatment variable with few levels.

# A longer table is only pointed to (heuristic).
most_printed_strata <- 40

# The strata of a binary variable have names, and any others their levels, as in "s1=2, s0=1".
has_named_strata <- function(fit) NROW(fit[["strata"]]) > 0 && !any(grepl("=", fit$strata$term, fixed = TRUE))

# A row for each stratum and scenario: its share, and its effect if it has one.
strata_table <- function(fit) {
  rows <- with_limits(pick_rows(fit$strata, "eif"), fit)
  shares <- rows[rows$target == "share", , drop = FALSE]
  effects <- rows[rows$target == "tau", , drop = FALSE]
  key <- function(own) do.call(paste, own[c("term", "rho", "gamma1", "gamma0")])
  effects <- effects[match(key(shares), key(effects)), , drop = FALSE]
  data.frame(
    share = shares$estimate, effect = effects$estimate, std.error = effects$std_error,
    conf.low = effects$conf_low, conf.high = effects$conf_high, row.names = row_labels(shares)
  )
}

print_strata <- function(fit, digits) {
  table <- strata_table(fit)
  if (nrow(table) > most_printed_strata) {
    cat("The share and the effect of each stratum are in $strata.\n")
  } else {
    cat("Principal strata, by eif", fixed_dependence(fit), ":\n", sep = "")
    print(as.matrix(table), digits = digits, na.print = "")
  }
}

# Words the parameters of the copula that do not vary, or gives "".
fixed_dependence <- function(fit) {
  fixed <- Filter(function(values) length(values) == 1, fit$spec[c("rho", if (has_second(fit)) "rho2")])
  if (fit$data$constant_arm != "") {
    return("")
  }
  if (fit$spec$copula == "monotone") {
    return(" under monotonicity")
  }
  at <- if (length(fixed) > 0) paste(" at", toString(paste(names(fixed), "=", fixed)))
  paste0("", at, if (fit$spec$copula == "plackett") " (rho is an odds ratio)")
}

has_second <- function(fit) isTRUE(nzchar(fit$spec[["post2"]]))
