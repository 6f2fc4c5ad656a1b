test_that("labels come from the call and from the frame, and can be changed without refitting", {
  fit <- labelled_fit()
  expect_identical(fit$words$title, "How the effect of the drug on Blood pressure varies with the dose")
  other <- update(fit, label = c(outcome = "pain"))
  expect_identical(other$words$title, "How the effect of the drug on pain varies with the dose")
  expect_identical(other$estimates, fit$estimates)
})

test_that("printing gives the answer, and each coefficient's interval", {
  fit <- labelled_fit()
  said <- printed(fit)
  expect_match(said, fit$answer[1], fixed = TRUE)
  row <- sub(".* rho=0.3 +([^r]*) rho=0.6.*", "\\1", said)
  numbers <- as.numeric(regmatches(row, gregexpr("-?[0-9.]+", row))[[1]])
  expect_equal(numbers, c(rbind(coef(fit, rho = 0.3), t(confint(fit, rho = 0.3)))), tolerance = 0.01)
})

test_that("a fit is a data frame of its estimates", {
  fit <- labelled_fit()
  expect_identical(as.data.frame(fit), as.data.frame(tidy(fit)))
  expect_identical(data.frame(fit)$estimate, fit$estimates$estimate)
  expect_identical(unique(as.data.frame(fit, rho = 0.3)$rho), 0.3)
})

test_that("every plot has the study's words, or else the user's", {
  fit <- labelled_fit(change_bins = 0, curve = "s1")
  expect_true("the dose with treatment (s1)" %in% drawn_text(plot(fit, "curve", rho = 0.3)))
  expect_true("Effect on Blood pressure" %in% drawn_text(plot(fit, "bins")))
  expect_true("Age" %in% drawn_text(plot(fit, "diagnostics")))
  for (type in c("sensitivity", "bins", "curve", "trait", "surface", "diagnostics")) {
    text <- drawn_text(plot(fit, type, main = "Above", xlab = "Across", ylab = "Up"))
    expect_true(all(c("Above", "Across", "Up") %in% text), info = type)
    drawn <- ggplot2::autoplot(fit, type, main = "Above", xlab = "Across", ylab = "Up")
    expect_identical(drawn$labels[c("title", "x", "y")], list(title = "Above", x = "Across", y = "Up"))
  }
})

test_that("a saved folder records the call and the version, and has the pieces for a paper", {
  rows <- study()
  folder <- withr::local_tempdir()
  write_strataboot(strataboot(rows, "z", "s", "y", ~x1, reps = 0, density = "normal"), folder)
  expect_true(all(c("methods.md", "tables.rtf", "tables.tex") %in% list.files(folder)))
  recorded <- readLines(file.path(folder, "analysis.yaml"))
  expect_match(recorded, "strataboot(data = rows, treatment = \"z\"", fixed = TRUE, all = FALSE)
  expect_match(recorded, "numerical version", all = FALSE)
})

test_that("the citation has the paper and a year", {
  cited <- citation("strataboot")
  expect_identical(cited[[1]]$doi, "10.1093/jrsssb/qkaf049")
  expect_match(unlist(cited$year), "^20[0-9]{2}$")
})
