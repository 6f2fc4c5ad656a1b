#!/usr/bin/env bash
# Takes ROWS rows of a world with five covariates through three coordinators and one worker,
# whose container is limited to MEMORY. It prints the job's status, with its time and peak.
# It needs `make build image`, Linux, and the ports 17400 to 17422 of loopback.
set -euo pipefail
rows=${ROWS:-20000000}
dir=$(mktemp -d)
nodes=()
worker=

finish() {
  [ -z "$worker" ] || docker rm --force "$worker" >/dev/null
  [ ${#nodes[@]} = 0 ] || kill "${nodes[@]}"
  wait
  rm -r "$dir"
}
trap finish EXIT

bin/coordinator generate --regime "${REGIME:-confounded}" --n "$rows" >"$dir/study.csv"
for k in 0 1 2; do
  bin/coordinator serve --data-dir "$dir/$k" --listen "127.0.0.1:174${k}0" --raft-listen "127.0.0.1:174${k}1" --http-listen "127.0.0.1:174${k}2" \
    --peers 127.0.0.1:17401,127.0.0.1:17411,127.0.0.1:17421 2>"$dir/$k.log" &
  nodes+=($!)
done
export STRATABOOT_ADDR=127.0.0.1:17400,127.0.0.1:17410,127.0.0.1:17420
memory=${MEMORY:-12g}
worker=$(docker run --detach --network host --memory "$memory" --memory-swap "$memory" "${IMAGE:-strataboot:dev}" /worker --addr "$STRATABOOT_ADDR" --threads 2)

job=$(bin/coordinator submit --data "$dir/study.csv" --treatment z --post s --outcome y --covariates x1,x2,x3,x4,g \
  --rho 0:0.9:0.1 --reps "${REPS:-20}" --interval normal --detach)
bin/coordinator watch "$job"
bin/coordinator status "$job"
grep VmHWM "/proc/$(docker inspect --format '{{.State.Pid}}' "$worker")/status"
