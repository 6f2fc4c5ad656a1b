#!/usr/bin/env bash
# Builds the R and Python packages for this machine, installs them outside the checkout, and
# runs "test" or "bench" on them with no Go on the PATH.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PYTHONDONTWRITEBYTECODE=1 MPLBACKEND=agg STRATABOOT_TEST_BIN=$scratch/bin
export STRATABOOT_TEST_INPUTS=$root/internal/cli/testdata/inputs
unset STRATABOOT_PROGRAM STRATABOOT_ADDR STRATABOOT_TLS_DIR

# R CMD check would otherwise ask CRAN for its index.
mkdir -p "$scratch/cran/src/contrib"
touch "$scratch/cran/src/contrib/PACKAGES"
echo "options(repos = c(CRAN = 'file://$scratch/cran'))" >"$scratch/profile.R"
export R_PROFILE_USER=$scratch/profile.R

platform=$(go env GOOS)/$(go env GOARCH)
CGO_ENABLED=0 go build -trimpath -o "$scratch/bin/" ./cmd/...
"$python" clients/python/backend.py "$scratch/dist"
scripts/r-package.sh "$scratch/dist" "$platform"
cd "$scratch"
# With a script to configure it, the package would need Rtools on Windows.
if tar -tzf dist/strataboot_*_*.tar.gz | grep configure; then exit 1; fi

# Go often shares a folder with everything else, so this PATH has links to all but it.
mkdir path
IFS=: read -ra folders <<<"$PATH"
for folder in "${folders[@]}"; do
  [ ! -d "$folder" ] || find "$folder/" -mindepth 1 -maxdepth 1 ! -name go ! -name coordinator ! -name strataboot -exec ln -s -t path {} + 2>/dev/null || true
done
without_go() { PATH=$scratch/path "$@"; }

install_python() { "$python" -m venv --system-site-packages "$1" && "$1/bin/pip" install --quiet --no-index "$2"; }
mkdir library
without_go install_python venv dist/*.whl
without_go R CMD INSTALL --library=library dist/strataboot_*_*.tar.gz

if [ "$1" = bench ]; then
  bin/coordinator generate --regime confounded --n 1000000 >million.csv
  venv/bin/python -W ignore - million.csv <"$root/clients/python/benchmark.py" # by its path it would import the source beside it
  R_LIBS=$scratch/library Rscript "$root/clients/r/tools/benchmark.R" million.csv
  exit
fi

echo "== pytest"
cp -R "$root/clients/python/tests" python-tests
without_go venv/bin/python -m pytest --quiet --tb short -W ignore::UserWarning python-tests

echo "== testthat"
# One test needs a locale whose decimal mark is a comma.
mkdir locales
localedef -i de_DE -f UTF-8 locales/de_DE.UTF-8 || true
cp -R "$root/clients/r/tests" r-tests
(cd r-tests && LOCPATH=$scratch/locales:/usr/lib/locale R_LIBS=$scratch/library without_go Rscript testthat.R)

echo "== R CMD check"
STRATABOOT_PROGRAM=$scratch/bin/coordinator without_go R CMD check --no-manual --no-tests dist/strataboot_*[0-9].[0-9].tar.gz
if grep -E 'ERROR|WARNING' strataboot.Rcheck/00check.log; then exit 1; fi

echo "== installing from a git URL"
mkdir repository from-git
(cd "$root" && git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c) | tar -x -C repository
git -C repository init --quiet
git -C repository add --all
git -C repository -c user.name=test -c user.email=test@example.org commit --quiet --message test
install_python git-venv "git+file://$scratch/repository#subdirectory=clients/python"
without_go git-venv/bin/python -c "
import strataboot
assert strataboot.fit(config='$root/examples/analysis.yaml', reps=0).nobs == 2000"
R_LIBS=$scratch/from-git Rscript -e "remotes::install_git('file://$scratch/repository', subdir = 'clients/r', git = 'external', dependencies = FALSE)"
R_LIBS=$scratch/from-git without_go Rscript -e "
stopifnot(startsWith(strataboot::strataboot_program(), normalizePath('from-git')))
stopifnot(nobs(strataboot::strataboot(config = '$root/examples/analysis.yaml', reps = 0)) == 2000)"
