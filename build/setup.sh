#!/bin/bash
# Installs the Debian packages of the named groups, if they are missing.
set -euo pipefail

packages=()
for group; do
	case $group in
	make) packages+=(make) ;;
	build) packages+=(make gcc libc6-dev libopenblas-dev liblapacke-dev) ;;
	test) packages+=(python3-scipy python3-h5py qemu-user) ;;
	bench) packages+=(python3-scipy) ;;
	octave) packages+=(octave) ;;
	bindings) packages+=(python3-scipy python3-venv git octave octave-control) ;;
	wheel) packages+=(python3) ;;
	lint) packages+=(python3-flake8 python3-mypy python3-scipy shellcheck) ;;
	bench-sparse) packages+=(libsuitesparse-dev libmumps-seq-dev libmetis-dev) ;;
	bench-dense) packages+=(gfortran libslicot-dev python3-scipy) ;;
	bench-reduce) packages+=(octave octave-control) ;;
	dist) packages+=(gfortran libtmglib-dev zip) ;;
	mpi) packages+=(libmumps-dev libopenmpi-dev openmpi-bin pkgconf) ;;
	mpi-test) packages+=(iproute2) ;;
	slurm) packages+=(slurmctld slurmd slurm-client munge iproute2) ;;
	*)
		echo "$0: unknown group $group" >&2
		exit 2
		;;
	esac
done

if ! command -v apt-get >/dev/null; then
	echo "$0: this is not Debian; going on as if you have the equivalents of: ${packages[*]}" >&2
	exit 0
fi

missing=()
for package in "${packages[@]}"; do
	[[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
if ((EUID != 0)); then
	if ! command -v sudo >/dev/null; then
		echo "$0: have root run: apt-get install ${missing[*]}" >&2
		exit 1
	fi
	apt=(sudo "${apt[@]}")
fi
echo "Installing ${missing[*]}"
# One unreachable source fails the update, though the others may have all we need.
"${apt[@]}" update || echo "$0: going on with the package lists at hand" >&2
"${apt[@]}" install -y --no-install-recommends "${missing[@]}"
