package batch

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/mateq/mateq/fault"
)

func slurm(variables map[string]any) func(string) string {
	return func(name string) string {
		if v, ok := variables[name[len("SLURM_ARRAY_"):]]; ok {
			return fmt.Sprint(v)
		}
		return ""
	}
}

func TestTasksOfAnyArrayTakeDifferentShares(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		folder := Folder(t.TempDir())
		ids := rapid.SliceOfNDistinct(rapid.IntRange(0, 12), 1, 6, rapid.ID).Draw(r, "tasks")
		step := rapid.IntRange(1, 3).Draw(r, "step") // In a list, Slurm's step tells nothing.
		if slices.Max(ids)-slices.Min(ids)+1 == len(ids) {
			step = 1
		}
		take := func(id int) Share {
			share, err := folder.TakeShare(slurm(map[string]any{
				"JOB_ID": 7, "TASK_ID": id, "TASK_MIN": slices.Min(ids), "TASK_MAX": slices.Max(ids), "TASK_COUNT": len(ids), "TASK_STEP": step,
			}))
			if err != nil {
				t.Error(err)
			}
			return share
		}
		shares := make([]Share, len(ids))
		var tasks sync.WaitGroup
		for i, id := range ids {
			tasks.Go(func() { shares[i] = take(id) })
		}
		tasks.Wait()
		for job := range 2 * len(ids) {
			owners := slices.DeleteFunc(slices.Clone(shares), func(s Share) bool { return !s.has(job) })
			if len(owners) != 1 {
				r.Fatalf("job %d has %d owners among %v", job, len(owners), shares)
			}
		}
		for i, id := range ids {
			if again := take(id); again != shares[i] {
				r.Fatalf("task %d had %v, and %v when requeued", id, shares[i], again)
			}
		}
	})
}

func TestShareFromPartialEnvironment(t *testing.T) {
	for _, c := range []struct {
		env  map[string]any
		want Share // Zero if the environment is refused.
	}{
		{nil, Share{0, 1}},
		{map[string]any{"TASK_ID": 3, "TASK_COUNT": 3}, Share{0, 3}},
		{map[string]any{"TASK_ID": 14, "TASK_MIN": 10, "TASK_MAX": 16, "TASK_STEP": 2}, Share{2, 4}},
		{map[string]any{"TASK_ID": 3}, Share{}},
		{map[string]any{"TASK_ID": "x", "TASK_COUNT": 3}, Share{}},
		{map[string]any{"TASK_ID": 9, "TASK_MIN": 1, "TASK_MAX": 3}, Share{}},
	} {
		got, err := Folder(t.TempDir()).TakeShare(slurm(c.env))
		if refused := c.want == (Share{}); refused != errors.Is(err, fault.ErrInput) || !refused && got != c.want {
			t.Errorf("%v: got %v, %v; want %v", c.env, got, err, c.want)
		}
	}
}
