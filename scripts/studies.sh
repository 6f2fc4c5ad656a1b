#!/usr/bin/env bash
# Runs the simulations that docs/coverage.md reports, into results/studies or the
# folder given. Further arguments, such as --addr, go to every run.
set -euo pipefail
out=${1:-results/studies}
shift || true
extra=("$@")

# ONLY, if set, is a regular expression for the names of those to run.
study() {
  local name=$1
  shift
  [[ $name =~ ${ONLY:-} ]] || return 0
  echo "== $name"
  "${COORDINATOR:-bin/coordinator}" simulate --out "$out/$name" "$@" "${extra[@]}"
}

worlds=linear,shared,tight,products,by-factor,faint,curved,confounded,arch,compliance,income,bimodal,counts
effect=(--target tau --rho 0.5)

study worlds-10000 --regime $worlds --n 10000 --samples 100 --reps 199 "${effect[@]}"
study compliance --regime compliance --n 10000 --samples 200 --reps 199 "${effect[@]}"
study large --regime products,by-factor,faint,curved,confounded --n 150000 --samples 40 "${effect[@]}"
study large-scores --regime risk-score,faint-products --n 60000 --samples 40 "${effect[@]}"
study high-rho --regime shared,tight,1,2,3 --n 400,2000 --samples 400 --reps 199 "${effect[@]}"
study named-normal --regime $worlds --n 20000 --samples 30 --density normal --diagnose "${effect[@]}"
study quiet --regime linear,shared,tight --n 100,200,400 --samples 400 --diagnose "${effect[@]}"
for when in on each; do
  study "learn-$when" --regime confounded --n 1000 --samples 100 --reps 49 --learn $when --interval normal "${effect[@]}"
done
study clustered --regime clustered --n 2000 --samples 200 --reps 199 "${effect[@]}"
for density in kernel location-scale; do
  study "tables-$density" --regime 1,2,3 --n 200,500,1000,2000 --rho 0,0.2,0.5 --samples 500 --density "$density"
done
# These samples are files, which go through submit in this process.
if [[ designs =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  sampled='TestDesignStudy/^(crossing|side-effects|case-cohort|completers|competing|time-lost|landmark|markers)$'
  go test ./internal/cli -count 1 -timeout 3h -v -run TestDesignStudy -skip "$sampled" -samples 300 | tee "$out/designs.txt"
  go test ./internal/cli -count 1 -timeout 3h -v -run "$sampled" -samples 300 -people 5000 | tee "$out/designs-5000.txt"
fi
if [[ trait =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  go test ./internal/cli -count 1 -timeout 3h -v -run TestCoinTossStudy -samples 400 | tee "$out/trait-tosses.txt"
  # One analytic interval covers 90%, which that test calls a failure; the table says so.
  go test ./internal/cli -count 1 -timeout 3h -v -run TestCoinTossStudy -samples 400 -toss-reps 0 | tee "$out/trait-tosses-analytic.txt" || true
  go test ./internal/cli -count 1 -timeout 3h -v -run TestTraitStudy -samples 300 | tee "$out/trait.txt"
  # At this size the worst of one world's 27 values is 3.6 errors off, which that test calls a failure; the table says so.
  go test ./internal/cli -count 1 -timeout 3h -v -run TestTheTrueTraitShare -people 10000 | tee "$out/trait-100000.txt" || true
fi
if [[ ties =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  # One analytic interval covers 90%, which that test calls a failure; the table says so.
  go test ./internal/cli -count 1 -timeout 3h -v -run TestTiesStudy -samples 300 | tee "$out/ties.txt" || true
  go test ./internal/cli -count 1 -timeout 3h -v -run TestWorldsWithTies -people 20000 | tee "$out/ties-100000.txt"
fi
if [[ learning =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  # learning WORLDS SAMPLES ROWS [REPLICATES]
  learning() {
    go test ./internal/cli -count 1 -timeout 3h -v -run "TestLearningStudy/$1" -samples "$2" -people "$3" -study-reps "${4:-199}"
  }
  {
    for rows in 1500 5000; do
      learning '(score|faint)' 200 $rows
      learning '(steps|transformed)' 60 $rows
    done
    learning '(score|faint)' 200 20000 0
    learning few-clusters 300 1200
    learning few-clusters 300 3000
    learning threshold 100 4000
    learning threshold 40 15000
  } | tee "$out/learning.txt"
  # One of these worlds covers too seldom, which that test calls a failure; the table says so.
  go test ./internal/cli -count 1 -timeout 3h -v -run TestUntunedWorldsStudy -samples 60 -people 5000 | tee "$out/untuned.txt" || true
fi
if [[ long-tail =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  for rows in 700 6000; do
    go test ./internal/cli -count 1 -timeout 3h -v -run TestLongTailStudy -samples 100 -people $rows
  done | tee "$out/long-tail.txt"
fi
if [[ second =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  go test ./internal/cli -count 1 -timeout 3h -v -run TestSecondVariableStudy -samples 300 | tee "$out/second.txt"
  go test ./internal/cli -count 1 -timeout 3h -v -run TestSecondVariableStudy -samples 200 -people 200 | tee "$out/second-200.txt"
  go test ./internal/cli -count 1 -timeout 3h -v -run TestSecondVariableRecovers -people 100000 | tee "$out/second-million.txt"
fi
if [[ power =~ ${ONLY:-} ]]; then
  mkdir -p "$out"
  go test ./internal/cli -count 1 -timeout 3h -v -run TestPowerStudy -samples 400 | tee "$out/power.txt"
fi
