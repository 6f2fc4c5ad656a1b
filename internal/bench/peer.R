# Times R on a benchmark's rows. Prints the seconds, or "absent" if the package is.
#   Rscript peer.R continuousPCE|glm FILE ROWS
# FILE holds whole columns of little-endian doubles: z, s, y and the covariates.
args <- commandArgs(trailingOnly = TRUE)
d <- matrix(readBin(args[2], "double", n = file.size(args[2]) / 8, endian = "little"), nrow = as.numeric(args[3]))
z <- d[, 1]
X <- d[, -(1:3)]
if (args[1] == "glm") {
  cat(min(replicate(3, system.time(glm(z ~ X, binomial))[["elapsed"]])), "\n")
} else if (!requireNamespace("continuousPCE", quietly = TRUE)) {
  cat("absent\n")
} else {
  suppressMessages(for (name in c("np", "pracma", "abind", "continuousPCE")) library(name, character.only = TRUE))
  options(np.messages = FALSE)
  cat(system.time(point_estimator(Z = z, X = X, S = d[, 2], Y = d[, 3], rho = 0.5))[["elapsed"]], "\n")
}
