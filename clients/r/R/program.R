program_file <- function() if (.Platform$OS.type == "windows") "coordinator.exe" else "coordinator"

user_program <- function() file.path(tools::R_user_dir("strataboot", "data"), program_file())

strataboot_program <- function(required = TRUE) {
  named <- getOption("strataboot.program", Sys.getenv("STRATABOOT_PROGRAM"))
  places <- if (nzchar(named)) {
    named
  } else {
    own <- system.file("bin", program_file(), package = "strataboot")
    c(own, user_program(), Sys.which(c("strataboot", "coordinator")))
  }
  found <- places[file.exists(places) & !dir.exists(places)]
  if (length(found) > 0) {
    return(normalizePath(found[[1]]))
  }
  if (required && nzchar(named)) {
    fail("there is no program at ", named, ", which strataboot.program or STRATABOOT_PROGRAM names", class = NULL)
  } else if (required) {
    fail("the strataboot program was not found; install it with install_strataboot()", class = NULL)
  }
  NULL
}

checksum <- function(path) {
  own <- get0("sha256sum", asNamespace("tools"))
  if (!is.null(own)) {
    return(unname(own(path)))
  }
  if (!requireNamespace("digest", quietly = TRUE)) {
    fail("checking the archive needs R 4.5, or the package digest", class = NULL)
  }
  digest::digest(file = path, algo = "sha256")
}

install_strataboot <- function(archive, sha256) {
  if (missing(sha256) || !isTRUE(grepl("^[[:xdigit:]]{64}$", sha256))) {
    fail("`sha256` must be the archive's checksum: its 64 digits in the release's SHA256SUMS")
  }
  dir <- tempfile("strataboot")
  dir.create(dir, mode = "0700")
  on.exit(unlink(dir, recursive = TRUE))
  if (grepl("^[a-z]+://", archive)) {
    utils::download.file(archive, file.path(dir, "archive.tar.gz"), mode = "wb", quiet = TRUE)
    archive <- file.path(dir, "archive.tar.gz")
  } else if (!file.exists(archive)) {
    fail("there is no file ", archive)
  }
  found <- checksum(archive)
  if (found != tolower(sha256)) {
    fail("the archive's checksum is ", found, ", not `sha256`; nothing was installed")
  }
  utils::untar(archive, exdir = dir)
  program <- Sys.glob(file.path(dir, "*", program_file()))
  if (length(program) != 1 || suppressWarnings(system2(program, "--version", stdout = FALSE, stderr = FALSE)) != 0) {
    fail("the archive holds no program that runs here; take the one for this system and processor")
  }
  target <- user_program()
  dir.create(dirname(target), recursive = TRUE, showWarnings = FALSE)
  staged <- paste0(target, ".new")
  if (!file.copy(program, staged, overwrite = TRUE) || !file.rename(staged, target)) {
    fail("could not write ", target, class = NULL)
  }
  invisible(target)
}
