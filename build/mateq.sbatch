#!/bin/bash
# Runs a list of mateq commands as a Slurm job array:
#
#     sbatch --array=0-15 --mem=32G mateq.sbatch JOBS DIR
#
# Options on that line override those below. Further arguments go to `mateq batch`.
# MATEQ names the program, if it is not on the PATH.
#
#SBATCH --job-name=mateq
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=mateq-%A_%a.log
set -u

if (($# < 2)); then
	echo "usage: sbatch [--array=0-N] mateq.sbatch JOBS DIR [FLAGS]" >&2
	exit 2
fi

# The warning reaches only this shell, and under proctrack/cgroup so does the TERM of
# a cancelled or preempted job. Both are passed on, and the shell waits for mateq to
# save. A shell acts on a signal only while its child is in the background.
signal='' pid=''
pass_on() {
	signal=$1
	[[ -z $signal || -z $pid ]] || kill -"$signal" "$pid" 2>/dev/null
}
trap 'pass_on USR1' USR1
trap 'pass_on TERM' TERM

"${MATEQ:-mateq}" batch "$1" -o "$2" "${@:3}" &
pid=$!
pass_on "$signal"
while kill -0 "$pid" 2>/dev/null; do
	wait "$pid"
done
wait "$pid"
status=$?

if [[ -n $signal ]] && ((status == 128 + $(kill -l USR1))); then
	# The limit ends a job whose single steps outlast its time.
	if ((${SLURM_RESTART_COUNT:-0} < ${MATEQ_MAX_REQUEUES:-20})); then
		# In the last task of an array, SLURM_JOB_ID stands for the whole array.
		task=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
		echo "Out of time; the results so far are saved. Requeueing $task."
		scontrol requeue "$task"
	else
		echo "Out of time and of requeues; submit the job again to go on." >&2
	fi
fi
exit "$status"
