\name{install_strataboot}
\alias{install_strataboot}
\alias{strataboot_program}
\title{Find or Install the Program}
\description{
The package does its work through the strataboot program. The package for a platform has that inside, and so does one
that was installed from the repository where Go was present. For the source package, install it from a release archive.
}
\usage{
install_strataboot(archive, sha256)
strataboot_program(required = TRUE)
}
\arguments{
  \item{archive}{the path or URL of the release archive for this system, such as \code{strataboot-linux-
    amd64.tar.gz}.}
  \item{sha256}{its checksum, from the release's \code{SHA256SUMS}. Nothing is unpacked unless it matches.}
  \item{required}{whether it is an error if there is no program.}
}
\details{
The program is the one named by the option \code{strataboot.program} or the variable \code{STRATABOOT_PROGRAM}; or else the first
of the package's own, the one that was installed in \code{tools::R_user_dir("strataboot")}, and \code{strataboot} or \code{coordinator}
on the \code{PATH}.
}
\value{
The program's path; \code{NULL} if there is none and none is required.
}
\examples{
\dontshow{if (!is.null(strataboot_program(required = FALSE))) withAutoprint(\{}
strataboot_program()
\dontshow{\})}
}
