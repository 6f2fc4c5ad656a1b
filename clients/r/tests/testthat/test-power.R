test_that("the power is that of the pilot's error, scaled to the rows", {
  fit <- suppressWarnings(analyse(study(), rho = 0.3, interval = "normal"))
  plan <- power_strataboot(fit, value = c(s1 = 0.2), n = c(400, 1600))
  rows <- as.data.frame(plan)
  expect_identical(unique(rows$term), "s1")
  expect_identical(rows$trait, c(0, 0, 1, 1))
  shift <- 0.2 / sqrt(vcov(fit)["s1", "s1"]) * c(1, 2)
  expect_equal(rows$power[1:2], pnorm(shift - qnorm(0.975)) + pnorm(-shift - qnorm(0.975)))
  expect_output(print(plan), "rows needed")
  expect_true(all(c("s1 (trait=1)", "power (%)") %in% drawn_text(plot(plan))))
})

test_that("its advice and its errors name arguments", {
  fit <- suppressWarnings(analyse(study(), rho = 0.3))
  expect_output(print(power_strataboot(fit)), "`value = ")
  expect_error(power_strataboot(fit, value = 0.2), "must name its terms")
  expect_error(power_strataboot(fit, value = c(s2 = 0.2)), "`value`: the effect has no term")
})
