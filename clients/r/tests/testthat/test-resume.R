# Few replicates are warned of, and resuming says how many it has.
quiet <- function(code) suppressMessages(suppressWarnings(code))

test_that("an extended fit is the uninterrupted one", {
  rows <- study()
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(rows, file, row.names = FALSE)
  for (given in list(rows, file)) {
    fit <- quiet(strataboot(given, "z", "s", "y", ~ x1 + g, rho = c(0, 0.5), reps = 70, all = TRUE))
    want <- update(fit, reps = 200)
    expect_message(more <- resume_strataboot(fit, 200), "Carrying on")
    expect_same_fit(more, want)
    expect_identical(more$call, want$call)
    expect_identical(names(more), names(want))
    expect_same_fit(quiet(resume_strataboot(update(fit, level = 0.8), 200)), update(want, level = 0.8))
    expect_same_fit(quiet(resume_strataboot(more)), want)
  }
  expect_error(resume_strataboot(more, 100), "`reps` is the number to have in all", class = "strataboot_invalid")
  expect_error(resume_strataboot(rows), "`x` must be a fit")
})

test_that("data that have changed are refused, and those that have gone are asked for", {
  data <- study()
  fit <- strataboot(data, "z", "s", "y", reps = 200)
  original <- data
  data$y[7] <- data$y[7] + 1e-9
  expect_error(resume_strataboot(fit, 300), "not the same", class = "strataboot_invalid")
  rm(data)
  expect_error(resume_strataboot(fit, 300), "give them again as `data`", class = "strataboot_invalid")
  more <- quiet(resume_strataboot(fit, 300, original))
  expect_same_fit(update(more), more)
})

test_that("a folder is extended in place, and a fit writes only where it is told to", {
  rows <- study()
  withr::local_dir(withr::local_tempdir())
  fit <- strataboot(rows, "z", "s", "y", reps = 200, out = "first")
  want <- quiet(resume_strataboot(fit, 300))
  expect_identical(list.files(), "first")
  expect_same_fit(read_strataboot("first"), fit)
  expect_same_fit(quiet(resume_strataboot("first", 300, rows)), want)
  expect_same_fit(read_strataboot("first"), want)
  quiet(resume_strataboot(fit, 300, out = "second"))
  expect_same_fit(read_strataboot("second"), want)
})

test_that("a fit is returned though its folder cannot be written", {
  rows <- binary_study()
  fit <- quiet(strataboot(rows, "z", "s", "y", reps = 200))
  # Only the data show that the result has strata, so the file that is in their way is met at the end.
  dir <- withr::local_tempdir()
  writeLines("mine", file.path(dir, "strata.csv"))
  said <- capture_warnings(more <- suppressMessages(resume_strataboot(fit, 300, out = dir)))
  expect_match(said, "strata.csv", all = FALSE)
  expect_same_fit(more, quiet(update(fit, reps = 300)))
})

test_that("a survey design and imputations are resumed", {
  skip_if_not_installed("survey")
  skip_if_not_installed("mice")
  design <- survey::svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = input_rows())
  stack <- input_rows("imputed.csv")
  rows <- input_rows()[c("z", "s", "y", "x1", "x2")]
  rows$x1[1:40] <- NA
  imputed <- mice::mice(rows, m = 2, maxit = 1, seed = 1, printFlag = FALSE)
  for (given in list(subset(design, !(stratum == 3 & psu == 2)), split(stack, stack$.imp), imputed)) {
    dir <- withr::local_tempdir()
    fit <- quiet(strataboot(given, "z", "s", "y", ~ x1 + x2, density = "normal", reps = 30, out = dir))
    want <- quiet(update(fit, reps = 60, out = NULL))
    expect_same_fit(quiet(resume_strataboot(fit, 60)), want)
    expect_same_fit(quiet(resume_strataboot(dir, 60, given)), want)
  }
})

test_that("a Surv outcome is resumed, or asked for", {
  skip_if_not_installed("survival")
  rows <- input_rows()
  rows$fate <- survival::Surv(rows$days, rows$died)
  cause <- factor(rows$died * (1 + (rows$id %% 3 == 0)), 0:2, c("none", "relapse", "death"))
  several <- survival::Surv(rows$days, cause)
  dir <- withr::local_tempdir()

  fit <- quiet(strataboot(rows, "z", "s", "fate", ~x1, horizon = 300, density = "normal", reps = 30, out = dir))
  want <- quiet(update(fit, reps = 60, out = NULL))
  two <- rows
  two$other <- several
  expect_same_fit(quiet(resume_strataboot(fit, 60, two)), want)
  expect_error(resume_strataboot(dir, 60, two), "give it again as `outcome`", class = "strataboot_invalid")
  expect_error(resume_strataboot(dir, 60, two, outcome = "y"), "`outcome` must be a Surv")
  expect_same_fit(quiet(resume_strataboot(dir, 60, two, outcome = ~fate, out = withr::local_tempdir())), want)
  expect_same_fit(quiet(resume_strataboot(dir, 60, rows)), want)

  fit <- quiet(update(fit, outcome = several, event = "relapse"))
  want <- quiet(update(fit, reps = 60, out = NULL))
  expect_same_fit(quiet(resume_strataboot(fit, 60)), want)
  expect_error(resume_strataboot(dir, 60, rows), "give it again as `outcome`", class = "strataboot_invalid")
  expect_same_fit(quiet(resume_strataboot(dir, 60, rows, outcome = several)), want)
})

test_that("an interrupted run says how to go on, and is resumed", {
  skip_on_os("windows")
  reference()
  withr::local_dir(withr::local_tempdir())
  advice <- 'The work so far is kept. To go on: resume_strataboot("kept", data = data)'
  running <- "threads = 1, progress = TRUE)"
  said <- interrupted(paste("strataboot(trial, 'z', 's', 'y', reps = 4e4, out = 'kept',", running))
  expect_match(said, advice, fixed = TRUE)
  said <- interrupted(paste("resume_strataboot('kept', data = trial,", running))
  expect_match(said, advice, fixed = TRUE)
  expect_error(resume_strataboot("kept"), "give them again as `data`")
  expect_message(fit <- resume_strataboot("kept", 5000, trial), "Carrying on, with [1-9]")
  expect_same_fit(fit, strataboot(trial, "z", "s", "y", reps = 5000))
})

test_that("a cancelled job is resumed, and a fit is extended on a cluster", {
  rows <- study()
  addr <- local_cluster()
  withr::local_dir(withr::local_tempdir())
  dir.create("later")
  job <- analyse(rows, rho = 0, reps = 9e5, addr = addr, detach = TRUE, name = "later")
  eventually(function() job_status(job)$replicates$completed > 0)
  expect_identical(job_cancel(job)$state, "cancelled")
  fit <- quiet(resume_strataboot(strataboot_job("later", addr), 200, rows))
  expect_same_fit(fit, analyse(rows, rho = 0))
  want <- analyse(rows, rho = 0, reps = 300)
  again <- resume_strataboot(job, 300, rows, detach = TRUE)
  expect_identical(again, job)
  expect_same_fit(job_result(again), want)
  expect_same_fit(job_result(quiet(resume_strataboot(fit, 300, rows, addr = addr, detach = TRUE))), want)
})
