# The overlap of the arms, the calibration of the density, and the balance of the covariates.

arm_colours <- c(treated = "#1f5fa8", control = "#d55e00")

# A histogram over [0, 1] has a row for each bar, in a panel that is named with its axis.
histogram_bars <- function(counts, arm, panel, axis, sign = 1) {
  counts <- as.numeric(unlist(counts))
  edges <- seq(0, 1, length.out = length(counts) + 1)
  if (length(counts) > 0) {
    data.frame(panel, axis, arm, left = edges[-length(edges)], right = edges[-1], height = sign * counts)
  }
}

diagnostic_bars <- function(fit) {
  overlap <- function(arm, sign) {
    counts <- fit$diagnostics[[arm]]$propensity_histogram
    histogram_bars(counts, arm, "Overlap: treated up, control down", "fitted probability of treatment", sign)
  }
  calibration <- function(arm) {
    title <- sprintf("Calibration of %s, %s", fit$words$post, arm)
    histogram_bars(fit$diagnostics[[arm]]$pit_histogram, arm, title, "probability integral transform")
  }
  bars <- rbind(overlap("treated", 1), overlap("control", -1), calibration("treated"), calibration("control"))
  bars$panel <- factor(bars$panel, unique(bars$panel))
  bars
}

diagnostics_scene <- function(fit) {
  bars <- diagnostic_bars(fit)
  panels <- split(bars, bars$panel)
  balance <- fit$diagnostics$balance
  draw <- function(k, look) {
    if (k <= length(panels)) histogram_panel(panels[[k]], look) else balance_panel(balance, fit$words$balance, look)
  }
  list(count = length(panels) + (NROW(balance) > 0), draw = draw, ggplot = function() histograms_ggplot(bars))
}

histogram_panel <- function(bars, look) {
  own <- list(main = as.character(bars$panel[1]), xlab = bars$axis[1], ylab = "rows")
  start_panel(c(own, list(xlim = 0:1, ylim = range(0, bars$height))), look)
  graphics::rect(bars$left, 0, bars$right, bars$height, col = arm_colours[bars$arm], border = "white")
  if (length(unique(bars$arm)) == 1) {
    graphics::abline(h = mean(bars$height))
  }
  graphics::axis(1)
  ticks <- graphics::axTicks(2)
  graphics::axis(2, ticks, abs(ticks))
}

balance_panel <- function(balance, names, look) {
  differences <- as.numeric(c(balance$before, balance$after))
  places <- rev(seq_len(nrow(balance)))
  names <- ifelse(nchar(names) > 24, paste0(substr(names, 1, 22), "..."), names)
  margins <- graphics::par("mai")
  margins[2] <- max(graphics::strwidth(names, "inches", cex = 0.85)) + 0.3
  graphics::par(mai = margins)
  start_panel(list(
    main = "Balance: open as observed, filled after weighting", xlab = "standardised difference", ylab = "",
    xlim = range(-0.1, 0.1, differences, na.rm = TRUE), ylim = c(0.5, nrow(balance) + 0.5)
  ), look)
  graphics::abline(v = 0, col = "grey50", lty = 2)
  graphics::points(differences, c(places, places), pch = rep(c(1, 19), each = length(places)), col = look$col)
  graphics::axis(1)
  graphics::axis(2, places, names, tick = FALSE, cex.axis = 0.85)
}

histograms_ggplot <- function(bars) {
  ggplot2::ggplot(bars) +
    ggplot2::geom_rect(mapping(xmin = "left", xmax = "right", ymax = "height", fill = "arm"), ymin = 0) +
    ggplot2::expand_limits(y = 0) +
    ggplot2::scale_fill_manual(values = arm_colours) +
    ggplot2::scale_y_continuous(labels = abs) +
    by_panel(scales = "free_y") +
    ggplot2::labs(x = "fitted probability of treatment, or probability integral transform", y = "rows")
}
