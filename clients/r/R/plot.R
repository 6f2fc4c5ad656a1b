plot_colour <- "#1f5fa8"

# The rows to draw, each with its panel and its place along the axis.
plot_rows <- function(fit, type, estimator, target, rho, rho2, trait) {
  type <- one_choice(type, c("sensitivity", "bins", "curve"), "strata")
  tables <- c(sensitivity = "estimates", bins = "bins", curve = "curves", strata = "strata")
  rows <- table_at(fit, tables[[type]], trait)
  if (NROW(rows) == 0) {
    no_table(type, "`change_bins` and `curve`")
  }
  rows <- with_limits(pick_rows(rows, one_of(estimator, "estimator"), one_of(target, "target"), rho, rho2), fit)
  axes <- utils::head(Filter(function(name) length(unique(rows[[name]])) > 1, c("rho", "rho2", "trait")), 2)
  along <- c(axes, "rho")[1]
  if (type == "curve") {
    rows$x <- rows$at
    only <- if (fit$spec$copula == "monotone") "monotonicity" else paste0("rho=", rows$rho)
    panels <- ifelse(scenario_labels(rows) == "", only, scenario_labels(rows))
  } else {
    rows$x <- rows[[along]]
    panels <- qualified(rows$term, scenario_labels(rows, setdiff(c("gamma1", "gamma0", "trait"), axes)))
  }
  rows$panel <- factor(panels, unique(panels))
  rows <- rows[order(rows$panel, rows$x), ]
  axis <- if (type == "curve") sub("change", "s1 - s0", rows$along[1]) else along
  copula <- if (axis == "rho") fit$spec$copula else ""
  axis <- switch(copula, monotone = "monotonicity", plackett = "rho (odds ratio)", axis)
  share <- if (length(unique(trait)) == 1) paste0(", trait=", trait[1])
  list(
    rows = rows, x = axis, y = paste0(target, " (", estimator, share, ")"), alone = !anyDuplicated(rows$panel),
    mapped = type != "curve" && length(axes) == 2, axes = axes,
    ticks = if (copula != "monotone") unique(rows$x), log = copula == "plackett" && all(rows$x > 0)
  )
}

shade <- function(x, low, high, alpha) {
  known <- !is.na(low) & !is.na(high)
  graphics::polygon(
    c(x[known], rev(x[known])), c(low[known], rev(high[known])),
    col = grDevices::adjustcolor(plot_colour, alpha), border = NA
  )
}

plot_panel <- function(rows, shown) {
  limits <- unlist(rows[c("estimate", "conf_low", "conf_high", "band_low", "band_high")])
  graphics::plot(
    rows$x, rows$estimate,
    type = "n", ylim = range(0, limits, na.rm = TRUE), xlab = shown$x, ylab = shown$y, main = rows$panel[1],
    xaxt = if (shown$alone) "n" else "s", bty = "l", log = if (shown$log) "x" else ""
  )
  graphics::abline(h = 0, col = "grey50", lty = 2)
  if (shown$alone) {
    if (!is.null(shown$ticks)) {
      graphics::axis(1, rows$x)
    }
    graphics::segments(rows$x, rows$conf_low, y1 = rows$conf_high, col = plot_colour, lwd = 2)
    graphics::points(rows$x, rows$estimate, col = plot_colour, pch = 19)
  } else {
    shade(rows$x, rows$band_low, rows$band_high, 0.15)
    shade(rows$x, rows$conf_low, rows$conf_high, 0.3)
    graphics::lines(rows$x, rows$estimate, col = plot_colour, lwd = 2)
  }
  graphics::points(rows$x[rows$weak], rows$estimate[rows$weak], pch = 4, cex = 1.5, col = "firebrick")
}

plot.strataboot <- function(x, type = c("sensitivity", "bins", "curve"), estimator = "eif", target = "tau",
                            rho = NULL, rho2 = NULL, ..., trait = NULL) {
  shown <- plot_rows(x, type, estimator, target, rho, rho2, trait)
  count <- nlevels(shown$rows$panel) + shown$mapped
  columns <- if (count == 4) 2 else min(count, if (count > 9) 4 else 3)
  before <- graphics::par(mfrow = c(min(ceiling(count / columns), 4), columns), mar = c(4, 4, 2, 1), las = 1, ...)
  on.exit(graphics::par(before))
  for (rows in split(shown$rows, shown$rows$panel)) {
    if (shown$mapped) map_panel(rows, shown$axes) else plot_panel(rows, shown)
  }
  if (shown$mapped) {
    map_key()
  }
  invisible(x)
}

autoplot.strataboot <- function(object, type = c("sensitivity", "bins", "curve"), estimator = "eif", target = "tau",
                                rho = NULL, rho2 = NULL, ..., trait = NULL) {
  chkDots(...)
  shown <- plot_rows(object, type, estimator, target, rho, rho2, trait)
  mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))
  if (shown$mapped) {
    return(map_ggplot(shown$rows, shown$axes, mapping))
  }
  ribbon <- function(low, high, alpha) {
    if (!all(is.na(shown$rows[[low]]))) {
      ggplot2::geom_ribbon(mapping(ymin = low, ymax = high), fill = plot_colour, alpha = alpha, na.rm = TRUE)
    }
  }
  layers <- if (shown$alone) {
    list(
      ggplot2::geom_linerange(mapping(ymin = "conf_low", ymax = "conf_high"), colour = plot_colour, na.rm = TRUE),
      ggplot2::geom_point(colour = plot_colour), ggplot2::scale_x_continuous(breaks = shown$ticks)
    )
  } else {
    list(
      ribbon("band_low", "band_high", 0.15), ribbon("conf_low", "conf_high", 0.3),
      ggplot2::geom_line(colour = plot_colour, na.rm = TRUE), if (shown$log) ggplot2::scale_x_log10()
    )
  }
  ggplot2::ggplot(shown$rows, mapping(x = "x", y = "estimate")) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey50", linetype = 2) +
    layers +
    ggplot2::geom_point(data = shown$rows[shown$rows$weak, ], shape = 4, size = 3, colour = "firebrick") +
    ggplot2::facet_wrap("panel") +
    ggplot2::labs(x = shown$x, y = shown$y)
}
