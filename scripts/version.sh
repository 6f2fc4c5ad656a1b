#!/usr/bin/env bash
# Prints the version of this source tree: its latest tag, if it has one, and its
# commit. A copy that has lost those is named by a checksum of its code.
set -euo pipefail
cd "$(dirname "$0")/.."

# `git archive` fills these in, as .gitattributes asks.
# shellcheck disable=SC2016
archived_tag='$Format:%(describe:tags,abbrev=12)$'
# shellcheck disable=SC2016
archived_commit='$Format:%H$'

# Without a .git of its own, git would describe a repository that holds this tree.
if [ -e .git ] && git describe --tags --always --dirty --abbrev=12 2>/dev/null; then
  exit
elif [[ $archived_commit != *Format* ]]; then
  [[ $archived_tag != *%* ]] || archived_tag= # an old git leaves it as it is
  echo "${archived_tag:-${archived_commit:0:12}}"
else
  find go.mod go.sum cmd internal pkg proto -type f -exec cksum {} + | LC_ALL=C sort | cksum | awk '{ print "source-" $1 }'
fi
