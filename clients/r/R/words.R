# The study's own words and units, as the program gives them.

# A fit that an earlier release saved has no words of its own.
fit_words <- function(fit) {
  words <- fit[["words"]]
  spec <- fit$spec
  if (is.null(words)) {
    coding <- sprintf("Treated: %s = %s.", spec$treatment, spec$treated)
    if (nzchar(spec$event)) {
      event <- if (nzchar(spec$status)) spec$status else spec$outcome
      coding <- sprintf("%s Event: %s = %s.", coding, event, spec$event)
    }
    timed <- sprintf("the %s by %s = %g", spec$summary, spec$outcome, spec$horizon)
    words <- list(outcome = if (nzchar(spec$status)) timed else spec$outcome, coding = coding)
  }
  if (is.null(words[["title"]])) {
    posts <- paste(c(spec$post, if (has_second(fit)) spec$post2), collapse = " and ")
    words$title <- sprintf("How the effect of %s on %s varies with %s", spec$treatment, words$outcome, posts)
  }
  words
}

# Returns a fit that has all its words. For one of an earlier release, the program makes them from the record.
with_words <- function(fit) {
  if (!is.null(fit[["words"]][["terms"]])) {
    return(fit)
  }
  new_fit(ask_fit(fit, "result", collect = read_result), list())
}

with_unit <- function(text, unit) if (nzchar(unit)) sprintf("%s (%s)", text, unit) else text

effect_axis <- function(fit) with_unit(paste("Effect on", fit$words$outcome), fit$words$unit)

# Names s1, s0 or the change.
post_axis <- function(fit, along) {
  template <- c(s1 = "%s with treatment (s1)", s0 = "%s without treatment (s0)", change = "change in %s (s1 - s0)")
  sprintf(template[[along]], fit$words$post)
}

# Returns the `label` of a target's axis, and the `scale` by which its estimates are multiplied.
target_axis <- function(fit, target, of_coefficients) {
  words <- fit$words
  if (target %in% c("share", "efficacy")) {
    return(list(label = if (target == "share") "Share of the people (%)" else "Efficacy (%)", scale = 100))
  }
  what <- switch(target, tau = "effect on %s", eta1 = "mean of %s with treatment", "mean of %s without treatment")
  label <- sprintf(if (of_coefficients) paste("coefficient in the", what) else what, words$outcome)
  label <- paste0(toupper(substr(label, 1, 1)), substring(label, 2))
  if (of_coefficients && target != "tau" && fit$spec$link != "identity") {
    return(list(label = with_unit(label, paste(fit$spec$link, "scale")), scale = 1))
  }
  list(label = with_unit(label, words$unit), scale = words$scale)
}

# Gives the effect's coefficients their names, and takes each slope per its round step.
in_steps <- function(rows, fit) {
  terms <- fit$words$terms[match(rows$term, fit$words$terms$term), ]
  rows$term <- terms$name
  rescaled(rows, terms$step)
}

rescaled <- function(rows, factor) {
  numbers <- c("estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high")
  rows[numbers] <- rows[numbers] * factor
  rows
}

# Returns those of the post-treatment variable along s1 or s0, or NULL.
post_percentiles <- function(fit, along) {
  columns <- fit$data$columns
  if (along != "change" && NROW(columns) > 0) {
    unlist(columns$arms[[match(fit$spec$post, columns$name)]]$percentiles[[if (along == "s1") 2 else 1]])
  }
}
