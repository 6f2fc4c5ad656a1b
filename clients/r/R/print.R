with_commas <- function(count) format(count, big.mark = ",", decimal.mark = ".", scientific = FALSE)

# Adding 0 takes the sign from a negative number that was rounded to 0.
fixed_point <- function(values, decimals) formatC(round(values, decimals) + 0, format = "f", digits = decimals)

print_paragraphs <- function(sentences) cat(strwrap(sentences, exdent = 2), "", sep = "\n")

print.strataboot <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_design(x)
  if (length(x[["answer"]]) > 0) {
    print_paragraphs(x$answer)
  }
  if (has_named_strata(x)) {
    print_strata(x, digits)
    cat("\n")
  }
  print_coefficients(x, digits)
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

print_design <- function(fit) {
  words <- fit_words(fit)
  sizes <- sprintf("%s rows, %s replicates.", with_commas(nobs(fit)), with_commas(fit$replicates$completed))
  values <- fit$data[["post_values"]]
  coding <- if (length(values) == 2) sprintf('%s is 1 for "%s" and 0 for "%s"', fit$spec$post, values[2], values[1])
  covariates <- if (length(fit$spec$covariates) > 0) paste(fit$spec$covariates, collapse = ", ") else "none"
  print_paragraphs(c(words$title, paste(sizes, words$coding), coding, paste("Covariates:", covariates)))
}

# One scenario has a row for each term, and several a row each.
print_coefficients <- function(fit, digits) {
  rows <- coefficient_rows(fit, "eif", "tau", NULL, NULL)
  among <- if (isTRUE(fit$spec[["survivors"]])) " among the always-survivors" else ""
  cat(strwrap(sprintf(
    "Coefficients of the effect%s, by eif%s, with %g%% intervals, in the data's own units:",
    among, fixed_dependence(fit), 100 * fit$spec$level
  ), exdent = 2), sep = "\n")
  scenarios <- unique(scenario_labels(rows))
  limits <- as.matrix(rows[c("estimate", "std_error", "conf_low", "conf_high")])
  limits[rows$weak, -1] <- NA
  if (length(scenarios) == 1) {
    dimnames(limits) <- list(rows$term, c("estimate", "std.error", "conf.low", "conf.high"))
    return(print(limits, digits = digits))
  }
  spell <- function(term) {
    own <- rows$term == term
    scale <- stats::median(abs(limits[own, -2]), na.rm = TRUE)
    decimals <- if (isTRUE(scale > 0)) max(digits - 2 - floor(log10(scale)), 0) else 0
    text <- fixed_point(limits[own, -2], decimals)
    ifelse(rows$weak[own], "not determined", sprintf("%s [%s, %s]", text[, 1], text[, 2], text[, 3]))
  }
  cells <- vapply(unique(rows$term), spell, character(length(scenarios)))
  rownames(cells) <- scenarios
  print(cells, quote = FALSE, right = TRUE)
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
