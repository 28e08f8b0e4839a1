#!/bin/bash
# Tests the packages that hold SIMD code with each set of kernels that this CPU can run.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0
packages=(./internal/kernel ./sparse)

echo "-tags noasm"
go test -tags noasm "${packages[@]}"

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

# Without SIMD kernels, large Schur forms go to OpenBLAS.
MATEQ_KERNELS=go CGO_ENABLED=1 go test -count=1 -tags openblas -run TestThreadedOrder ./lapack
