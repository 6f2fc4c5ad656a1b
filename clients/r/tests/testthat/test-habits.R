base_coefficients <- c(0.04815, 2.1055, -1.1576)

test_that("the user's decimal mark changes no number", {
  rows <- input_rows()
  withr::local_options(OutDec = ",")
  words <- transform(rows, s = replace(as.character(round(s * 100)), 1:5, "None"))
  fit <- quickly(words, recode = list(s = c(None = 0.5)), decimal = ".", rho = 0.5)
  halves <- transform(rows, s = replace(round(s * 100), 1:5, 0.5))
  expect_identical(fit$estimates, quickly(halves, rho = 0.5)$estimates)
  expect_no_warning(capture.output(print(fit)))
  expect_identical(getOption("OutDec"), ",")
})

test_that("a numeric locale with a comma changes no number", {
  rows <- input_rows()
  want <- unname(confint(quickly(rows, rho = 0.5)))
  withr::defer(suppressWarnings(Sys.setlocale("LC_NUMERIC", "C")))
  skip_if(suppressWarnings(Sys.setlocale("LC_NUMERIC", "de_DE.UTF-8")) == "", "there is no German locale")
  expect_equal(unname(coef(quickly(rows))), base_coefficients, tolerance = 1e-4)
  expect_identical(unname(confint(quickly(rows, rho = 0.5))), want)
  expect_identical(Sys.getlocale("LC_NUMERIC"), "de_DE.UTF-8")
})

test_that("other tools' formulas are taken as they were meant, or refused by name", {
  rows <- input_rows()
  expect_error(quickly(rows, post = s ~ x1), "`post` takes a name or a one-sided formula, such as ~s")
  expect_error(quickly(rows, outcome = y ~ x1 + x2), "`outcome` takes a name or a one-sided formula")
  two_stages <- input_rows("two-stage.csv")
  expect_error(quickly(two_stages, covariates = ~x1, cluster_by = ~ school + pupil), "first stage of sampling alone")
  expect_error(quickly(rows, stratify_by = ~ z + psu), "a value for each stratum")
  expect_error(quickly(rows, covariates = ~ ns(x1, 3) + x2), "belong in a model's formula, such as that of `outcome_m")
  expect_error(quickly(rows, covariates = ~ scale(x1)), "give the column itself")
  expect_identical(nobs(quickly(rows, where = ~ stratum %in% 1:5)), 150L)
})

test_that("a printed fit says what was taken as treated and as the event", {
  fit <- quickly(input_rows(), outcome = "days", status = "died", horizon = 300)
  expect_output(print(fit), "effect of z on the risk of died by day 300.*Treated: z = 1. Event: died = 1.")
  fit$words <- NULL # as an earlier release saved it
  expect_output(print(fit), "effect of z on the risk by days = 300.*Treated: z = 1. Event: died = 1.")
})

test_that("a code that may mean its opposite stops the analysis", {
  skip_if_not_installed("haven")
  rows <- input_rows()
  timed <- function(data, ...) quickly(data, outcome = "days", horizon = 300, ...)
  expect_error(timed(haven::read_xpt(input("cnsr.xpt")), status = "CNSR"), "event = .?0.* or .*event = .?1")
  rows$flag <- structure(1 - rows$died, label = "Status (1 = censored, 0 = died)")
  expect_error(timed(rows, status = "flag"), "its description")
  rows$flag <- haven::labelled(1 - rows$died, c(Dead = 0, Alive = 1))
  expect_error(timed(rows, status = "flag"), "its labels say the opposite")
  expect_identical(coef(timed(rows, status = "flag", event = "Dead")), coef(timed(rows, status = "died")))
  rows$z <- haven::labelled(1 - rows$z, c(Drug = 0, Placebo = 1))
  expect_error(quickly(rows), "its labels say the opposite")
  expect_equal(unname(coef(quickly(rows, treated = "Drug"))), base_coefficients, tolerance = 1e-4)
})

test_that("the recipes that refusals offer can be run", {
  skip_if_not_installed("haven")
  skip_if_not_installed("foreign")
  skip_if_not_installed("readxl")
  d <- input_rows()
  withr::local_dir(withr::local_tempdir())
  follow <- function(file, pattern) {
    said <- conditionMessage(expect_error(quickly(file)))
    unlink("data.csv")
    eval(str2lang(regmatches(said, regexpr(pattern, said))))
  }
  saveRDS(d, "data.rds")
  save(d, file = "data.RData")
  foreign::write.dta(d, "data.dta", version = 6)
  for (file in c("data.rds", "data.RData", "data.dta")) {
    follow(file, "write[.]csv.*FALSE[)]")
    expect_identical(coef(quickly("data.csv")), coef(quickly(d)))
  }
  foreign::write.dta(d, "stata-7.dta", version = 7)
  expect_identical(coef(quickly("stata-7.dta")), coef(quickly(d)))
  file.copy(readxl::readxl_example("type-me.xls"), "data.xls")
  follow("data.xls", "write[.]csv.*FALSE[)]")
  expect_match(command("describe data.csv")[[1]], "rows, 2 columns")
  file.copy(system.file("examples", "iris.sas7bdat", package = "haven"), "data.sas7bdat")
  follow("data.sas7bdat", 'haven::write_dta.*"data.dta"[)]')
  expect_match(command("describe data.dta")[[1]], "150 rows, 5 columns")
})
