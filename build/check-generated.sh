#!/bin/bash
# Fails if the kernels differ from what their generator writes. The checkout is left alone.
set -euo pipefail
cd "$(dirname "$0")/.."
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT

cp -R go.mod go.sum fault internal "$copy"
(cd "$copy" && find internal/kernel -name '*.s' -delete && go generate ./internal/kernel)
if ! diff -rq internal/kernel "$copy/internal/kernel"; then
	echo "The generated kernels are out of date: run make generate." >&2
	exit 1
fi
