test_that("each class of numbers is read as the numbers that it stands for", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  skip_if_not_installed("lubridate")
  whole <- input_rows()$days
  day <- as.Date(whole, origin = "1970-01-01")
  midnight <- as.POSIXct(format(day), tz = "America/New_York")
  want <- by_column(as.numeric(whole))
  classes <- list(
    integer = whole, AsIs = I(whole), matrix = cbind(whole), array = array(whole), ts = stats::ts(whole),
    Date = day, IDate = structure(whole, class = c("IDate", "Date")),
    POSIXct = midnight, POSIXlt = as.POSIXlt(midnight),
    difftime = as.difftime(whole, units = "mins"), hms = hms::hms(whole),
    Duration = lubridate::dseconds(whole), Period = lubridate::seconds_to_period(whole),
    integer64 = bit64::as.integer64(whole),
    haven_labelled = haven::labelled(whole, c(First = 1L)), haven_labelled_spss = haven::labelled_spss(whole),
    labelled = structure(whole, label = "Days", class = c("labelled", "integer"))
  )
  for (name in names(classes)) {
    expect_identical(by_column(classes[[name]]), want, label = name)
  }
})

test_that("each class of categories is read as them", {
  words <- rep_len(c("a", "b", "c"), 300)
  want <- by_column(words)
  expect_length(want, 3)
  for (values in list(factor(words), ordered(words), I(words), noquote(words), rep_len(c("1", "2", "30"), 300))) {
    expect_identical(by_column(values), want)
  }
  expect_identical(by_column(words == "b"), by_column(as.numeric(words == "b")))
})

test_that("any other class is refused by name", {
  skip_if_not_installed("lubridate")
  whole <- input_rows()$days
  classes <- list(
    list = as.list(whole), complex = whole + 1i, raw = as.raw(whole %% 256), matrix = cbind(whole, whole),
    data.frame = data.frame(whole), roman = utils::as.roman(whole), numeric_version = numeric_version(paste(whole)),
    yearmon = structure(2020 + whole / 12, class = "yearmon"), unheard_of = structure(whole, class = "unheard_of"),
    Interval = lubridate::interval(Sys.Date(), Sys.Date() + whole)
  )
  for (name in names(classes)) {
    expect_error(by_column(classes[[name]]), paste0('"v" is of the type ', name))
  }
})

test_that("a Period is all of its seconds", {
  skip_if_not_installed("lubridate")
  rows <- input_rows("durations.csv")
  rows$sleep <- lubridate::hms(rows$sleep)
  fit <- quickly(rows, "sleep")
  expect_equal(c(coef(fit)[["s1"]], average_effect(fit, "E(S)")$estimate), c(0.00117, 1453.8), tolerance = 1e-4)
})

read_by_haven <- function(path) {
  switch(tools::file_ext(path),
    dta = haven::read_dta(path, encoding = if (grepl("untranslated", path)) "windows-1252"),
    xpt = haven::read_xpt(path),
    haven::read_sav(path, user_na = TRUE)
  )
}

test_that("a file and the frame that haven makes of it give the same estimates", {
  skip_if_not_installed("haven")
  files <- list.files(input(""), "[.](dta|sav|xpt)$", full.names = TRUE)
  expect_gte(length(files), 14)
  for (path in files) {
    frame <- read_by_haven(path)
    roles <- names(frame)[1:3]
    if (basename(path) == "cnsr.xpt") {
      roles[[3]] <- "days"
    }
    estimates <- function(data, covariate) {
      suppressWarnings(strataboot(data, roles[[1]], roles[[2]], roles[[3]], covariate, reps = 0))$estimates
    }
    for (covariate in c(list(NULL), setdiff(names(frame), c(roles, "arm")))) { # arm repeats the treatment
      got <- estimates(frame, covariate)
      expect_equal(got, estimates(path, covariate), tolerance = 1e-8, label = paste(basename(path), covariate))
    }
  }
})
