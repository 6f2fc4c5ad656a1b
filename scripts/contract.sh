#!/usr/bin/env bash
# Fails if the protobuf files or the Go library would break a user of the latest release.
# Additions pass.
set -euo pipefail
cd "$(dirname "$0")/.."

released=8f3f4c590f2de422c0d8d863fab062136ccf882a

if ! git cat-file -e "$released^{commit}"; then
  echo "The contract cannot be checked without the released commit, ${released:0:7}." >&2
  echo "Use a git clone with its history; in a shallow one, run 'git fetch --unshallow'." >&2
  exit 1
fi

tool=$PWD/scripts/tool.sh
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/tree"
git archive "$released" | tar -x -C "$scratch/tree"

# With -m, apidiff reads every package below a path, and leaves out the internal
# ones. Its exit status is 0 whatever it finds.
library=$(go list -m)/pkg
(cd "$scratch/tree" && "$tool" apidiff -m -w "$scratch/api" "$library")
changes=$("$tool" apidiff -m -incompatible "$scratch/api" "$library")

status=0
if [ -n "$changes" ]; then
  printf '%s\n' "$changes" "pkg/ is not compatible with the release, ${released:0:7}." >&2
  status=1
fi
if ! "$tool" buf breaking --against "$scratch/tree" >&2; then
  echo "proto/ did not pass the comparison with the release, ${released:0:7}." >&2
  status=1
fi
exit $status
