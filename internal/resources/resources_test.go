package resources

import (
	"runtime"
	"testing"
	"testing/fstest"
)

type texts = map[string]string

func fake(files, env texts) system {
	root := fstest.MapFS{}
	for name, text := range files {
		root[name] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return system{root: root, getenv: func(name string) string { return env[name] }}
}

func TestLimits(t *testing.T) {
	const (
		machine = 64 << 30
		unified = "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
	)
	job := texts{
		"proc/self/cgroup":                  "0::/job/step",
		"proc/self/mountinfo":               unified,
		"sys/fs/cgroup/job/cpu.max":         "250000 100000",
		"sys/fs/cgroup/job/memory.max":      "2147483648",
		"sys/fs/cgroup/job/step/cpu.max":    "max 100000",
		"sys/fs/cgroup/job/step/memory.max": "max",
		"sys/fs/cgroup/other/memory.max":    "4096",
	}
	for _, c := range []struct {
		name         string
		files, env   texts
		cpus, memory int64
	}{
		{"no limits", nil, nil, unlimited, machine},
		{"v2 limits on an ancestor", job, nil, 3, 2 << 30},
		{"v2 in its own namespace", texts{
			"proc/self/cgroup":          "0::/",
			"proc/self/mountinfo":       unified,
			"sys/fs/cgroup/cpu.max":     "20000 100000",
			"sys/fs/cgroup/memory.max":  "2147483648",
			"sys/fs/cgroup/memory.high": "1073741824",
		}, nil, 1, 1 << 30},
		{"v1 with a mounted subtree", texts{
			"proc/self/cgroup": "5:cpuset:/x\n4:cpu,cpuacct:/docker/abc\n3:memory:/docker/abc/in\n0::/",
			"proc/self/mountinfo": "1 0 0:1 /docker/abc /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n" +
				"2 0 0:2 /docker/abc /cg/memory rw - cgroup cgroup rw,memory\n" +
				"3 0 0:2 /docker/ab /neighbour rw - cgroup cgroup rw,memory",
			"cg/cpu/cpu.cfs_quota_us":            "400000",
			"cg/cpu/cpu.cfs_period_us":           "100000",
			"cg/memory/in/memory.limit_in_bytes": "536870912",
			"neighbour/memory.limit_in_bytes":    "4096",
		}, nil, 4, 512 << 20},
		{"v1 without limits", texts{
			"proc/self/cgroup":         "4:cpu,memory:/",
			"proc/self/mountinfo":      "1 0 0:1 / /cg rw - cgroup cgroup rw,cpu,memory",
			"cg/cpu.cfs_quota_us":      "-1",
			"cg/cpu.cfs_period_us":     "100000",
			"cg/memory.limit_in_bytes": "9223372036854771712",
		}, nil, unlimited, machine},
		{"damaged files", texts{"proc/self/cgroup": "0:", "proc/self/mountinfo": "1 - cgroup2"}, nil, unlimited, machine},
		{"Slurm by node", nil, texts{"SLURM_CPUS_PER_TASK": "8", "SLURM_MEM_PER_NODE": "4096"}, 8, 4 << 30},
		{"Slurm by CPU", nil, texts{"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "8", "SLURM_MEM_PER_CPU": "512"}, 4, 2 << 30},
		{"Slurm by CPU of the node", nil, texts{"SLURM_CPUS_ON_NODE": "8", "SLURM_MEM_PER_CPU": "512"}, 8, 4 << 30},
		{"Slurm by CPU under a job by node", job, texts{"SLURM_CPUS_ON_NODE": "2", "SLURM_MEM_PER_CPU": "1024", "SLURM_MEM_PER_NODE": "300"}, 2, 2 << 30},
		{"the same for one of several tasks", job, texts{"SLURM_CPUS_PER_TASK": "1", "SLURM_CPUS_ON_NODE": "4", "SLURM_MEM_PER_CPU": "512", "SLURM_MEM_PER_NODE": "1024"}, 1, 512 << 20},
		{"Slurm by node under a job by CPU", job, texts{"SLURM_CPUS_ON_NODE": "2", "SLURM_MEM_PER_CPU": "100", "SLURM_MEM_PER_NODE": "2048"}, 2, 2 << 30},
		{"Slurm both ways without a cgroup", nil, texts{"SLURM_CPUS_ON_NODE": "2", "SLURM_MEM_PER_CPU": "512", "SLURM_MEM_PER_NODE": "8192"}, 2, 1 << 30},
		{"Slurm both ways in a cgroup that is not the job's", job, texts{"SLURM_CPUS_ON_NODE": "2", "SLURM_MEM_PER_CPU": "50", "SLURM_MEM_PER_NODE": "500"}, 2, 100 << 20},
		{"Slurm's whole node", nil, texts{"SLURM_MEM_PER_NODE": "0"}, unlimited, machine},
		{"nonsense", nil, texts{"SLURM_CPUS_PER_TASK": "many", "SLURM_MEM_PER_NODE": "9000000000000000000"}, unlimited, machine},
		{"the least wins", job, texts{"SLURM_CPUS_PER_TASK": "2", "SLURM_MEM_PER_NODE": "8192"}, 2, 2 << 30},
	} {
		s := fake(c.files, c.env)
		if cpus, memory := s.cpus(), s.memory(machine); cpus != c.cpus || memory != c.memory {
			t.Errorf("%s: got %d CPUs and %d bytes, want %d and %d", c.name, cpus, memory, c.cpus, c.memory)
		}
	}
}

func TestAddressSpace(t *testing.T) {
	const mib = 1 << 20
	for _, c := range []struct {
		name, space, data string
		buffer            int64
		threads, memory   int64
	}{
		{"no limit", "unlimited", "unlimited", 128 * mib, 8, unlimited},
		// 2048 − 1300 + 20 = 768 MiB are left, and eight threads take 160.
		{"pure Go", "2147483648", "unlimited", 0, 8, 456 * mib},
		{"OpenBLAS", "2147483648", "unlimited", 128 * mib, 1, 444 * mib},
		{"the data limit", "2147483648", "536870912", 0, 4, 240 * mib},
		{"nothing left", "1048576", "unlimited", 128 * mib, 1, leastMemory},
	} {
		s := fake(texts{
			"proc/self/limits": "Max data size   " + c.data + "   unlimited   bytes\nMax address space   " + c.space + "   unlimited   bytes",
			"proc/self/status": "VmPeak:\t 9999999 kB\nVmSize:\t 1331200 kB\nVmData:\t  102400 kB",
		}, nil)
		if threads, memory := divide(s.addressRoom(20*mib), 8, c.buffer); threads != c.threads || memory != c.memory {
			t.Errorf("%s: got %d threads and %d MiB, want %d and %d", c.name, threads, memory/mib, c.threads, c.memory/mib)
		}
	}
}

func TestUnknownMachine(t *testing.T) {
	if got := fake(nil, nil).memory(0); got != assumedMemory {
		t.Errorf("got %d bytes without any limit", got)
	}
	if got := fake(nil, texts{"SLURM_MEM_PER_NODE": "65536"}).memory(0); got != 64<<30 {
		t.Errorf("got %d bytes in a job of 64 GiB", got)
	}
}

func TestThisProcess(t *testing.T) {
	if got := Memory(); got < 16<<20 || got > 1<<50 {
		t.Errorf("Memory() = %d", got)
	}
	if got := Threads(); got < 1 || got > runtime.NumCPU() {
		t.Errorf("Threads() = %d on %d CPUs", got, runtime.NumCPU())
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if got := Threads(); got != 1 {
		t.Errorf("Threads() = %d with GOMAXPROCS 1", got)
	}
}
