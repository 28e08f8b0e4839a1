package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/mateq/mateq/fault"
)

// Share is one task's part of a job list: every Count-th job, from job Index.
type Share struct{ Index, Count int }

func (s Share) has(job int) bool { return job%s.Count == s.Index }

// TakeShare returns the share of this task of a Slurm array, or the whole list
// outside one. Slurm tells a task the ends and the size of its array but not
// its place in a list such as 1,5,6, so the tasks of an array with gaps claim
// their places in the folder. A requeued task finds its claim again.
func (f Folder) TakeShare(getenv func(string) string) (Share, error) {
	var bad error
	variable := func(name string) int {
		text := getenv("SLURM_ARRAY_" + name)
		if text == "" {
			return -1
		}
		v, err := strconv.Atoi(text)
		if err != nil || v < 0 {
			bad = fault.Errorf(fault.ErrInput, "SLURM_ARRAY_%s is %q, which is not a count", name, text)
		}
		return v
	}
	id := variable("TASK_ID")
	if id < 0 {
		return Share{0, 1}, bad
	}
	first, last, count := variable("TASK_MIN"), variable("TASK_MAX"), variable("TASK_COUNT")
	step, array := max(1, variable("TASK_STEP")), variable("JOB_ID")
	bounded := first >= 0 && last >= 0
	if count < 0 && bounded {
		count = (last-first)/step + 1
	}
	place := (id - max(first, 0)) / step
	switch {
	case bad != nil:
		return Share{}, bad
	case count <= 0:
		return Share{}, fault.Errorf(fault.ErrInput, "SLURM_ARRAY_TASK_ID is set, but SLURM_ARRAY_TASK_COUNT does not give the number of tasks")
	case id < first || bounded && id > last:
		return Share{}, fault.Errorf(fault.ErrInput, "SLURM_ARRAY_TASK_ID is %d, outside SLURM_ARRAY_TASK_MIN and _MAX", id)
	case !bounded || last-first+1 == count:
		return Share{place % count, count}, nil
	}
	claims := filepath.Join(f.records(), fmt.Sprintf("array-%d-%d-%d-%d", max(array, 0), first, last, count))
	index, err := claim(claims, strconv.Itoa(id), place%count, count)
	return Share{index, count}, err
}

// claim returns the first place from the preferred one on that is free or is
// already this task's.
func claim(dir, task string, preferred, count int) (int, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return 0, err
	}
	for k := range count {
		place := (preferred + k) % count
		path := filepath.Join(dir, strconv.Itoa(place))
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			_, err = file.WriteString(task)
			if err = errors.Join(err, file.Close()); err != nil {
				os.Remove(path)
			}
			return place, err
		}
		if !errors.Is(err, fs.ErrExist) {
			return 0, err
		}
		if owner, err := os.ReadFile(path); err != nil || string(owner) == task {
			return place, err
		}
	}
	return 0, fault.Errorf(fault.ErrInput, "all %d places of this array are taken by other tasks; remove %s and submit it again", count, dir)
}
