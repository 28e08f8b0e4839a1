package resources

import "math"

// cgroupSlack is the most by which a site lets a job's cgroup differ from its request.
const cgroupSlack = 2

// slurmCPUs returns the CPUs of the task. Without --cpus-per-task, Slurm tells
// only those of the job on this node.
func (s system) slurmCPUs() int64 {
	if cpus := positive(s.getenv("SLURM_CPUS_PER_TASK")); cpus != unlimited {
		return cpus
	}
	return positive(s.getenv("SLURM_CPUS_ON_NODE"))
}

// slurmMemory reads Slurm's variables, which count in MiB. A job that asked for
// all of a node's memory sees 0 there.
//
// A job sets one of them, and inherits the other if a job submitted it. Its own is
// then the one nearer to the limit of its cgroup. Where that limit is missing, or near
// neither and so not Slurm's, the lesser is safe.
func (s system) slurmMemory(cgroup int64) int64 {
	const mib = 1 << 20
	perCPU := product(positive(s.getenv("SLURM_MEM_PER_CPU")), mib)
	forCPUs := func(cpus int64) int64 {
		if cpus == unlimited {
			return perCPU
		}
		return product(perCPU, cpus)
	}
	byNode, byCPU := product(positive(s.getenv("SLURM_MEM_PER_NODE")), mib), forCPUs(s.slurmCPUs())
	if cgroup == unlimited || byNode == unlimited || byCPU == unlimited {
		return min(byNode, byCPU)
	}
	// The cgroup may be that of one task, or of all the job's tasks on the node.
	distance := func(bytes int64) float64 { return math.Abs(math.Log(float64(bytes) / float64(cgroup))) }
	toNode, toCPU := distance(byNode), min(distance(byCPU), distance(forCPUs(positive(s.getenv("SLURM_CPUS_ON_NODE")))))
	switch {
	case min(toNode, toCPU) > math.Log(cgroupSlack):
		return min(byNode, byCPU)
	case toNode < toCPU:
		return byNode
	}
	return byCPU
}
