# A scene is one kind of plot of a fit. It has a `count` of panels, a function to `draw` the kth with some
# graphical parameters, and one that gives its `ggplot`.

plot_colour <- "#1f5fa8"

plot_scene <- function(fit, type, estimator, target, rho, rho2, trait) {
  type <- one_choice(type, c("sensitivity", "bins", "curve"), c("strata", "trait", "surface", "diagnostics"))
  fit <- with_words(fit)
  switch(type,
    surface = surface_scene(fit),
    diagnostics = diagnostics_scene(fit),
    estimates_scene(plot_rows(fit, type, estimator, target, rho, rho2, trait))
  )
}

# The columns of a `look`, by their names, take the place of a panel's own. Long text is broken to fit.
start_panel <- function(own, look) {
  shown <- utils::modifyList(own, Filter(Negate(is.null), look[c("main", "xlab", "ylab", "xlim", "ylim")]))
  size <- graphics::par("fin")
  graphics::plot(shown$xlim, shown$ylim, type = "n", ann = FALSE, axes = FALSE, log = c(own$log, "")[[1]])
  graphics::title(main = broken(shown$main, size[1] - 1), cex.main = 1, font.main = 1)
  graphics::title(xlab = broken(shown$xlab, size[1] - 1), line = 3.2)
  graphics::title(ylab = broken(shown$ylab, size[2] - 0.8), line = 3.2)
}

# An expression, such as plotmath's, stays as it is.
broken <- function(text, inches) {
  if (!is.character(text) || !nzchar(text)) {
    return(text)
  }
  per_inch <- nchar(text) / graphics::strwidth(text, "inches")
  paste(strwrap(text, max(inches * per_inch, 12)), collapse = "\n")
}

plot.strataboot <- function(x, type = c("sensitivity", "bins", "curve"), estimator = "eif", target = "tau",
                            rho = NULL, rho2 = NULL, ..., trait = NULL,
                            main = NULL, xlab = NULL, ylab = NULL, xlim = NULL, ylim = NULL, col = NULL) {
  scene <- plot_scene(x, type, estimator, target, rho, rho2, trait)
  draw_scene(scene, list(main = main, xlab = xlab, ylab = ylab, xlim = xlim, ylim = ylim, col = col), ...)
  invisible(x)
}

# One title goes over all the panels, and several go to one each.
draw_scene <- function(scene, look, ...) {
  main <- look$main
  over_all <- length(main) == 1 && scene$count > 1
  layout <- list(mar = c(4.6, 6.2, 3.8, 1), las = 1)
  if (scene$count > 1) {
    columns <- if (scene$count == 4) 2 else min(scene$count, if (scene$count > 9) 4 else 3)
    layout$mfrow <- c(min(ceiling(scene$count / columns), 4), columns)
    layout$oma <- c(0, 0, if (over_all) 2 else 0, 0)
  }
  before <- graphics::par(utils::modifyList(layout, list(...)))
  on.exit(graphics::par(before))
  look$col <- c(look$col, plot_colour)[1]
  for (k in seq_len(scene$count)) {
    look$main <- if (!over_all && length(main) > 0) main[(k - 1) %% length(main) + 1]
    scene$draw(k, look)
  }
  if (over_all) {
    graphics::title(main, outer = TRUE)
  }
}

autoplot.strataboot <- function(object, type = c("sensitivity", "bins", "curve"), estimator = "eif", target = "tau",
                                rho = NULL, rho2 = NULL, ..., trait = NULL, main = NULL, xlab = NULL, ylab = NULL) {
  chkDots(...)
  labels <- Filter(Negate(is.null), list(title = main, x = xlab, y = ylab))
  plot_scene(object, type, estimator, target, rho, rho2, trait)$ggplot() + do.call(ggplot2::labs, labels)
}

# Maps aesthetics to the columns that are named.
mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

by_panel <- function(...) ggplot2::facet_wrap("panel", labeller = ggplot2::label_wrap_gen(26), ...)

wrapped <- function(text) paste(strwrap(text, 36), collapse = "\n")
