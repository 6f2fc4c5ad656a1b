test_that("the program is installed from an archive only if its checksum is right", {
  skip_if_not_installed("digest")
  dir <- withr::local_tempdir()
  withr::local_envvar(R_USER_DATA_DIR = dir)
  withr::local_dir(dir)
  dir.create("release")
  file.copy(reference(), "release")
  utils::tar("release.tar.gz", "release", compression = "gzip", compression_level = 1, tar = "internal")
  expect_error(install_strataboot("release.tar.gz", strrep("0", 64)), "nothing was installed")
  expect_error(install_strataboot("release.tar.gz"), "`sha256` must be")
  expect_false(dir.exists(file.path(dir, "R")))
  sum <- digest::digest(file = "release.tar.gz", algo = "sha256")
  for (archive in c("release.tar.gz", paste0("file://", dir, "/release.tar.gz"))) {
    withr::local_options(strataboot.program = install_strataboot(archive, sum))
    expect_true(startsWith(strataboot_program(), normalizePath(dir)))
    expect_identical(nobs(strataboot(trial, "z", "s", "y", c("x1", "x2"), reps = 0)), 1000L)
  }
  withr::local_options(strataboot.program = "nowhere")
  expect_error(strataboot(trial, "z", "s", "y"), "no program at nowhere")
})

test_that("an interrupt stops the program, and leaves no file", {
  skip_on_os("windows")
  reference()
  dir <- withr::local_tempdir()
  code <- c(
    "library(strataboot)",
    "endless <- function() strataboot(trial, 'z', 's', 'y', reps = 9e5, threads = 1, progress = TRUE)",
    "tryCatch(endless(), interrupt = function(i) message('interrupted')); Sys.sleep(120)"
  )
  caller <- local_process(
    file.path(R.home("bin"), "Rscript"), c(rbind("-e", code)),
    stderr = "|", env = c("current", TMPDIR = dir, R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  )
  says <- function(text) function() grepl(text, caller$read_error(), fixed = TRUE)
  running <- function() processx::run("pgrep", c("-f", paste("bridge", dir)), error_on_status = FALSE)$status == 0
  folders <- function() Sys.glob(file.path(dir, "Rtmp*", "strataboot*"))
  eventually(says("%"))
  expect_true(running())
  expect_identical(format(file.mode(folders())), "700")
  caller$interrupt()
  eventually(says("interrupted"))
  expect_false(running())
  expect_length(folders(), 0)
})
