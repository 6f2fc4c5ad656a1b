#!/usr/bin/env bash
# Runs the commands on some pages of the manual, by default the case studies and the first analysis, and redraws their
# figures. The results stay in results/manual. It reads the real studies that docs/development.md lists.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
studies=$(cd "${STRATABOOT_STUDIES:-../shared/data}" && pwd)
[ $# -gt 0 ] || set -- docs/first-analysis.md docs/cases/*.md

# blocks LANGUAGE PAGE
blocks() { awk -v fence="\`\`\`$1" '/^```/ { inside = $0 == fence; next } inside' "$root/$2"; }

mkdir -p results/manual
cd results/manual
ln -sf "$studies"/*.csv "$root/examples" .
export PATH=$root/bin:$PATH STRATABOOT_PROGRAM=$root/bin/coordinator
for page in "$@"; do
  echo "== $page"
  bash -euo pipefail <(blocks sh "$page")
  # A figure is named by the result's folder and its file there.
  for figure in $(grep -oP 'figures/\K[a-z-]+\.svg' "$root/$page" || true); do
    cp "${figure%-*}/${figure##*-}" "$root/docs/figures/$figure"
  done
done
