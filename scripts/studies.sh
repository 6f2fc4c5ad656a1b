#!/usr/bin/env bash
# Runs the simulations that docs/coverage.md reports, into results/studies or the
# folder given. Further arguments, such as --addr, go to every run.
set -euo pipefail
out=${1:-results/studies}
shift || true
extra=("$@")

study() {
  local name=$1
  shift
  echo "== $name"
  "${COORDINATOR:-bin/coordinator}" simulate --samples 500 --out "$out/$name" "$@" "${extra[@]}"
}

study coverage-kernel --regime 1,2,3 --n 500 --rho 0.5 --reps 399 --density kernel
study coverage-location-scale --regime 1,2,3 --n 5000 --rho 0.5 --reps 399 --density location-scale
study coverage-clustered --regime clustered --n 2000 --rho 0.5 --reps 399 --density location-scale
for density in kernel location-scale; do
  study "tables-$density" --regime 1,2,3 --n 200,500,1000,2000 --rho 0,0.2,0.5 --density "$density"
done
for density in normal location-scale kernel; do
  study "wrong-$density" --regime skewed,zeros,nonadditive --n 1000 --rho 0.5 --reps 199 --samples 200 --density "$density"
done
