#!/usr/bin/env bash
#SBATCH --job-name=strataboot
#SBATCH --output=strataboot-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
#
# Runs one analysis on the nodes of a Slurm job:
#
#   sbatch --nodes 4 --cpus-per-task 16 --mem 16G --time 2:00:00 strataboot.sbatch --config analysis.yaml --out results
#
# What follows the script's name goes to `coordinator submit`, or to `simulate` or `resume` if its
# first word is one of those. The programs must be on the PATH, or in STRATABOOT_BIN, on every node.
# A job that is requeued carries on from what its result folder holds.
set -euo pipefail

fail() {
  echo "error: $*" >&2
  exit 2
}

[ -n "${SLURM_JOB_ID:-}" ] || fail "start this with sbatch"
[ -z "${STRATABOOT_BIN:-}" ] || PATH=$(cd "$STRATABOOT_BIN" && pwd):$PATH
if ! coordinator=$(command -v coordinator) || ! worker=$(command -v worker); then
  fail "coordinator and worker are not on the PATH; set STRATABOOT_BIN to their folder"
fi
unset STRATABOOT_ADDR STRATABOOT_TLS_DIR
verb=submit
case "${1:-}" in submit | simulate | resume) verb=$1 && shift ;; esac
[ "${SLURM_RESTART_COUNT:-0}" = 0 ] || echo "Slurm has started this job again (restart $SLURM_RESTART_COUNT)." >&2

# A result that is only printed would be lost in the log. A folder named in a file of flags is kept to,
# and so is the one that is resumed. A requeued job keeps its number, and so finds its folder.
out=(--out "strataboot-$SLURM_JOB_ID")
[ "$verb" != resume ] || out=()
config=analysis.yaml
previous=
for word in "$@"; do
  case "$word" in
    --out | --out=*) out=() ;;
    --config=*) config=${word#*=} ;;
    --detach | --addr | --addr=*) fail "$word has no use here: the cluster lasts only as long as this job" ;;
  esac
  [ "$previous" != --config ] || config=$word
  previous=$word
done
if [ "$verb" = submit ] && grep -qs '^out *:' "$config"; then out=(); fi

# Every node must see the certificates, so they go in the working folder. The data stay on this node.
started=()
certs=
scratch=
clean_up() {
  trap '' TERM INT
  rm -rf "$certs"
  for ((i = ${#started[@]} - 1; i >= 0; i--)); do
    kill "${started[i]}" 2>/dev/null || true
    wait "${started[i]}" 2>/dev/null || true
  done
  rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 143' TERM INT
# The folders are named for the job, so that it can remove those of an earlier run that was killed.
# Two clusters may share a working folder, and a job number.
name=strataboot-${SLURM_CLUSTER_NAME:-}-$SLURM_JOB_ID
for stale in "$PWD/.$name".?????? "${TMPDIR:-/tmp}/$name".??????; do
  [ ! -O "$stale" ] || rm -rf "$stale" || true
done
certs=$(mktemp -d "$PWD/.$name.XXXXXX")
scratch=$(mktemp -d "${TMPDIR:-/tmp}/$name.XXXXXX")
"$coordinator" certs --out "$certs" --days 365 2>/dev/null
rm "$certs/ca.key"

host=${STRATABOOT_HOST:-$(scontrol --oneliner show node "$SLURMD_NODENAME" 2>/dev/null | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p' || true)}
host=${host:-$(hostname)}
# On its own node a name often stands for loopback, so only a numeric address is bound to.
bound=$host
case "$host" in *[!0-9.]*) bound= ;; esac
# The workers share this node's cores with the coordinator, so they may be slow to renew their leases.
"$coordinator" serve --data-dir "$scratch/node" --listen "$bound:0" --raft-listen 127.0.0.1:0 --addr-file "$scratch/addr" \
  --tls-dir "$certs/coordinator" --lease 30s --log-level error &
started+=($!)
until [ -s "$scratch/addr" ]; do
  kill -0 "${started[0]}" 2>/dev/null || fail "the coordinator did not start; STRATABOOT_HOST sets the address at which the nodes reach this one"
  sleep 0.1
done
addr=$host:$(sed 's/.*://' "$scratch/addr")
"$coordinator" workers --addr "$addr" --tls-dir "$certs/client" --timeout 1m >/dev/null

# Given a number of cores for each task or GPU, srun ignores --whole, and a worker gets one task's
# share of its node. Slurm 22.05 and 23.02 take that number from SRUN_CPUS_PER_TASK, the others from
# SLURM_CPUS_PER_TASK, and from 23.11 it is in SLURM_TRES_PER_TASK too. The last two ask for --exact
# and --exclusive, which cannot go with --whole and --overlap.
unset SLURM_CPUS_PER_TASK SRUN_CPUS_PER_TASK SLURM_TRES_PER_TASK SLURM_CPUS_PER_GPU SLURM_EXACT SLURM_EXCLUSIVE

# One worker on each node takes the cores and memory that the job has there. The first leaves a
# quarter of the memory to the coordinator and the client.
# shellcheck disable=SC2016 # each node expands these for itself
srun --overlap --no-kill --kill-on-bad-exit=0 --wait=0 --nodes "$SLURM_JOB_NUM_NODES" --ntasks "$SLURM_JOB_NUM_NODES" --ntasks-per-node 1 \
  --whole --cpu-bind none --export ALL --quiet /bin/sh -c '
    memory=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_ON_NODE))}
    [ "$SLURM_NODEID" != 0 ] || memory=$((memory * 3 / 4))
    exec "$@" --threads "$SLURM_CPUS_ON_NODE" --memory-mb "$memory"' \
  sh "$worker" --addr "$addr" --tls-dir "$certs/worker" --log-level warn &
started+=($!)

"$coordinator" "$verb" "$@" ${out[@]+"${out[@]}"} --addr "$addr" --tls-dir "$certs/client" &
started+=($!)
# The client would wait for ever for a cluster that has gone.
while kill -0 "${started[2]}" 2>/dev/null; do
  if ! kill -0 "${started[0]}" 2>/dev/null || ! kill -0 "${started[1]}" 2>/dev/null; then
    echo "error: the coordinator or every worker has ended; if Slurm killed them for their memory, ask for more with --mem" >&2
    exit 1
  fi
  sleep 0.2
done

# Ending srun would kill the workers, which Slurm logs as errors. So they are first asked to stop.
scancel --quiet --signal INT "$SLURM_JOB_ID" 2>/dev/null || true
for _ in {1..100}; do
  kill -0 "${started[1]}" 2>/dev/null || break
  sleep 0.1
done
wait "${started[2]}"
