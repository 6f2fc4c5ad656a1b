# Writes model_matrix.json: what R's model.matrix makes of some formulas.
library(splines)
set.seed(1)
d <- data.frame(x = round(rnorm(24), 2), `my var` = round(runif(24, 1, 9), 2), k = rep(c(2, 5, 10), 8),
                g = factor(rep(c("a", "b", "c"), each = 8)), h = factor(rep(c("no", "yes"), 12)), check.names = FALSE)
formulas <- c(
  "x + `my var`", "x * g", "g:x", "g * h - 1", "g + h + 0", "x:h + k", "(x + k + h)^2", "x * k - x", "k:x + x",
  "I(x^2) + log(`my var`) + I(x/2 - k * 3)", "poly(x, 3, raw = TRUE)", "ns(x, 3)", "ns(x, df = 1)", "ns(`my var`, df = 4):h",
  "ns(x, knots = c(-0.5, 0.5), Boundary.knots = c(-1, 1))", "factor(k) + I(x > 0)", "I(g == \"b\" | x < 0) + pmax(x, 0)",
  "ifelse(x > 0, k, -x^2) + log(k, 2)"
)
cases <- lapply(formulas, function(f) {
  m <- model.matrix(as.formula(paste("~", f)), d)
  list(formula = jsonlite::unbox(f), names = colnames(m), columns = unname(t(m)))
})
jsonlite::write_json(list(x = d$x, my_var = d$`my var`, k = d$k, g = as.integer(d$g) - 1, h = as.integer(d$h) - 1, cases = cases),
                     "model_matrix.json", digits = 10)
