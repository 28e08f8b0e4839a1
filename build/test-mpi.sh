#!/bin/bash
# Tests the MUMPS pencil on one, two and three ranks, and then the program mateq-mpi.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The tests are built first, because they run without a network.
go test -c -tags mpi,openblas -o "$work/" ./cmd/mateq/mpi ./cmd/mateq/mpi/internal/mumps
for ranks in 1 2 3; do
	echo "The pencil, with mpirun -n $ranks:"
	build/local-mpi.sh mpirun -n "$ranks" "$work/mumps.test" -test.timeout 10m
done
echo "The program:"
build/local-mpi.sh "$work/mpi.test" -test.timeout 20m -test.v
