trait_tables <- c("estimates", "effects", "bins", "curves", "tests", "tipping_points")

modes <- function(fit, tables = trait_tables) lapply(fit$trait[tables], vapply, mode, "")

test_that("the trait share has the command line's numbers and sentences", {
  fit <- shaped(trait = c(0.5, 1))
  flags <- c(usual_flags, "--change-bins 0 --curve s1 --at s1=1,s0=0 --trait 0.5,1")
  want <- from_command_line(study(), flags, "trait")
  expect_named(fit$trait, c(append(trait_tables, "strata", 4), "headline"))
  for (table in trait_tables) {
    expect_same(fit$trait[[table]], want[[table]])
  }
  expect_identical(fit$trait$headline, want$headline)
})

test_that("a fit has a share of 1 by default, and prints its headline after the coefficients", {
  expect_silent(fit <- analyse(study()))
  expect_identical(unique(fit$trait$estimates$trait), 1)
  expect_match(fit$trait$headline, "only marks the person")
  expect_true(endsWith(printed(fit), paste(fit$trait$headline, collapse = " ")))
  expect_match(printed(summary(fit)), fit$trait$headline[1], fixed = TRUE)
  last <- c("tipping_points", "record", "text", "shown", "call", "trait", "strata", "words", "picture", "answer")
  for (own in list(fit, update(fit, level = 0.9))) {
    expect_identical(utils::tail(names(own), length(last)), last)
  }
})

test_that("with none the tables keep their columns, and the usual rows stay", {
  full <- shaped()
  none <- shaped(trait = "none")
  expect_identical(unname(vapply(none$trait[trait_tables], nrow, 0L)), integer(6))
  expect_identical(modes(none), modes(full))
  expect_identical(modes(analyse(study()), c("bins", "curves")), modes(full, c("bins", "curves")))
  expect_identical(tidy(none), tidy(full))
  expect_match(printed(none), "no analysis of the trait share, which `trait = 1` gives", fixed = TRUE)
  expect_identical(shaped(trait = FALSE)$trait, none$trait)
  expect_error(tidy(none, trait = 1), "no analysis of the trait share", class = "strataboot_invalid")
})

test_that("tidy picks shares, and a share of 0 gives the usual rows", {
  fit <- shaped(trait = "0:1:0.5", surface = 2)
  for (component in c("estimates", "effects", "bins", "curves")) {
    usual <- tidy(fit, estimator = "eif", target = "tau", component = component)
    # The average effects have no rho, and no share.
    got <- tidy(fit, component = component, trait = 0)
    expect_equal(as.list(got[names(usual)]), as.list(usual[!is.na(usual$rho), ]))
  }
  expect_identical(tidy(fit, rho = 0.3, trait = c(0.5, 1))$trait, rep(c(0.5, 1), each = 3))
  expect_error(tidy(fit, trait = 0.2), "`trait` must be among 0, 0.5, 1")
  expect_error(tidy(fit, component = "surface", trait = 1), "not given for the fit's surface")
})

test_that("a bad share is an error that names the argument", {
  rows <- study()
  expect_error(analyse(rows, trait = 2), "^`trait`: .* between 0 and 1", class = "strataboot_invalid")
  expect_error(analyse(rows, trait = "all"), "^`trait`: .* not a number", class = "strataboot_invalid")
  expect_error(analyse(rows, trait = NA), "`trait` must be", class = "strataboot_invalid")
})

test_that("predicting at a share equals asking beforehand", {
  strata <- data.frame(s1 = c(0.5, 0.1), s0 = c(0, 0.2))
  asked <- tidy(analyse(study(), at = strata, trait = c(0.5, 1)), component = "effects", trait = 0.5)
  fit <- analyse(study())
  got <- predict(fit, strata, trait = c(0.5, 1))
  expect_identical(got$s1, strata$s1[got$row])
  columns <- c("rho", "trait", "estimate", "std.error", "conf.low", "conf.high", "band.low", "band.high")
  expect_equal(
    as.list(got[got$row == 2 & got$trait == 0.5, columns]), as.list(asked[asked$term == "s1=0.1,s0=0.2", columns]),
    tolerance = 1e-6
  )
  expect_identical(setdiff(names(got), names(predict(fit, strata))), "trait")
  expect_error(predict(fit, strata, trait = -1), "^`trait`: .* between 0 and 1", class = "strataboot_invalid")
  expect_error(predict(fit, strata, target = "eta1", trait = 1), "`trait` is given only for eif")
})

test_that("plots go over rho and the trait share", {
  fit <- shaped(trait = c(0, 1))
  withr::local_pdf(NULL)
  for (type in c("sensitivity", "bins", "curve")) {
    expect_silent(plot(fit, type, trait = 0:1))
    expect_silent(plot(fit, type, trait = 1))
  }
  skip_if_not_installed("ggplot2")
  map <- ggplot2::autoplot(fit, trait = 0:1)
  expect_identical(nrow(unique(ggplot2::layer_data(map)[c("PANEL", "x", "y")])), 18L)
  expect_identical(ggplot2::autoplot(fit, rho = 0.3, trait = 0:1)$labels$x, "trait share")
  one <- ggplot2::autoplot(fit, trait = 1)
  expect_match(one$labels$y, "a trait share of 1")
  expect_setequal(ggplot2::layer_data(one, 4)$y, tidy(fit, trait = 1)$estimate * c(1, 0.1, 0.1))
})

test_that("a folder or a saved fit of an earlier release says that it has no such analysis", {
  reference()
  # The record is that of one-variable, in internal/cli/testdata/folders-8f3f4c5.
  # It is compressed because R CMD check would take it for an executable.
  packed <- withr::local_connection(gzfile(test_path("folder-8f3f4c5", "record.pb.gz"), "rb"))
  dir <- withr::local_tempdir()
  writeBin(readBin(packed, "raw", 1e6), file.path(dir, "record.pb"))
  stored <- suppressWarnings(read_strataboot(dir))
  expect_identical(nrow(stored$trait$estimates), 0L)
  saved <- stored
  saved$trait <- NULL
  saved$text <- "The tables.\n"
  says <- "earlier release, and has no analysis of the trait share"
  for (fit in list(stored, saved)) {
    expect_match(printed(fit), says)
    expect_match(printed(summary(fit)), says)
    expect_error(tidy(fit, trait = 1), says, class = "strataboot_invalid")
    expect_error(predict(fit, c(s1 = 1, s0 = 0), trait = 1), says, class = "strataboot_invalid")
  }
})
