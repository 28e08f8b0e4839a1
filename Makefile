# Each target first installs the Debian packages that it needs and that are missing.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
STATICCHECK = honnef.co/go/tools/cmd/staticcheck@v0.8.2

# The packages that schedule work on several threads.
CONCURRENT = $(addprefix ./,internal/parallel internal/compressed internal/scaling internal/kernel internal/lowrank internal/engine \
	internal/system/internal/multigrid \
	cmd/mateq/internal/batch sparse adi reduce)
# Two more are slow under the race detector, which runs only their tests of threads and cancelling.
THREAD_TESTS = Threads|Cancel|SameBits|Checkpoint|AreReused|Interlaced|Tangentially
# The long tests of the root package's iterations, in which OpenBLAS has next to no part.
ITERATION_TESTS = LargeModels|Spectra|OneSideTiny|Advice|Operator|SparsePlus|ShiftStrategies|RADI|Iterative|Resume|Ceiling|ScaleChanges

# The packages that have files of their own for a build tag.
tagged = $(sort $(dir $(shell grep -rlE --include='*.go' '^//go:build.*\b($(1))\b' .)))

# "make lint" runs go vet, which each test would otherwise repeat for each kind of build.
test test-mpi: export GOFLAGS := $(shell go env GOFLAGS) -vet=off

.PHONY: build build-mpi demo test lint cross generate api bench bench-sparse bench-dense bench-reduce test-bindings test-mpi test-slurm dist wheel clean help

build: ## bin/mateq, with OpenBLAS
	@build/setup.sh build
	CGO_ENABLED=1 go build -tags openblas -ldflags '-X main.version=$(VERSION)' -o bin/mateq ./cmd/mateq

build-mpi: ## bin/mateq-mpi, with MUMPS and Open MPI
	@build/setup.sh build mpi
	CGO_ENABLED=1 go build -tags mpi,openblas -ldflags '-X main.version=$(VERSION)' -o bin/mateq-mpi ./cmd/mateq/mpi

demo: build ## solve a generated model with 160,000 states
	bin/mateq generate convdiff2d --size 400 -o bin/demo.mat
	bin/mateq lyapunov bin/demo.mat

test: test-bindings ## both builds, every set of kernels, the race detector, and the front ends
	@build/setup.sh build test
	CGO_ENABLED=0 go test ./...
	CGO_ENABLED=1 go test -tags openblas $(call tagged,openblas)
	CGO_ENABLED=1 go test -tags openblas -short -skip '$(ITERATION_TESTS)' . ./reduce
	build/test-kernels.sh
	CGO_ENABLED=1 go test -race -short $(CONCURRENT)
	CGO_ENABLED=1 go test -race -short -run '$(THREAD_TESTS)' ./krylov ./sparse/internal/ordering
	CGO_ENABLED=1 go test -race -run 'TestManyCallsAtOnce|TestResultIsReproducible' ./lapack

bench-reduce: ## reduction and the H∞ norm, beside Octave's control package
	@build/setup.sh build bench-reduce
	go run ./bench/reduce $(ARGS)

test-bindings: ## the front ends for Python and Octave, beside SciPy and the control package
	@build/setup.sh bindings
	build/test-bindings.sh

lint: ## formatting, static checks, and whether the generated code is current
	@build/setup.sh build lint mpi octave
	@unformatted=$$(gofmt -l .) && [ -z "$$unformatted" ] || { echo "needs gofmt: $$unformatted"; exit 1; }
	CGO_ENABLED=0 go vet ./...
	CGO_ENABLED=0 GOARCH=arm64 go vet ./internal/kernel ./internal/parallel
	CGO_ENABLED=1 go vet -tags mpi,openblas $(call tagged,mpi|openblas)
	CGO_ENABLED=0 go run $(STATICCHECK) ./...
	CGO_ENABLED=1 go run $(STATICCHECK) -tags mpi,openblas $(call tagged,mpi|openblas)
	cd internal/kernel/gen && go vet ./...
	/usr/bin/python3 -m flake8 .
	find . -name '*.py' -not -path './bindings/*' -exec /usr/bin/python3 -m mypy {} +
	cd bindings/python && /usr/bin/python3 -m mypy --config-file ../../setup.cfg --cache-dir ../../.mypy_cache .
	octave-cli --norc --no-history bindings/matlab/tests/lint.m
	shellcheck .ci/run build/*.sh build/*.sbatch internal/kernel/*.sh
	build/check-generated.sh

# The tests of the NEON kernels reuse the first build. The others never run, so they are not optimized.
cross: ## check that the program, and so the whole library, compiles for the other platforms
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go build -o /dev/null ./cmd/mateq
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build -gcflags='all=-N -l -dwarf=false' -o /dev/null ./cmd/mateq
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 go build -gcflags='all=-N -l -dwarf=false' -o /dev/null ./cmd/mateq

generate: ## the assembly kernels
	go generate ./internal/kernel

api: ## record the public API in internal/contract/api.txt
	go test ./internal/contract -run TestAPIIsCompatible -update

bench: ## whole solves beside the peers, or beside ARGS='-commit REV'; ARGS=-h lists the options
	@build/setup.sh build bench
	go run ./bench/solve $(ARGS)

bench-sparse: ## one factorization and solve, beside CHOLMOD, UMFPACK and MUMPS
	@build/setup.sh build bench-sparse
	go run -tags openblas ./bench/sparse $(ARGS)

bench-dense: ## the dense solvers beside their peers
	@build/setup.sh build bench-dense
	go run -tags openblas ./bench/dense $(ARGS)

test-mpi: ## mateq-mpi on one, two and three ranks of this machine, without a network
	@build/setup.sh build mpi mpi-test
	build/test-mpi.sh

test-slurm: build build-mpi ## a job array and an MPI job on a private one-node Slurm cluster (needs root or sudo)
	@build/setup.sh slurm
	build/slurm-cluster.sh build/test-slurm.sh

dist: ## release archives in dist/; PLATFORMS='linux-amd64 …' makes only those
	@build/setup.sh build dist
	build/dist.sh '$(VERSION)' $(PLATFORMS)

wheel: dist ## Python wheels in dist/, one from each archive
	@build/setup.sh wheel
	/usr/bin/python3 bindings/python/wheel_backend.py '$(VERSION)' $$(awk '{ print "dist/" $$2 }' dist/SHA256SUMS) >dist/wheels
	cd dist && xargs sha256sum <wheels | tee -a SHA256SUMS && rm wheels

clean: ## remove what the other targets wrote
	rm -rf bin dist bench/out .mypy_cache

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-13s %s\n", $$1, $$2 }' Makefile
