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

plot.strataboot_power <- function(x, ..., main = NULL, xlab = NULL, ylab = NULL, xlim = NULL, ylim = NULL) {
  titles <- qualified(x$rows$term, scenario_labels(x$rows, "trait"))
  panels <- split(x$rows, factor(titles, unique(titles)))
  scene <- list(count = length(panels), draw = function(k, look) power_panel(panels[[k]], names(panels)[k], look))
  draw_scene(scene, list(main = main, xlab = xlab, ylab = ylab, xlim = xlim, ylim = ylim), ...)
  invisible(x)
}

# It has a line for each scenario. The key names the first and the last.
power_panel <- function(rows, title, look) {
  start_panel(list(main = title, xlab = "rows", ylab = "power (%)", xlim = range(rows$n), ylim = c(0, 100)), look)
  graphics::axis(1)
  graphics::axis(2)
  scenarios <- scenario_labels(rows)
  curves <- split(rows, factor(scenarios, unique(scenarios)))
  colours <- grDevices::colorRampPalette(arm_colours)(length(curves))
  for (k in seq_along(curves)) {
    graphics::lines(curves[[k]]$n, 100 * curves[[k]]$power, "o", col = colours[k], pch = 20)
  }
  if (length(curves) > 1) {
    ends <- c(1, length(curves))
    graphics::legend("bottomright", names(curves)[ends], col = colours[ends], lty = 1, bty = "n")
  }
}
