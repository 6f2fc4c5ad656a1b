# Times a million-row data frame against the same job from the file that is given.
file <- commandArgs(trailingOnly = TRUE)
frame <- utils::read.csv(file)
covariates <- c("x1", "x2", "x3", "x4", "g")
flags <- c(
  "submit --treatment z --post s --outcome y --density normal --reps 0 --format json",
  "--data", shQuote(file), "--covariates", paste(covariates, collapse = ",")
)
seconds <- function(code) system.time(code)[["elapsed"]]
pairs <- replicate(5, c(
  seconds(stopifnot(system2(strataboot::strataboot_program(), flags, stdout = FALSE, stderr = FALSE) == 0)),
  seconds(suppressWarnings(strataboot::strataboot(frame, "z", "s", "y", covariates, density = "normal", reps = 0)))
))
cat(sprintf("R: from the file %.2f s, from a data frame %.2f s\n", median(pairs[1, ]), median(pairs[2, ])))
