# The tests need the programs in the folder STRATABOOT_TEST_BIN, as `make test-clients` arranges.

reference <- function(program = "coordinator") {
  testthat::skip_if(Sys.getenv("STRATABOOT_TEST_BIN") == "", "STRATABOOT_TEST_BIN is not set")
  file.path(Sys.getenv("STRATABOOT_TEST_BIN"), program)
}

command <- function(...) system2(reference(), c(...), stdout = TRUE, stderr = FALSE)

# Its numbers have all their digits.
study <- function() {
  rows <- utils::read.csv(text = command("generate --regime confounded --n 400"))
  rows[c("s", "y")] <- rows[c("s", "y")] / 3
  rows
}

binary_study <- function() {
  rows <- study()
  rows$s <- as.numeric(rows$s > stats::median(rows$s))
  rows
}

from_command_line <- function(rows, flags, table = "estimates") {
  file <- withr::local_tempfile()
  exact <- lapply(rows, function(x) if (is.double(x)) sprintf("%.17g", x) else x)
  utils::write.csv(exact, file, row.names = FALSE, quote = FALSE)
  jsonlite::fromJSON(command("submit --treatment z --post s --outcome y --format json --data", file, flags))[[table]]
}

expect_same <- function(got, want) {
  testthat::expect_gt(nrow(want), 0)
  numeric <- vapply(got, is.numeric, TRUE)
  want[numeric] <- lapply(want[numeric], as.numeric)
  testthat::expect_identical(got, want)
}

usual_flags <- "--covariates x1,x2,g --rho 0:0.6:0.3 --reps 200"

analyse <- function(rows, covariates = ~ x1 + x2 + g, rho = seq(0, 6, 3) * 0.1, reps = 200, ...) {
  strataboot::strataboot(rows, "z", "s", "y", covariates, rho = rho, reps = reps, ...)
}

# A fit with rows in every table that the trait share has.
shaped <- function(...) {
  suppressWarnings(analyse(study(), change_bins = 0, curve = "s1", at = "s1=1,s0=0", ...))
}

labelled_fit <- function(...) {
  rows <- study()
  attr(rows$y, "label") <- "Blood pressure"
  attr(rows$x1, "label") <- "Age"
  suppressWarnings(analyse(rows, label = c(z = "the drug", s = "the dose"), ...))
}

printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))

# Returns the pieces of text that a plot draws.
drawn_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, code, width = 14, height = 10, compress = FALSE, useKerning = FALSE)
  lines <- grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines), fixed = TRUE)
}

eventually <- function(holds) {
  deadline <- Sys.time() + 120
  while (!holds()) {
    stopifnot(Sys.time() < deadline)
    Sys.sleep(0.02)
  }
}

local_process <- function(program, args, ..., frame = parent.frame()) {
  started <- processx::process$new(program, args, ...)
  withr::defer(started$kill(), frame)
  started
}

# Returns the address of a coordinator on loopback, which has a worker.
local_cluster <- function(frame = parent.frame()) {
  dir <- withr::local_tempdir(.local_envir = frame)
  note <- file.path(dir, "addr")
  ports <- c("--listen", "127.0.0.1:0", "--raft-listen", "127.0.0.1:0")
  serve <- c("serve", "--data-dir", file.path(dir, "node"), ports, "--addr-file", note)
  local_process(reference(), serve, frame = frame)
  eventually(function() file.exists(note))
  local_process(reference("worker"), c("--addr", readLines(note), "--threads", "1"), frame = frame)
  readLines(note)
}

# Compares all that was computed and worded, and not how it was asked for or stored.
expect_same_fit <- function(got, want) {
  parts <- setdiff(names(want), c("call", "shown", "record"))
  testthat::expect_identical(unclass(got)[parts], unclass(want)[parts])
  values <- lapply(list(got, want), strataboot::replicates, NULL, NULL)
  testthat::expect_identical(values[[1]], values[[2]])
}

# Runs some code in another R, interrupts that, and returns what it said.
# A shard is at most an eighth of the work, so one has been kept by the time that the bar shows 15%.
interrupted <- function(code) {
  log <- withr::local_tempfile(lines = "")
  caller <- local_process(
    file.path(R.home("bin"), "Rscript"), c("-e", "library(strataboot)", "-e", code),
    stderr = log, env = c("current", R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  )
  said <- function() paste(readLines(log, warn = FALSE), collapse = "\n")
  eventually(function() grepl("(1[5-9]|[2-9][0-9])%", said()))
  caller$interrupt()
  eventually(function() !caller$is_alive())
  said()
}

# The small files of what goes wrong, which the program's own tests share.
input <- function(name) {
  testthat::skip_if(Sys.getenv("STRATABOOT_TEST_INPUTS") == "", "STRATABOOT_TEST_INPUTS is not set")
  file.path(Sys.getenv("STRATABOOT_TEST_INPUTS"), name)
}

input_rows <- function(name = "base.csv") utils::read.csv(input(name))

quickly <- function(data, post = "s", outcome = "y", covariates = ~ x1 + x2, ...) {
  strataboot::strataboot(data, "z", post, outcome, covariates, reps = 0, ...)
}

average_effect <- function(fit, term = "E(Y)") {
  rows <- fit$effects
  rows[rows$term == term & rows$estimator == "eif" & rows$target == "tau", ]
}

# The coefficients with one more column as a covariate. The slope shows its scale, and the intercept its origin.
by_column <- function(values) {
  rows <- input_rows()
  rows$v <- values
  unname(stats::coef(suppressWarnings(quickly(rows, covariates = "v", model = "v", density = "normal"))))
}
