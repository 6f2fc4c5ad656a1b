#!/usr/bin/env bash
# Builds the R source package into the folder that is given, and for each further argument, such as
# linux/amd64, a package with that platform's program inside.
set -euo pipefail
mkdir -p "$1"
out=$(cd "$1" && pwd)
shift
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

build() { CGO_ENABLED=0 go build -trimpath -ldflags="-s ${STRATABOOT_LDFLAGS:-}" -o "$1/" ./cmd/coordinator; }

# The vignette is run as the package is built.
build "$scratch/host"
(cd "$scratch" && STRATABOOT_PROGRAM=$scratch/host/coordinator R CMD build --no-manual "$root/clients/r")
name=$(basename "$scratch"/strataboot_*.tar.gz .tar.gz)
tar -xzf "$scratch/$name.tar.gz" -C "$scratch"
# These only build the program from a clone. On Windows, R runs configure.win with sh, which only Rtools has.
rm -r "$scratch"/strataboot/{configure,configure.win,tools}
tar -czf "$out/$name.tar.gz" -C "$scratch" strataboot
for platform in "$@"; do
  rm -rf "$scratch/strataboot/inst/bin"
  GOOS=${platform%/*} GOARCH=${platform#*/} build "$scratch/strataboot/inst/bin"
  tar -czf "$out/${name}_${platform%/*}-${platform#*/}.tar.gz" -C "$scratch" strataboot
done
