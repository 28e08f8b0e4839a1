#!/bin/bash
# Runs a command in which Open MPI uses this machine's shared memory, and nothing else.
#
# mpirun listens on every address whatever it is told, so the command gets a network
# namespace that holds only the loopback device.
set -euo pipefail

if [[ -z ${MATEQ_LOCAL_MPI:-} ]]; then
	enter=(unshare --net)
	((EUID == 0)) || enter+=(--map-root-user)
	# shellcheck disable=SC2016 # The inner shell expands it.
	MATEQ_LOCAL_MPI=1 exec "${enter[@]}" bash -ec 'PATH=$PATH:/usr/sbin ip link set lo up; exec "$@"' - "$0" "$@"
fi

unset "${!SLURM_@}" "${!PMI@}"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_osc=sm OMPI_MCA_btl_vader_single_copy_mechanism=none
export OMPI_MCA_plm=isolated OMPI_MCA_oob_tcp_if_include=lo
# There may be more ranks than cores, so a rank that waits must let the others run.
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
# Every user is root in the namespace, so Open MPI's usual folder may be another's.
OMPI_MCA_orte_tmpdir_base=$(mktemp -d)
export OMPI_MCA_orte_tmpdir_base
trap 'rm -rf "$OMPI_MCA_orte_tmpdir_base"' EXIT
"$@"
