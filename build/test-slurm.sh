#!/bin/bash
# Runs mateq.sbatch as a job array, warns one task in the middle of a solve as Slurm
# does before the time limit, and checks that the requeued task finishes the work.
# Then it cancels a task in the middle of a solve, and checks that the work is saved.
# It does both to mateq-mpi.sbatch as well, on two ranks.
# It needs a cluster, bin/mateq and bin/mateq-mpi: see "make test-slurm".
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export MATEQ=$root/bin/mateq MATEQ_MPI=$root/bin/mateq-mpi
work=$(mktemp -d)
cd "$work"
finish() {
	local status=$?
	((status == 0)) || tail -n 30 mateq-*.log out/summary.tsv >&2
	rm -rf "$work"
}
trap finish EXIT

passed=0
# expect WHAT COMMAND… ends the test unless the command succeeds.
expect() {
	if ! "${@:2}"; then
		echo "FAIL: $1" >&2
		exit 1
	fi
	echo "ok: $1"
	passed=$((passed + 1))
}
soon() {
	local deadline=$((SECONDS + 240))
	until "$@"; do
		((SECONDS < deadline)) || return 1
		sleep 0.05
	done
}
submit() { sbatch --parsable --array=0-1 --cpus-per-task=1 --mem=2G "$root/build/mateq.sbatch" jobs.txt out; }
drained() { [[ -z $(squeue --noheader) ]] || ! sleep 0.5; }
reports() { grep -Eqs "\"$2\": *\"?$3\b" "out/$1.json"; }
ended() { scontrol show job "$1" | grep -q "ExitCode=$2:0"; }
solves() { "$MATEQ" check "$@" --json | grep -q '"status":"converged"'; }
# field NAME prints a whole number from the JSON report on standard input.
field() { grep -Eom1 "\"$1\": *[0-9]+" | grep -Eo '[0-9]+$'; }

"$MATEQ" generate convdiff2d --size 400 -o long.mat >/dev/null
"$MATEQ" generate heat3d --size 12 -o "small model.mat" >/dev/null
# Task 0 gets the odd lines and task 1 the even ones. Projection shifts need a
# factorization for every step, which leaves the time to send a signal.
cat >jobs.txt <<END
lyapunov missing.mat -o broken.mat
lyapunov long.mat --method adi --shifts projection --checkpoint-every 1s -o slow.mat
lyapunov "small model.mat" -o p.mat
lyapunov "small model.mat" --transpose -o q.mat  # Waits behind the slow job.
END

array=$(submit)
expect "the slow job writes a checkpoint" soon test -e out/slow.mat
scancel --batch --signal=USR1 "${array}_1"
expect "the warning interrupts it" soon reports slow status interrupted
saved=$(field steps <out/slow.json)
expect "it had taken steps ($saved)" test "$saved" -gt 0
expect "the job behind it has not started" test ! -e out/q.mat
expect "the array ends" soon drained
expect "the warned task was requeued once" grep -q 'Restarts=1 ' <(scontrol show job "${array}_1")
expect "the other task was not" grep -q 'Restarts=0 ' <(scontrol show job "${array}_0")
expect "the slow job was resumed" grep -q 'slow.*resumed' "mateq-${array}_1.log"
expect "it used the allocation's one thread" reports slow threads 1
expect "the warned task succeeds" ended "${array}_1" 0
expect "the task with the broken job shows it" ended "${array}_0" 2
expect "the broken job is reported" reports broken status failed
expect "the summary has the three results" test "$(cut -f3 out/summary.tsv | grep -cx converged)" = 3
expect "slow.mat solves its equation" solves long.mat out/slow.mat
expect "p.mat solves its equation" solves "small model.mat" out/p.mat
expect "q.mat solves its equation" solves "small model.mat" out/q.mat --transpose

before=$(stat -c '%n %y' out/*.mat)
cp "small model.mat" missing.mat
array=$(submit)
expect "a second array ends" soon drained
expect "it solves the mended job" reports broken status converged
expect "it leaves the other results alone" test "$before" = "$(stat -c '%n %y' out/{p,q,slow}.mat)"

# This cluster's scancel sends TERM to every process. With --batch only the script
# gets it, as under proctrack/cgroup.
for flags in "--batch --signal=TERM" ""; do
	rm -r out
	array=$(submit)
	expect "the slow job runs again" soon test -e out/slow.mat
	# shellcheck disable=SC2086 # The flags are separate words, or none.
	scancel $flags "${array}_1"
	expect "the array ends after scancel $flags" soon drained
	expect "the solve was interrupted" reports slow error "interrupted by SIGTERM"
	expect "its result is the one it reports" test "$(field steps <out/slow.json)" = "$("$MATEQ" info out/slow.mat --json | field steps)"
	expect "the task was not requeued" grep -q 'Restarts=0 ' <(scontrol show job "${array}_1")
done

sbatch --quiet --mem=1G --wrap "'$MATEQ' info --json >info.json"
expect "a job without --cpus-per-task ends" soon drained
expect "it takes the one CPU that it was given" test "$(field threads <info.json)" = 1

export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_mpi_yield_when_idle=1
submit_ranks() { sbatch --parsable --nodes=1 --ntasks-per-node=2 --cpus-per-task=1 --mem=2G "$root/build/mateq-mpi.sbatch" jobs.txt out; }
"$MATEQ" generate convdiff2d --size 120 -o shared.mat >/dev/null
echo "lyapunov shared.mat --method adi --shifts projection --checkpoint-every 200ms -o slow.mat" >jobs.txt
rm -r out
job=$(submit_ranks)
expect "two ranks write a checkpoint" soon test -e out/slow.mat
scancel "$job"
expect "they end after scancel" soon drained
expect "they have saved their work" reports slow error "interrupted by SIGTERM"
expect "their job was not requeued" grep -q 'Restarts=0 ' <(scontrol show job "$job")

rm -r out
job=$(submit_ranks)
expect "two ranks write a checkpoint again" soon test -e out/slow.mat
scancel --signal=USR1 "$job"
expect "they end after a warning" soon drained
expect "their job was requeued once" grep -q 'Restarts=1 ' <(scontrol show job "$job")
expect "it was resumed" grep -q 'line 1: resumed' "mateq-mpi-$job.log"
expect "it ran on both ranks" reports slow ranks 2
expect "its result solves the equation" solves shared.mat out/slow.mat
echo "$passed passed, 0 failed"
