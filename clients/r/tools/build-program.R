# An installation from the repository builds the program into the package, if Go is there.
# One from the source package has nothing to build it from, and does nothing.

# remotes leaves the rest of the repository behind, but says in DESCRIPTION where that was.
fetch_source <- function() {
  fields <- c("RemoteType", "RemoteUrl", "RemoteSha", "RemoteUsername", "RemoteRepo")
  remote <- as.list(read.dcf("DESCRIPTION", fields)[1, ])
  url <- remote$RemoteUrl
  if (identical(remote$RemoteType, "github")) {
    url <- sprintf("https://github.com/%s/%s", remote$RemoteUsername, remote$RemoteRepo)
  }
  if (is.na(url) || is.na(remote$RemoteSha)) {
    return(NULL)
  }
  dir <- tempfile()
  git <- function(...) system2("git", shQuote(c(...))) == 0
  if (!git("clone", "--quiet", "--", url, dir) || !git("-C", dir, "checkout", "--quiet", remote$RemoteSha)) {
    stop("the program's source could not be fetched from ", url)
  }
  dir
}

if (!dir.exists("inst/bin") && nzchar(Sys.which("go"))) {
  source_dir <- if (dir.exists("../../cmd/coordinator")) "../.." else fetch_source()
  if (!is.null(source_dir)) {
    message("Building the program with Go, which takes a few minutes the first time.")
    Sys.setenv(CGO_ENABLED = "0")
    target <- paste0(file.path(Sys.getenv("R_PACKAGE_DIR"), "bin"), "/")
    if (system2("go", shQuote(c("build", "-C", source_dir, "-trimpath", "-o", target, "./cmd/coordinator"))) != 0) {
      stop("the program could not be built")
    }
  }
}
