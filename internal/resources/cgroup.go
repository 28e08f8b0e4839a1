package resources

import (
	"io/fs"
	"path"
	"slices"
	"strings"
)

// cgroupLimit returns the least quota of the process's group and its ancestors,
// in the v1 hierarchy of the controller and in the unified one. Slurm and
// Kubernetes set their limits above the group that holds the process.
func (s system) cgroupLimit(controller string, quota func(dir string) int64) int64 {
	var v1, v2 string
	for line := range strings.Lines(s.read("proc/self/cgroup")) {
		// hierarchy:controllers:group
		switch f := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case len(f) < 3:
		case f[1] == "":
			v2 = f[2]
		case listed(f[1], controller):
			v1 = f[2]
		}
	}
	limit := int64(unlimited)
	for line := range strings.Lines(s.read("proc/self/mountinfo")) {
		// id parent device root point options… - type source options
		before, after, _ := strings.Cut(line, " - ")
		mount, kind := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(kind) < 3 {
			continue
		}
		group := ""
		if kind[0] == "cgroup2" {
			group = v2
		} else if kind[0] == "cgroup" && listed(kind[2], controller) {
			group = v1
		}
		// A container often mounts only the subtree of its own group.
		below, ok := strings.CutPrefix(group+"/", strings.TrimSuffix(mount[3], "/")+"/")
		if group == "" || !ok || strings.HasPrefix(below, "../") {
			continue
		}
		for dir := path.Clean("/" + below); ; dir = path.Dir(dir) {
			limit = min(limit, quota(path.Join(".", mount[4], dir)))
			if dir == "/" {
				break
			}
		}
	}
	return limit
}

func (s system) cpuQuota(dir string) int64 {
	quota, period, ok := strings.Cut(s.read(dir+"/cpu.max"), " ")
	if !ok {
		quota, period = s.read(dir+"/cpu.cfs_quota_us"), s.read(dir+"/cpu.cfs_period_us")
	}
	q, p := positive(quota), positive(period)
	if q == unlimited || p == unlimited {
		return unlimited
	}
	return (q-1)/p + 1
}

// memoryQuota counts memory.high too, since a group above it is throttled to a crawl.
func (s system) memoryQuota(dir string) int64 {
	return min(
		positive(s.read(dir+"/memory.max")),
		positive(s.read(dir+"/memory.high")),
		positive(s.read(dir+"/memory.limit_in_bytes")),
	)
}

// read returns a file's text, or nothing if it cannot be read.
func (s system) read(name string) string {
	text, _ := fs.ReadFile(s.root, name)
	return string(text)
}

func listed(list, name string) bool { return slices.Contains(strings.Split(list, ","), name) }
