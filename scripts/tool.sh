#!/usr/bin/env bash
# Runs a pinned development tool, and first builds it if need be. The tools live
# in the user's cache, outside the product's go.mod.
set -euo pipefail
case $1 in
  apidiff) package=golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5 ;;
  buf) package=github.com/bufbuild/buf/cmd/buf@v1.75.0 ;;
  golangci-lint) package=github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0 ;;
  protoc-gen-go) package=google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12 ;;
  protoc-gen-go-grpc) package=google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2 ;;
  *) echo "unknown tool $1" >&2; exit 2 ;;
esac
export GOBIN=${XDG_CACHE_HOME:-$HOME/.cache}/strataboot/tools
if ! go version -m "$GOBIN/$1" 2>/dev/null | awk -v want="${package#*@}" '$1 == "mod" && $3 == want { found = 1 } END { exit !found }'; then
  echo "building $package" >&2
  go install "$package"
fi
PATH=$GOBIN:$PATH exec "$@"
