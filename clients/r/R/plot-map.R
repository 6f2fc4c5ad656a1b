# Coefficients over two of rho, rho2 and the trait share, with the region in which their band excludes 0.

sign_colours <- c(positive = "#eab183", negative = "#8cbfdc", uncertain = "#e8e8e8", undetermined = "white")

# The band decides; without replicates there is only the interval.
map_cells <- function(rows, axes) {
  low <- ifelse(is.na(rows$band_low), rows$conf_low, rows$band_low)
  high <- ifelse(is.na(rows$band_high), rows$conf_high, rows$band_high)
  sign <- rep("uncertain", nrow(rows))
  sign[which(low > 0)] <- "positive"
  sign[which(high < 0)] <- "negative"
  blank <- rows$weak | is.na(rows$estimate)
  sign[blank] <- "undetermined"
  cells <- data.frame(panel = rows$panel, lapply(rows[axes], factor), sign = factor(sign, names(sign_colours)))
  roomy <- max(vapply(cells[axes], nlevels, 0L)) <= 6
  # Two digits fit in a cell, so each panel has its own unit.
  largest <- stats::ave(ifelse(blank, 0, abs(rows$estimate)), droplevels(rows$panel), FUN = max)
  unit <- ifelse(roomy & largest > 0, 10^floor(log10(largest)), 1)
  titles <- ifelse(unit == 1, as.character(rows$panel), sprintf("%s, in units of %g", rows$panel, unit))
  cells$panel <- factor(titles, unique(titles))
  cells$label <- ifelse(roomy & !blank, fixed_point(rows$estimate / unit, 1), "")
  cells
}

map_scene <- function(shown) {
  panels <- split(shown$rows, shown$rows$panel)
  draw <- function(k, look) if (k <= length(panels)) map_panel(panels[[k]], shown, look) else map_key(shown$y)
  list(count = length(panels) + 1, draw = draw, ggplot = function() map_ggplot(shown))
}

map_panel <- function(rows, shown, look) {
  axes <- shown$axes
  cells <- map_cells(rows, axes)
  x <- as.integer(cells[[axes[1]]])
  y <- as.integer(cells[[axes[2]]])
  start_panel(list(
    main = as.character(cells$panel[1]), xlab = shown$axis_labels[[1]], ylab = shown$axis_labels[[2]],
    xlim = range(x) + c(-0.5, 0.5), ylim = range(y) + c(-0.5, 0.5)
  ), look)
  graphics::rect(x - 0.5, y - 0.5, x + 0.5, y + 0.5, col = sign_colours[cells$sign], border = "white")
  graphics::text(x, y, cells$label, cex = 0.7)
  graphics::axis(1, seq_len(max(x)), levels(cells[[axes[1]]]))
  graphics::axis(2, seq_len(max(y)), levels(cells[[axes[2]]]))
}

map_key <- function(title) {
  graphics::plot.new()
  graphics::title(broken(title, graphics::par("fin")[1] - 1), cex.main = 1, font.main = 1)
  graphics::legend("center", names(sign_colours), fill = sign_colours, title = "sign", bty = "n", xpd = TRUE)
}

map_ggplot <- function(shown) {
  axes <- shown$axes
  ggplot2::ggplot(map_cells(shown$rows, axes), mapping(x = axes[1], y = axes[2], fill = "sign", label = "label")) +
    ggplot2::geom_tile(colour = "white") +
    ggplot2::geom_text(size = 2.5) +
    ggplot2::scale_fill_manual(values = sign_colours) +
    by_panel() +
    ggplot2::labs(x = shown$axis_labels[[1]], y = shown$axis_labels[[2]], subtitle = shown$y)
}
