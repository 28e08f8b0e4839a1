#!/bin/bash
# Prints the arm64 instructions that each kernel executes per multiply-add, with NEON and in plain Go.
# qemu-user logs each instruction of BenchmarkInnerLoops with the name of its function.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go test -c -o "$work/test"

# Only the package's functions are logged, and the runtime's copies, which the Go twins call.
ranges=$(go tool nm -size "$work/test" | awk '$3 ~ /^[Tt]$/ && $2 > 0 && $4 ~ /internal\/kernel\.|^runtime\.mem(move|clrNoHeap)/ {
	printf "%s0x%s+%d", separator, $1, $2; separator = "," }')

# Later versions of QEMU have renamed the option.
step=-singlestep
[[ $(qemu-aarch64 -h) != *-one-insn-per-tb* ]] || step=-one-insn-per-tb

for kernels in neon go; do
	MATEQ_KERNELS=$kernels GOGC=off qemu-aarch64 "$step" -d exec,nochain -dfilter "$ranges" \
		"$work/test" -test.run '^$' -test.bench InnerLoops -test.benchtime 1x 2>&1 >"$work/report" |
		awk '/kernel\.traceMark/ { if (inside) print count; inside = !inside; count = 0; next } { count++ }' >"$work/counts"
	awk '$NF == "work/op" { sub(/^[^\/]*\//, "", $1); sub(/-[0-9]+$/, "", $1); print $1, $(NF - 1) }' "$work/report" |
		paste - "$work/counts" >"$work/$kernels"
done
paste "$work/neon" "$work/go" |
	awk 'BEGIN { printf "%-20s %6s %6s\n", "loop", "neon", "go" } { printf "%-20s %6.2f %6.2f\n", $1, $3 / $2, $6 / $5 }'
