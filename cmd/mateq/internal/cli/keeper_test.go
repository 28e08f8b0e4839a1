package cli

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// cancelOnStep is a log that interrupts the solve at its first step.
type cancelOnStep context.CancelCauseFunc

func (cancel cancelOnStep) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("step ")) {
		cancel(signalError(syscall.SIGINT))
	}
	return len(line), nil
}

// interrupted runs a solve that is stopped at its first step, or before it begins.
func interrupted(t *testing.T, command string, atOnce bool) object {
	t.Helper()
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	if atOnce {
		cancel(signalError(syscall.SIGINT))
	}
	var stdout bytes.Buffer
	if exit := run(ctx, "", words(t, command+" --json"), &stdout, cancelOnStep(cancel)); exit != exitSignal+int(syscall.SIGINT) {
		t.Fatalf("mateq %s: exit %d with %s", command, exit, &stdout)
	}
	return decode(t, stdout.String())
}

const poorSolve = "lyapunov model.mat --method adi --shifts=-1e5 "

func TestInterruptedWorkReplacesNothingBetter(t *testing.T) {
	for output, partial := range map[string]string{"z.mat": "z.partial.mat", "z.npz.gz": "z.npz.gz.partial.mat", "z.csv": "z.csv.partial.mat", "z/": "z.partial.mat"} {
		t.Run(output, func(t *testing.T) {
			inNewFolder(t)
			invoke(t, 0, "lyapunov model.mat -o "+output)
			if got := interrupted(t, poorSolve+"-o "+output, true); got["output"] != nil || exists(partial) {
				t.Errorf("X = 0 has been written: %v", got)
			}
			got := interrupted(t, poorSolve+"-o "+output, false)
			if got["output"] != partial || !strings.HasSuffix(got["error"].(string), "--resume "+partial) {
				t.Errorf("the report is %v", got)
			}
			invoke(t, 0, "check model.mat "+output)

			if got := invokeJSON(t, 0, "lyapunov model.mat -o "+output+" --resume "+partial); got.number("resumed_steps") < 1 || exists(partial) {
				t.Errorf("resuming gives %v, and %s exists: %v", got, partial, exists(partial))
			}
		})
	}
}

func TestCheckpointsReplaceNothingBetter(t *testing.T) {
	inNewFolder(t)
	invoke(t, 0, "lyapunov model.mat -o z.mat")
	finished := readText(t, "z.mat")
	interrupted(t, poorSolve+"--checkpoint-every 1ns -o z.mat", false)
	if readText(t, "z.mat") != finished {
		t.Error("the finished result has been replaced")
	}
	os.Remove("z.partial.mat")
	invoke(t, 0, "lyapunov model.mat --method adi --checkpoint-every 1ns -o z.mat")
	if files, _ := filepath.Glob("z.*"); len(files) != 1 {
		t.Errorf("a finished solve leaves %v", files)
	}
}

func TestInterruptedWorkReplacesWhatIsWorseOrForeign(t *testing.T) {
	for name, earlier := range map[string]string{
		"worse":            "lyapunov model.mat --method adi --shifts=-1e9 --max-steps 1",
		"another equation": "lyapunov model.mat --transpose --method adi --max-steps 9",
		"another model":    "lyapunov other.mat --method adi --max-steps 9",
	} {
		t.Run(name, func(t *testing.T) {
			inNewFolder(t)
			invoke(t, 0, "generate convdiff2d --size 7 --set convection=2 -o other.mat")
			invoke(t, 3, earlier+" -o z.mat")
			before := readText(t, "z.mat")
			if interrupted(t, poorSolve+"-o z.mat", true); readText(t, "z.mat") != before {
				t.Error("X = 0 has replaced a file")
			}
			if got := interrupted(t, poorSolve+"--shifts=-200 -o z.mat", false); got["output"] != "z.mat" {
				t.Errorf("the report is %v", got)
			}
		})
	}
}

func TestBetterPartialWorkIsKept(t *testing.T) {
	inNewFolder(t)
	invoke(t, 0, "lyapunov model.mat -o z.mat")
	invoke(t, 0, "lyapunov model.mat --method adi --tol 1e-3 -o z.partial.mat")
	before := readText(t, "z.partial.mat")
	if got := interrupted(t, poorSolve+"-o z.mat", false); got["output"] != nil || readText(t, "z.partial.mat") != before {
		t.Errorf("the report is %v", got)
	}
}

func TestScratchWritesOnlyTheFactors(t *testing.T) {
	inNewFolder(t)
	invoke(t, 0, "lyapunov model.mat --method adi --scratch -o z.mat")
	if got := load(t, "z.mat"); len(got) != 1 || got["Z"] == nil {
		t.Errorf("z.mat holds %d variables, want only Z", len(got))
	}
	invoke(t, 0, "check model.mat z.mat")
	mustContain(t, invoke(t, exitInput, "lyapunov model.mat --scratch --checkpoint-every 1m -o z.mat").stderr, "--scratch")
}
