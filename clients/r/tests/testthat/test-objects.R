# Three imputations are warned of, as too few.
pooled <- function(...) suppressWarnings(quickly(...))

test_that("a Surv is a time and a status", {
  skip_if_not_installed("survival")
  rows <- input_rows()
  timed <- function(outcome, ...) quickly(rows, outcome = outcome, horizon = 300, ...)$estimates
  want <- timed("days", status = "died")
  rows$fate <- survival::Surv(rows$days, rows$died + 1) # coded 1 and 2
  for (outcome in list(~ Surv(days, died), ~ survival::Surv(days, died == 1), "fate", ~fate, rows$fate)) {
    expect_identical(timed(outcome), want)
  }
  expect_error(timed("fate", status = "died"), "`status` cannot be given with a Surv outcome")
  expect_error(timed(survival::Surv(rows$days / 2, rows$days, rows$died)), "late entry")
  expect_error(quickly(rows, covariates = "fate"), "of the type Surv")
  upturned <- survival::Surv(rows$days, factor(c("Dead", "Alive")[2 - rows$died], c("Dead", "Alive")))
  expect_error(timed(upturned), 'has "Alive" as an event')

  rows$cause <- factor(rows$died * (1 + (rows$id %% 3 == 0)), 0:2, c("none", "relapse", "death"))
  several <- survival::Surv(rows$days, rows$cause)
  expect_error(timed(several), 'has the events "relapse", "death"; name one')
  want <- timed("days", status = "cause", event = "relapse", competing = "death")
  expect_identical(timed(several, event = "relapse"), want)
})

test_that("a survey design, and a subset of one, give the errors of svyglm", {
  skip_if_not_installed("survey")
  design <- function(rows, ids = ~psu, ...) survey::svydesign(ids, weights = ~w, nest = TRUE, data = rows, ...)
  whole <- design(input_rows(), strata = ~stratum)
  domain <- input_rows("survey-domain.csv")
  for (own in list(
    whole,
    subset(whole, !(stratum == 3 & psu == 2)),
    subset(design(domain, strata = ~stratum), urban == 1),
    subset(design(domain, ~1, strata = ~stratum), urban == 1),
    design(transform(input_rows("two-stage.csv"), w = 1), ~ school + pupil)
  )) {
    got <- average_effect(suppressWarnings(quickly(own, covariates = NULL)))
    want <- summary(survey::svyglm(y ~ z, own))$coefficients["z", 1:2]
    expect_equal(c(got$estimate, got$eif_std_error), unname(want), tolerance = 1e-6)
  }
  expect_no_warning(quickly(subset(design(input_rows(), ~1), x1 > 0)))
  expect_error(quickly(whole, sampling_weights = "w"), "cannot be given with a survey design")
  expect_error(quickly(survey::as.svrepdesign(whole)), "is a svyrep.design")
})

test_that("imputations may be a mids, an imputationList or a list of frames", {
  skip_if_not_installed("mice")
  skip_if_not_installed("mitools")
  stack <- input_rows("imputed.csv")
  want <- pooled(stack, imputation = ".imp", id = ".id")
  expect_equal(unname(coef(want))[2:3], c(1.993, -1.267), tolerance = 1e-3)
  frames <- split(stack, stack$.imp)
  bare <- lapply(frames, function(frame) frame[!startsWith(names(frame), ".")])
  for (data in list(frames, bare, mitools::imputationList(bare))) {
    expect_identical(pooled(data)$estimates, want$estimates)
  }
  expect_error(quickly(frames, where = ~ x1 > 0), "`where` uses a column that was imputed")
  expect_error(quickly(list(bare[[1]], bare[[2]][-1])), "their columns differ")

  rows <- input_rows()[c("z", "s", "y", "x1", "x2")]
  rows$x1[1:40] <- NA
  imputed <- mice::mice(rows, m = 3, maxit = 1, seed = 1, printFlag = FALSE)
  long <- mice::complete(imputed, "long")
  for (data in list(imputed, mice::complete(imputed, "all", include = TRUE))) {
    expect_identical(pooled(data)$estimates, pooled(long, imputation = ".imp", id = ".id")$estimates)
  }
  halves <- split(input_rows(), rep(1:2, 150))
  expect_match(capture_warnings(quickly(halves)), "not the same people", all = FALSE)
})

test_that("mice::pool() is right, or stops", {
  skip_if_not_installed("mice")
  stack <- input_rows("imputed.csv")
  fits <- lapply(split(stack, stack$.imp), quickly)
  by_mice <- summary(mice::pool(fits))
  want <- pooled(stack, imputation = ".imp", id = ".id")
  expect_equal(by_mice$estimate, unname(coef(want)))
  expect_equal(by_mice$std.error, unname(sqrt(diag(vcov(want)))), tolerance = 1e-6)
  expect_identical(nrow(tidy(fits[[1]])), 27L)
  expect_error(mice::pool(lapply(split(stack, stack$.imp), quickly, rho = c(0, 0.5))), "pooling would average")
})
