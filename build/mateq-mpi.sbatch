#!/bin/bash
# Runs a list of mateq commands one after the other, each on all the nodes:
#
#     sbatch --nodes=4 mateq-mpi.sbatch JOBS DIR
#
# Options on that line override those below. Further arguments go to `mateq-mpi batch`.
# MATEQ_MPI names the program, if it is not on the PATH, and SLURM_MPI_TYPE the way in
# which srun starts MPI, if that is not pmix.
#
#SBATCH --job-name=mateq-mpi
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=mateq-mpi-%j.log
set -u

if (($# < 2)); then
	echo "usage: sbatch [--nodes=N] mateq-mpi.sbatch JOBS DIR [FLAGS]" >&2
	exit 2
fi

# Slurm sends the warning, and the TERM of a cancelled job, to the ranks themselves.
# This shell only has to outlive them.
trap : TERM
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=1 \
	"${MATEQ_MPI:-mateq-mpi}" batch "$1" -o "$2" "${@:3}"
status=$?

if ((status != 128 + $(kill -l USR1))); then
	exit "$status"
elif ((${SLURM_RESTART_COUNT:-0} >= ${MATEQ_MAX_REQUEUES:-20})); then
	echo "Out of time and of requeues; submit the job again to go on." >&2
else
	echo "Out of time; the results so far are saved. Requeueing $SLURM_JOB_ID."
	scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
