test_that("every option is an argument", {
  # R CMD check holds the help page to the arguments.
  help <- command("submit --help-all")
  flags <- regmatches(help, regexpr("(?<=^ {6}--)[a-z0-9-]+", help, perl = TRUE))
  expect_gt(length(flags), 60)
  expect_setequal(names(formals(strataboot)), c(chartr("-", "_", flags), "progress"))
})

test_that("it gives the command line's numbers", {
  rows <- study()
  expect_same(analyse(rows)$estimates, from_command_line(rows, usual_flags))
  expect_identical(analyse(rows[c("z", "s", "y", "x1", "x2", "g")], ~.)$estimates, analyse(rows)$estimates)
  fit <- suppressWarnings(analyse(
    rows, ~ x1 + I(x2 / 3),
    model = ~ s1 * s0, where = ~ g != "a", at = data.frame(s1 = c(1, 0.1), s0 = 0), na = c(x1 = 99), density = "normal"
  ))
  flags <- c(
    "--covariates 'x1,I(x2/3)' --rho 0:0.6:0.3 --reps 200 --model 's1*s0' --where 'g != \"a\"'",
    "--at s1=1,s0=0 --at s1=0.1,s0=0 --density normal"
  )
  expect_same(fit$effects, from_command_line(rows, flags, "effects"))
  expect_identical(fit$spec$na, "x1=99")
})

test_that("a cluster gives them too, and a detached job can be picked up", {
  rows <- study()
  addr <- local_cluster()
  want <- from_command_line(rows, usual_flags)
  expect_message(fit <- analyse(rows, addr = addr), "Submitted job")
  expect_same(fit$estimates, want)
  job <- analyse(rows, addr = addr, detach = TRUE, name = "later")
  expect_same(job_result(strataboot_job("later", addr))$estimates, want)
  expect_identical(job_status(job)$state, "done")
  endless <- analyse(rows, rho = 0, reps = 9e5, addr = addr, detach = TRUE)
  job_cancel(endless)
  expect_error(job_result(endless), "cancelled", class = "strataboot_error")
})

test_that("the methods read the result", {
  rows <- study()
  fit <- analyse(rows)
  own <- tidy(fit, estimator = "eif", target = "tau", rho = 0.3)
  expect_identical(coef(fit, rho = 0.3), setNames(own$estimate, c("(Intercept)", "s1", "s0")))
  expect_identical(coef(fit)["rho=0.3", ], coef(fit, rho = 0.3))
  expect_identical(confint(fit, "s1")["s1 (rho=0.3)", ], c("2.5 %" = own$conf.low[2], "97.5 %" = own$conf.high[2]))
  expect_equal(vcov(fit)[, , "rho=0.3"], cov(replicates(fit, rho = 0.3)), tolerance = 1e-10)
  expect_identical(names(own)[1:6], c("term", "estimate", "std.error", "p.value", "conf.low", "conf.high"))
  expect_identical(nrow(tidy(fit)), 81L)
  expect_equal(c(nobs(fit), glance(fit)$reps), c(400, 200))
  expect_lt(glance(analyse(rows, rho = 0.5))$p.value, 0.01)
  again <- update(fit, level = 0.8, interval = "bc")
  expect_same(again$estimates, from_command_line(rows, c(usual_flags, "--level 0.8 --interval bc")))
  expect_identical(confint(fit, level = 0.8, interval = "bc"), confint(again))
  expect_output(print(fit), "rho=0.6")
  expect_output(print(summary(fit)), "`all = TRUE` adds")
  expect_error(coef(fit, rho = 0.5), "must be among 0, 0.3, 0.6")
  expect_identical(nobs(update(strataboot(rows, "z", "s", "y", reps = 0), where = ~ x1 > 0)), sum(rows$x1 > 0))
})

test_that("without replicates the intervals are analytic", {
  fit <- analyse(study(), rho = 0.5, reps = 0)
  expect_equal(confint(fit, level = 0.9), confint.default(fit, level = 0.9))
  expect_identical(dim(replicates(fit)), c(0L, 3L))
  expect_error(vcov(fit, "tp+pd"), "no covariance")
})

test_that("predicting equals asking beforehand", {
  strata <- data.frame(s1 = c(0.5, 0.1), s0 = c(0, 0.2), g = factor(c("b", "a")))
  fit <- analyse(study(), model = ~ ns(s1, 2) + s0 + g, at = strata)
  asked <- tidy(fit, estimator = "eif", target = "tau", component = "effects")
  columns <- c("rho", "estimate", "std.error", "conf.low", "conf.high", "band.low", "band.high")
  got <- predict(fit, strata)
  expect_identical(as.list(got[got$row == 2, columns]), as.list(asked[asked$term == "s1=0.1,s0=0.2,g=a", columns]))
  expect_error(predict(fit, data.frame(s1 = 0, s0 = 0, g = "q")), "whose levels are")
})

test_that("a fit is saved and loaded", {
  fit <- analyse(study())
  dir <- withr::local_tempdir()
  saveRDS(fit, file.path(dir, "fit.rds"))
  write_strataboot(readRDS(file.path(dir, "fit.rds")), file.path(dir, "kept"))
  expect_identical(confint(read_strataboot(file.path(dir, "kept"), level = 0.9)), confint(fit, level = 0.9))
  expect_match(paste(readLines(write_report(fit, file.path(dir, "report.html"))), collapse = ""), "<html")
  expect_error(write_strataboot(fit, dir), "would be lost")
})

test_that("plots draw the estimates", {
  fit <- suppressWarnings(analyse(study(), change_bins = 0, curve = "s1"))
  withr::local_pdf(NULL)
  for (type in c("sensitivity", "bins", "curve")) {
    expect_silent(plot(fit, type))
    expect_silent(plot(fit, type, rho = 0.3))
  }
  skip_if_not_installed("ggplot2")
  in_steps <- as.vector(coef(fit)) * rep(c(1, 0.1, 0.1), each = 3)
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(fit), 4)$y, in_steps)
  expect_silent(print(ggplot2::autoplot(fit, "bins", rho = 0.3)))
})

test_that("messages are conditions, and name arguments", {
  rows <- study()
  expect_warning(analyse(rows, reps = 20), "`reps = 200`", class = "strataboot_warning")
  expect_error(analyse(rows, model_tau = ~ s1 + q), "`model_tau`: ", class = "strataboot_invalid")
  expect_error(analyse(rows, level = c(0.9, 0.95)), "`level`: it takes one value")
  expect_error(analyse(rows, rho = NA), "`rho` must be")
  expect_error(analyse(rows, ~ x1 * x2), "no interactions")
  expect_length(list.files(tempdir(), "^strataboot"), 0)
})

test_that("what R's users write out of habit is not misread", {
  rows <- study()
  rows$k <- rep(1:4, 100)
  fit <- suppressWarnings(strataboot(rows, "z", "s", "y", ~ x1 + factor(k), reps = 0, density = "normal"))
  more <- suppressWarnings(update(fit, covariates = ~ . + x2, model = ~ . + x2))
  expect_identical(list(more$spec$factors, more$spec$covariates), list("k", c("x1", "k", "x2")))
  expect_named(coef(more), c("(Intercept)", "s1", "s0", "x2"))
  expect_warning(tidy(fit, level = 0.8), "level")
  expect_error(analyse(rows, "x1 + x2"), "one by one")
  expect_error(analyse(rows, ~ x1 + x2^2), "within I")
  expect_error(analyse(rows, horizon = as.difftime(1, units = "weeks")), "plain number")
  expect_identical(suppressWarnings(analyse(rows, recode = list(g = c(a = "b"))))$spec$recode, "g:a=b")
})

test_that("a second variable has its grid in every method", {
  rows <- study()
  rows$t <- rows$s / 2 + sin(seq_len(nrow(rows)))
  fit <- suppressWarnings(analyse(rows, post2 = "t", rho2 = c(0, 0.5)))
  expect_same(fit$estimates, from_command_line(rows, c(usual_flags, "--post2 t --rho2 0,0.5")))
  terms <- c("(Intercept)", "s1", "s0", "t1", "t0")
  expect_identical(dimnames(coef(fit, rho = 0.3)), list(c("rho2=0", "rho2=0.5"), terms))
  one <- coef(fit, rho = 0.3, rho2 = 0.5)
  expect_equal(vcov(fit, rho = 0.3, rho2 = 0.5), stats::cov(replicates(fit, rho = 0.3, rho2 = 0.5)))
  there <- predict(fit, c(s1 = 1, s0 = 0, t1 = 0.5, t0 = 0), rho = 0.3, rho2 = 0.5)
  expect_equal(there$estimate, sum(one * c(1, 1, 0, 0.5, 0)))
  expect_identical(nrow(confint(fit, rho2 = 0)), 15L)
  expect_identical(unique(tidy(fit, rho2 = 0.5)$rho2), 0.5)
  expect_output(print(fit), "varies with s and t")
  expect_error(coef(analyse(rows), rho2 = 0), "needs a fit with `post2`")
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_identical(nrow(ggplot2::layer_data(ggplot2::autoplot(fit))), 30L)
  expect_identical(ggplot2::autoplot(fit, rho = 0)$labels$x, "rho2")
})

test_that("competing events, a landmark and a column of propensities are the command line's", {
  rows <- utils::read.csv(text = command("generate --design competing --n 600"))
  rows$chance <- 0.5 + (rows$x1 > 0) / 10
  flags <- "--covariates x1,x2 --reps 0 --status event --horizon 12 --event 1 --competing 2 --landmark 1"
  fit <- suppressWarnings(strataboot(
    rows, "z", "s", "y", ~ x1 + x2,
    reps = 0, status = "event", horizon = 12, event = 1, competing = 2, landmark = 1, propensity = ~chance
  ))
  expect_same(fit$estimates, from_command_line(rows, c(flags, "--propensity chance")))
  expect_match(printed(fit), "cumulative incidence of event = 1 from time 1 to time 12")
})
