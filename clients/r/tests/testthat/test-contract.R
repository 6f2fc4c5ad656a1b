# The package keeps all that the release had, in the same order. The lists came from the released package.

expect_released <- function(now, name) {
  lines <- grep("^(#|$)", readLines(testthat::test_path("contract-8f3f4c5", name)), value = TRUE, invert = TRUE)
  opens <- startsWith(lines, "[")
  headings <- gsub("^\\[|\\]$", "", lines[opens])
  released <- split(lines[!opens], headings[cumsum(opens)][!opens])
  testthat::expect_gt(length(released), 0)
  for (heading in names(released)) {
    kept <- intersect(now[[heading]], released[[heading]])
    testthat::expect_identical(kept, released[[heading]], label = heading, expected.label = "the release's")
  }
}

test_that("the released names and arguments remain", {
  expect_released(describe_names(), "names.txt")
})

test_that("the released components and columns remain", {
  addr <- local_cluster()
  expect_released(describe_values(study(), addr), "values.txt")
})
