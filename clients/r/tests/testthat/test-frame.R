plain <- function(rows, covariates = "x1", ...) {
  suppressWarnings(strataboot::strataboot(rows, "z", "s", "y", covariates, reps = 0, density = "normal", ...))
}

levels_found <- function(rows, values, name = "f") {
  rows[[name]] <- values
  terms <- names(coef(plain(rows, name, model = paste0("`", name, "`"))))[-1]
  substring(gsub("`", "", terms), nchar(name) + 1)
}

test_that("factors keep their order and their spelling", {
  rows <- study()
  levels <- c("unused", "low", "NA", " 2.0", "2", "2024-01-31", "", "\u00fc, \"x\"")
  values <- factor(rep_len(levels[-1], 400), levels)
  expect_identical(levels_found(rows, values, "dose, in mg (\u03c1)"), levels[-(1:2)])
  rows$f <- replace(values, 1, NA)
  expect_identical(nobs(plain(rows, "f")), 399L)
  expect_identical(levels_found(rows, rep_len(c("007", "7", "10"), 400)), c("7", "10"))
  expect_identical(levels_found(rows, rows$x1 > 0), "TRUE")
  expect_identical(levels_found(rows, rep_len(c("a", iconv("\u00e9", "UTF-8", "latin1")), 400)), "\u00e9")
  expect_identical(levels_found(rows, addNA(factor(rep_len(c("b", NA), 400)))), "NA")
})

test_that("text with no encoding is UTF-8 in a C locale", {
  rows <- study()
  withr::local_locale(c(LC_CTYPE = "C"))
  expect_identical(levels_found(rows, rep_len(c(rawToChar(as.raw(c(0xc3, 0xa2))), "b"), 400)), "\u00e2")
})

test_that("every kind of missing value is one", {
  rows <- study()
  want <- plain(rows[-1, ])$estimates
  words <- c(NA, c("control", "treated")[rows$z[-1] + 1])
  for (z in list(c(NA, rows$z[-1]), c(NaN, rows$z[-1]), c(NA, rows$z[-1] == 1), words, factor(words))) {
    rows$z <- z
    expect_identical(plain(rows)$estimates, want)
  }
})

test_that("labelled values keep their labels and their missing codes", {
  skip_if_not_installed("haven")
  rows <- study()
  labelled <- haven::labelled_spss(rep_len(c(2, 1, 9, -5), 400), c(Never = 1, Daily = 2, Refused = 9), 9, c(-9, -1))
  expect_identical(levels_found(rows, labelled), "Daily")
  want <- coef(plain(rows))
  rows$z <- haven::labelled(2 - rows$z, c(Drug = 1, Placebo = 2))
  expect_identical(coef(plain(rows, treated = "Drug")), want)
  rows$z <- haven::labelled(c("D", "P")[unclass(rows$z)], c(Drug = "D", Placebo = "P"))
  expect_identical(coef(plain(rows, treated = "Drug")), want)
})

test_that("dates are days by their own clock", {
  rows <- study()
  days <- as.Date("2024-01-01") + 0:399
  for (day in list(days, as.POSIXct(paste(days, "00:30"), tz = "Pacific/Auckland"))) {
    rows$day <- day
    expect_identical(nobs(plain(rows, where = ~ day >= "2024-02-01")), 400L - 31L)
  }
  rows$stay <- days - days[1]
  expect_identical(nobs(plain(rows, where = ~ stay < 100)), 100L)
})

test_that("long ids stay apart", {
  skip_if_not_installed("bit64")
  rows <- study()
  rows$site <- bit64::as.integer64(2)^60L + rep(1:200, 2)
  expect_identical(plain(rows, cluster_by = "site")$data$clusters, 200L)
})

test_that("only a column that is used must be fit for it", {
  rows <- study()
  rows$lists <- as.list(1:400)
  rows$pair <- matrix(0, 400, 2)
  rows$words <- as.character(rows$s)
  rows$x1 <- scale(rows$x1)
  expect_identical(nobs(plain(rows)), 400L)
  expect_error(plain(rows, "lists"), "of the type list")
  expect_error(plain(rows, "pair"), "of the type matrix")
  expect_error(strataboot(rows, "z", "words", "y"), "holds categories or text")
  rows$y[3] <- Inf
  expect_error(plain(rows), "row 3, column \"y\"")
})
