#!/bin/bash
# Tests the packages that hold SIMD code with each set of kernels that this CPU can run, and with
# NEON under emulation. An argument, "native" or "neon", selects one of the two.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0
packages=(./internal/kernel ./sparse)

native() {
	# Beyond the kernels, this is the code that MATEQ_KERNELS=go runs.
	echo "-tags noasm"
	go test -tags noasm ./internal/kernel

	for choice in go: avx2:avx2 avx512:avx512vl; do
		kernels=${choice%:*} flag=${choice#*:}
		if [[ $flag ]] && ! grep -qsw "$flag" /proc/cpuinfo; then
			echo "MATEQ_KERNELS=$kernels: skipped, this CPU lacks $flag"
			continue
		fi
		echo "MATEQ_KERNELS=$kernels"
		# The variable is read before the tests start, where Go's test cache does not see it.
		MATEQ_KERNELS=$kernels go test -count=1 "${packages[@]}"
	done
}

neon() {
	local emulator=(env MATEQ_KERNELS=neon) os
	os=$(go env GOHOSTOS)
	if [[ $(go env GOHOSTARCH) != arm64 ]]; then
		if [[ $os != linux ]]; then
			echo "MATEQ_KERNELS=neon: skipped, qemu-user needs Linux"
			return
		fi
		emulator+=(qemu-aarch64)
	fi
	echo "MATEQ_KERNELS=neon"
	GOARCH=arm64 go test -count=1 -short -exec "${emulator[*]}" "${packages[@]}" ./internal/parallel

	# One whole solve, of a model small enough for SciPy's dense solver.
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	GOARCH=arm64 go build -o "$work/mateq" ./cmd/mateq
	"${emulator[@]}" "$work/mateq" generate convdiff2d --size 30 --set convection=3 -q -o "$work/model.mat" >/dev/null
	"${emulator[@]}" "$work/mateq" lyapunov "$work/model.mat" --method adi -q -o "$work/z.mat"
	/usr/bin/python3 internal/kernel/testdata/check_solve.py "$work/model.mat" "$work/z.mat"
}

case ${1:-all} in
native) native ;;
neon) neon ;;
all)
	native
	neon
	;;
*)
	echo "usage: $0 [native|neon]" >&2
	exit 2
	;;
esac
