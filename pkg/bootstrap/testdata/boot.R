# Writes boot.json: intervals from R's boot package for a skewed statistic.
# Its BCa interval is the bias-corrected one when the influence values have no skew.
library(boot)
set.seed(1)
x <- rexp(25)
cases <- list()
for (R in c(199, 500)) {
  b <- boot(x, function(d, i) var(d[i]), R)
  for (level in c(0.8, 0.95)) {
    ci <- suppressWarnings(boot.ci(b, level, c("norm", "basic", "perc", "bca"), L = c(-1, 1)))
    L <- (x - mean(x))^2 - mean((x - mean(x))^2)
    skewed <- suppressWarnings(boot.ci(b, level, "bca", L = L))
    cases[[length(cases) + 1]] <- list(
      estimate = b$t0, replicates = c(b$t), level = level, std_error = sd(b$t), acceleration = sum(L^3) / (6 * sum(L^2)^1.5),
      intervals = list(normal = ci$normal[2:3], basic = ci$basic[4:5], percentile = ci$percent[4:5], bc = ci$bca[4:5], bca = skewed$bca[4:5])
    )
  }
}
jsonlite::write_json(cases, "boot.json", auto_unbox = TRUE, digits = 12)
