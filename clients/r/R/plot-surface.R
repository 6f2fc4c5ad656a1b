# The effect in each cell of principal strata, with no working model.

surface_colours <- c("#3b4cc0", "#f2f2f2", "#b40426")

# Returns the limits of the cells that have some centres.
cell_edges <- function(centres) {
  if (length(centres) == 1) {
    return(centres + c(-0.5, 0.5))
  }
  gaps <- diff(centres) / 2
  c(centres[1] - gaps[1], centres + c(gaps, gaps[length(gaps)]))
}

# A row for each cell, by s1 and then by s0. A cell that holds too few has no effect.
surface_cells <- function(fit) {
  picture <- lapply(fit$picture, function(values) as.numeric(unlist(values)))
  if (all(is.na(picture$effect))) {
    fail("the fit has no surface, which needs one post-treatment variable and an outcome for everyone")
  }
  places <- expand.grid(across = seq_along(picture$s0), up = seq_along(picture$s1))
  across <- cell_edges(picture$s0)
  up <- cell_edges(picture$s1)
  data.frame(
    s0 = picture$s0[places$across], s1 = picture$s1[places$up],
    left = across[places$across], right = across[places$across + 1], bottom = up[places$up], top = up[places$up + 1],
    effect = picture$effect * fit$words$scale, share = picture$density / max(picture$density),
    std_error = c(picture$std_error, rep(NA, nrow(places)))[seq_len(nrow(places))] * fit$words$scale
  )
}

surface_title <- function(fit) {
  scenarios <- unique(fit$estimates[c("rho", "gamma1", "gamma0")])
  scenario <- scenarios[fit$picture$scenario + 1, ]
  named <- c(named_parameters(fit), Filter(function(name) scenario[[name]] != 0, c("gamma1", "gamma0")))
  paste(sprintf("%s=%g", named, unlist(scenario[named])), collapse = ", ")
}

surface_scene <- function(fit) {
  cells <- surface_cells(fit)
  title <- surface_title(fit)
  cells <- cells[!is.na(cells$effect), ]
  if (fit$data$constant_arm != "") {
    return(strip_scene(fit, cells, title))
  }
  own <- list(
    main = qualified(effect_axis(fit), title), xlab = post_axis(fit, "s0"), ylab = post_axis(fit, "s1"),
    xlim = range(cells$left, cells$right), ylim = range(cells$bottom, cells$top)
  )
  list(
    count = 1, draw = function(k, look) surface_panel(cells, own, look), ggplot = function() surface_ggplot(cells, own)
  )
}

surface_panel <- function(cells, own, look) {
  reach <- max(abs(cells$effect))
  colour <- function(effect) {
    grDevices::rgb(grDevices::colorRamp(surface_colours)((1 + effect / max(reach, 1e-300)) / 2), maxColorValue = 255)
  }
  graphics::par(mar = graphics::par("mar") + c(0, 0, 0, 4))
  start_panel(own, look)
  graphics::rect(cells$left, cells$bottom, cells$right, cells$top, col = colour(cells$effect), border = NA)
  graphics::points(cells$s0, cells$s1, pch = 16, cex = sqrt(cells$share), col = "grey20")
  graphics::abline(0, 1, col = "grey40", lty = 2)
  graphics::axis(1)
  graphics::axis(2)
  levels <- Filter(function(level) abs(level) <= reach, rev(pretty(c(-reach, reach), 7)))
  corner <- graphics::par("usr")
  graphics::legend(corner[2], corner[4], format(levels), fill = colour(levels), bty = "n", xpd = TRUE)
}

surface_ggplot <- function(cells, own) {
  ggplot2::ggplot(cells) +
    ggplot2::geom_rect(mapping(xmin = "left", xmax = "right", ymin = "bottom", ymax = "top", fill = "effect")) +
    ggplot2::geom_point(mapping(x = "s0", y = "s1", size = "share"), colour = "grey20", stroke = 0) +
    ggplot2::geom_abline(colour = "grey40", linetype = 2) +
    ggplot2::scale_fill_gradient2(low = surface_colours[1], mid = surface_colours[2], high = surface_colours[3]) +
    ggplot2::scale_size_area(max_size = 2.5, guide = "none") +
    ggplot2::labs(subtitle = wrapped(own$main), x = wrapped(own$xlab), y = wrapped(own$ylab))
}

# Where the post-treatment variable is constant in an arm, the cells lie along one line.
strip_scene <- function(fit, cells, title) {
  along <- if (fit$data$constant_arm == "control") "s1" else "s0"
  reach <- stats::qnorm((1 + fit$spec$level) / 2) * cells$std_error
  rows <- data.frame(
    x = cells[[along]], at = cells[[along]], estimate = cells$effect, conf_low = cells$effect - reach,
    conf_high = cells$effect + reach, band_low = NA, band_high = NA, weak = FALSE, panel = factor(title)
  )
  estimates_scene(list(
    rows = rows, x = post_axis(fit, along), y = effect_axis(fit), alone = TRUE, mapped = FALSE, log = FALSE,
    ticks = pretty(rows$x)
  ))
}
