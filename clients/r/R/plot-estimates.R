# Estimates with their intervals: over rho or the trait share, or along a curve.

# The usual coefficients are those at a share of 0. Unless rho is given, they are at its middle value.
rows_over_shares <- function(fit, rho, rho2, trait) {
  rows <- table_at(fit, "estimates", if (is.null(trait)) c(unique(fit$trait$estimates$trait), numeric()) else trait)
  usual <- pick_rows(fit$estimates, "eif", "tau")
  usual$trait <- 0
  middle <- function(values) sort(values)[length(values) %/% 2 + 1]
  rows <- rbind(usual[names(rows)], rows[rows$trait > 0, ])
  rho2 <- if (is.null(rho2) && has_second(fit)) middle(fit$spec$rho2) else rho2
  pick_rows(rows, rho = if (is.null(rho)) middle(fit$spec$rho) else rho, rho2 = rho2)
}

# Returns the rows in the units in which they are shown, and the label of that axis.
shown_rows <- function(fit, type, estimator, target, rho, rho2, trait) {
  tables <- c(sensitivity = "estimates", bins = "bins", curve = "curves", strata = "strata")
  rows <- if (type == "trait") rows_over_shares(fit, rho, rho2, trait) else table_at(fit, tables[[type]], trait)
  if (NROW(rows) == 0) {
    no_table(type, "`change_bins` and `curve`")
  }
  rows <- with_limits(pick_rows(rows, one_of(estimator, "estimator"), one_of(target, "target"), rho, rho2), fit)
  of_coefficients <- type %in% c("sensitivity", "trait")
  axis <- target_axis(fit, target, of_coefficients)
  rows <- rescaled(if (of_coefficients && target == "tau") in_steps(rows, fit) else rows, axis$scale)
  share <- if (type != "trait" && length(unique(trait)) == 1) paste(", at a trait share of", trait[1])
  list(rows = rows, label = paste0(axis$label, if (estimator != "eif") paste(", by", estimator), share))
}

# Those that a panel's title names, besides any that vary. A design that has no rho does not mention it.
named_parameters <- function(fit) {
  if (fit$data$constant_arm == "" && fit$spec$copula != "monotone") c("rho", if (has_second(fit)) "rho2")
}

panel_titles <- function(rows, fit, type, axes) {
  if (!type %in% c("curve", "trait")) {
    return(qualified(rows$term, scenario_labels(rows, setdiff(c("gamma1", "gamma0", "trait"), axes))))
  }
  scenarios <- scenario_labels(rows, setdiff(c("rho", "rho2", "gamma1", "gamma0", "trait"), axes))
  only <- paste(vapply(named_parameters(fit), function(name) paste0(name, "=", rows[[name]][1]), ""), collapse = ", ")
  scenarios[scenarios == ""] <- only
  if (type == "curve") scenarios else qualified(rows$term, scenarios)
}

parameter_axis <- function(fit, name) {
  if (name == "trait") {
    "trait share"
  } else if (is.null(named_parameters(fit))) {
    ""
  } else if (fit$spec$copula == "plackett") {
    paste(name, "(odds ratio)")
  } else {
    name
  }
}

# The rows to draw, each with its panel and its place along the axis.
plot_rows <- function(fit, type, estimator, target, rho, rho2, trait) {
  shown <- shown_rows(fit, type, estimator, target, rho, rho2, trait)
  rows <- shown$rows
  varying <- Filter(function(name) length(unique(rows[[name]])) > 1, c("rho", "rho2", "trait"))
  axes <- switch(type, curve = character(), trait = "trait", utils::head(varying, 2))
  along <- if (type == "curve") "at" else c(axes, "rho")[1]
  rows$x <- rows[[along]]
  panels <- panel_titles(rows, fit, type, axes)
  rows$panel <- factor(panels, unique(panels))
  rows <- rows[order(rows$panel, rows$x), ]
  label <- if (type == "curve") post_axis(fit, rows$along[1]) else parameter_axis(fit, along)
  rug <- if (type == "curve") post_percentiles(fit, rows$along[1])
  list(
    rows = rows, x = label, y = shown$label, alone = !anyDuplicated(rows$panel), mapped = length(axes) == 2,
    axes = axes, axis_labels = vapply(axes, parameter_axis, "", fit = fit), ticks = if (label != "") unique(rows$x),
    log = endsWith(label, "(odds ratio)") && all(rows$x > 0), rug = rug[rug >= min(rows$x) & rug <= max(rows$x)],
    own_scales = type %in% c("sensitivity", "trait")
  )
}

estimates_scene <- function(shown) {
  if (shown$mapped) {
    return(map_scene(shown))
  }
  panels <- split(shown$rows, shown$rows$panel)
  list(
    count = length(panels), draw = function(k, look) estimates_panel(panels[[k]], shown, look),
    ggplot = function() estimates_ggplot(shown)
  )
}

shade <- function(x, low, high, colour, alpha) {
  known <- !is.na(low) & !is.na(high)
  graphics::polygon(
    c(x[known], rev(x[known])), c(low[known], rev(high[known])),
    col = grDevices::adjustcolor(colour, alpha), border = NA
  )
}

estimates_panel <- function(rows, shown, look) {
  in_scale <- if (isTRUE(shown$own_scales)) rows else shown$rows
  limits <- unlist(in_scale[c("estimate", "conf_low", "conf_high", "band_low", "band_high")])
  start_panel(list(
    main = as.character(rows$panel[1]), xlab = shown$x, ylab = shown$y,
    xlim = range(rows$x), ylim = range(0, limits, na.rm = TRUE), log = if (shown$log) "x"
  ), look)
  graphics::box(bty = "l")
  graphics::axis(2)
  graphics::abline(h = 0, col = "grey50", lty = 2)
  if (!is.null(shown$ticks)) {
    graphics::axis(1, if (shown$alone) shown$ticks)
  }
  if (shown$alone) {
    graphics::segments(rows$x, rows$conf_low, y1 = rows$conf_high, col = look$col, lwd = 2)
    graphics::points(rows$x, rows$estimate, col = look$col, pch = 19)
  } else {
    shade(rows$x, rows$band_low, rows$band_high, look$col, 0.15)
    shade(rows$x, rows$conf_low, rows$conf_high, look$col, 0.3)
    graphics::lines(rows$x, rows$estimate, col = look$col, lwd = 2)
  }
  if (length(shown$rug) > 0) {
    graphics::rug(shown$rug, quiet = TRUE)
  }
  graphics::points(rows$x[rows$weak], rows$estimate[rows$weak], pch = 4, cex = 1.5, col = "firebrick")
}

estimates_ggplot <- function(shown) {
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
  rug <- if (length(shown$rug) > 0) {
    ggplot2::geom_rug(mapping(x = "x"), data.frame(x = shown$rug), inherit.aes = FALSE, colour = "grey40")
  }
  ggplot2::ggplot(shown$rows, mapping(x = "x", y = "estimate")) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey50", linetype = 2) +
    layers +
    ggplot2::geom_point(data = shown$rows[shown$rows$weak, ], shape = 4, size = 3, colour = "firebrick") +
    rug +
    by_panel(scales = if (isTRUE(shown$own_scales)) "free_y" else "fixed") +
    ggplot2::labs(x = shown$x, y = wrapped(shown$y))
}
