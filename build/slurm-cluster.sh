#!/bin/bash
# Runs a command beside a private one-node Slurm cluster, and returns its status.
#
# The cluster lives in namespaces of its own. Its network holds only the loopback
# device, it cannot meet a Slurm that the machine already runs, and the kernel ends
# all of its processes when this script ends.
set -euo pipefail

if (($$ != 1)); then
	enter=(unshare --net --uts --pid --mount-proc --kill-child bash "$0" "$@")
	((EUID == 0)) || enter=(sudo "${enter[@]}")
	exec "${enter[@]}"
fi

unset "${!SLURM_@}" "${!SBATCH_@}"
hostname localhost
ip link set lo up
# Slurm resolves names with AI_ADDRCONFIG, which does not count 127.0.0.1 as an address.
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d)
finish() {
	local status=$?
	((status == 0)) || tail -n 20 "$state"/*.log >&2
	jobs -p | xargs -r kill
	wait
	rm -rf "$state"
}
trap finish EXIT
trap 'exit 130' INT TERM
chmod 755 "$state"

export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=mateq
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$state/munge.socket,cred_expire=10
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
TmpFS=$state
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=test Nodes=localhost Default=YES
END
mkdir "$state/controller" "$state/node"

# await COMMAND… repeats a command until it succeeds, for a minute at most.
await() {
	local deadline=$((SECONDS + 60))
	until "$@"; do
		if ((SECONDS > deadline)); then
			echo "$0: the cluster did not start: $* still fails" >&2
			exit 1
		fi
		sleep 0.2
	done
}
idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }

mungekey --create --keyfile="$state/munge.key"
munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
	--pid-file="$state/munged.pid" --seed-file="$state/munged.seed" >"$state/munged.log" 2>&1 &
await test -S "$state/munge.socket"
slurmctld -D >"$state/slurmctld.log" 2>&1 &
slurmd -D -N localhost >"$state/slurmd.log" 2>&1 &
await idle
echo "$(sinfo --version) is up on 127.0.0.1"

"$@"
