quick <- function(rows, post = "s", ...) strataboot(rows, "z", post, "y", "x1", learn = "off", reps = 0, ...)
quiet <- function(...) suppressWarnings(quick(...))
shown <- function(x) paste(utils::capture.output(print(x)), collapse = "\n")

expect_plots <- function(fit, ...) {
  withr::local_pdf(NULL)
  testthat::expect_silent(plot(fit, ...))
  testthat::expect_silent(print(ggplot2::autoplot(fit, ...)))
}

test_that("the strata are the command line's, and come first in print", {
  rows <- binary_study()
  fit <- quiet(rows, copula = "monotone")
  expect_same(fit$strata, from_command_line(rows, "--covariates x1 --learn off --reps 0 --copula monotone", "strata"))
  expect_identical(fit$trait$strata$term, c("never-takers", "compliers", "always-takers"))
  expect_identical(lapply(quiet(rows, trait = "none")$trait$strata, mode), lapply(fit$trait$strata, mode))
  expect_match(shown(fit), "(?s)under monotonicity.*compliers.*Coefficients", perl = TRUE)
  expect_false(grepl("rho =", shown(fit)))
  expect_match(shown(summary(fit)), "compliers")
  expect_identical(nrow(tidy(fit)), nrow(fit$estimates))
  expect_identical(nrow(tidy(fit, component = "strata", estimator = "eif", target = "share")), 3L)
  expect_plots(fit)
  expect_plots(fit, "strata")
  expect_plots(fit, "strata", trait = 1)
  expect_error(plot(quiet(study()), "strata"), "the fit has no strata")
})

test_that("under plackett rho is an odds ratio", {
  fit <- quiet(binary_study(), copula = "plackett", rho = c(1, 3, 9))
  expect_match(shown(fit), "(?s)odds ratio.*defiers \\(rho=9\\)", perl = TRUE)
  expect_plots(fit, "strata", target = "share")
  expect_identical(ggplot2::autoplot(fit)$labels$x, "rho (odds ratio)")
})

test_that("logicals, factors, text and labels are 0 and 1", {
  rows <- binary_study()
  want <- quiet(rows)$strata
  words <- c("dead", "alive")[rows$s + 1]
  labelled <- haven::labelled(2 - rows$s, c(yes = 1, no = 2))
  for (s in list(rows$s == 1, factor(rows$s), factor(words), words, labelled)) {
    expect_identical(quiet(replace(rows, "s", list(s)))$strata, want)
  }
  rows$s <- labelled
  expect_identical(quiet(rows)$data$post_values, c("no", "yes"))
  expect_identical(quiet(rows, ~ s < 2)$strata, want)
  rows$s <- factor(ifelse(words == "alive", "at work", "home"))
  expect_match(quiet(rows)$warnings, '1 where it is "home"', all = FALSE)
  recipe <- c("s:at work=0", "s:home=1")
  expect_error(quick(rows, copula = "monotone"), paste("recode =", deparse(recipe)), fixed = TRUE)
  expect_identical(quiet(rows, recode = c("s:at work=1", "s:home=0"))$strata, want)
})

test_that("labels that contradict their numbers can be overruled", {
  rows <- binary_study()
  want <- quiet(rows)$strata
  rows$s <- haven::labelled(rows$s, c(alive = 0, dead = 1))
  expect_match(quiet(rows)$warnings, "against its numbers", all = FALSE)
  expect_identical(quiet(rows, recode = c("s:alive=0", "s:dead=1"))$strata, want)
})

test_that("an ordered factor is 1, 2, 3", {
  rows <- study()
  rows$s <- cut(rank(rows$s), 3, c("low", "mid", "high"), ordered_result = TRUE)
  fit <- quiet(rows)
  expect_match(fit$warnings, '"low" = 1, "mid" = 2, "high" = 3', all = FALSE)
  expect_identical(fit$strata, quiet(transform(rows, s = as.integer(s)))$strata)
  expect_match(shown(fit), "(?s)Coefficients.*s1=3, s0=1", perl = TRUE)
  expect_error(quick(transform(rows, s = factor(s, ordered = FALSE))), "order its categories")
})

test_that("survivors need no outcome where S is 0", {
  rows <- binary_study()
  rows$y[rows$s == 0] <- NA
  expect_error(quick(rows), "`survivors = TRUE`", fixed = TRUE)
  fit <- quiet(rows, survivors = TRUE, rho = c(0, 0.5))
  expect_identical(nobs(fit), 400L)
  expect_identical(nrow(fit$trait$strata), 0L)
  expect_match(shown(fit), "always-survivors")
  expect_match(shown(summary(fit)), "always-survivors")
  expect_identical(nrow(glance(fit)), 1L)
  expect_plots(fit)
  expect_plots(fit, "strata")
})
