power_strataboot <- function(fit, value = NULL, n = NULL, power = NULL, trait = NULL, level = NULL) {
  if (is.numeric(value) && is.null(names(value))) {
    fail("`value` must name its terms, as in c(s1 = 0.3)")
  }
  options <- list(value = value, n = n, power = power, trait = trait, level = level)
  found <- read_json_text(ask_fit(fit, "power", c(options, format = "json"))$value)
  plan <- list(rows = as_rows(found$rows), text = ask_fit(fit, "power", options)$value)
  structure(plan, class = "strataboot_power")
}

print.strataboot_power <- function(x, ...) {
  cat(x$text)
  invisible(x)
}

as.data.frame.strataboot_power <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$rows, row.names = row.names, optional = optional, ...)
}
