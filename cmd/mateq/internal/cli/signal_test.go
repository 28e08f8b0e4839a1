//go:build unix

package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"
)

// With one poor shift, this takes far more steps than a signal needs to arrive.
const slowSolve = "lyapunov model.mat --method adi --shifts=-1e7 --max-steps 100000 -o z.mat"

// interrupt starts mateq, signals it once its first step is logged and the
// given file exists, and returns its exit code and its report.
func interrupt(t *testing.T, command string, sig syscall.Signal, file string) (exit int, stdout string) {
	t.Helper()
	var out bytes.Buffer
	child := exec.CommandContext(t.Context(), os.Args[0], words(t, command+" --json")...)
	child.Stdout = &out
	log, err := child.StderrPipe()
	if err == nil {
		err = child.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(log); lines.Scan() && !strings.Contains(lines.Text(), "step "); {
	}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if _, err := os.Stat(file); err == nil {
			break
		}
	}
	child.Process.Signal(sig)
	io.Copy(io.Discard, log)
	child.Wait()
	return child.ProcessState.ExitCode(), out.String()
}

func TestSignalsSaveTheWork(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "generate convdiff2d --size 30 -o model.mat")
	finish := func(t *testing.T) {
		if got := invokeJSON(t, 0, "lyapunov model.mat --resume z.mat -o z.mat"); got.number("resumed_steps") < 1 {
			t.Errorf("resuming gives %v", got)
		}
		invoke(t, 0, "check model.mat z.mat")
		os.Remove("z.mat")
	}
	for sig, name := range stopSignals {
		t.Run(name, func(t *testing.T) {
			if sig == syscall.SIGHUP && signal.Ignored(sig) {
				t.Skip("the tests run under nohup")
			}
			exit, report := interrupt(t, slowSolve, sig, ".")
			if exit != 128+int(sig) || decode(t, report)["status"] != "interrupted" {
				t.Fatalf("exit %d with %s", exit, report)
			}
			finish(t)
		})
	}
	t.Run("SIGKILL", func(t *testing.T) {
		if exit, _ := interrupt(t, slowSolve+" --checkpoint-every 1ms", syscall.SIGKILL, "z.mat"); exit != -1 {
			t.Fatalf("exit %d", exit)
		}
		finish(t)
	})
}

// A hangup also ends the reader of the log, and under nohup it ends nothing.
func TestHangup(t *testing.T) {
	for script, want := range map[string]string{`exec "$@"`: "SIGHUP", `trap '' HUP; exec "$@"`: "SIGTERM"} {
		if want == "SIGHUP" && signal.Ignored(syscall.SIGHUP) {
			continue
		}
		t.Chdir(t.TempDir())
		invoke(t, 0, "generate convdiff2d --size 30 -o model.mat")
		var out bytes.Buffer
		child := exec.CommandContext(t.Context(), "sh", append([]string{"-c", script, "sh", os.Args[0]}, words(t, slowSolve+" --json")...)...)
		child.Stdout = &out
		log, err := child.StderrPipe()
		if err = cmp.Or(err, child.Start()); err != nil {
			t.Fatal(err)
		}
		for lines := bufio.NewScanner(log); lines.Scan() && !strings.Contains(lines.Text(), "step "); {
		}
		child.Process.Signal(syscall.SIGHUP)
		if want == "SIGTERM" {
			child.Process.Signal(syscall.SIGTERM)
		}
		log.Close()
		child.Wait()
		if !child.ProcessState.Exited() {
			t.Fatalf("%s: %v", script, child.ProcessState)
		}
		mustContain(t, out.String(), "interrupted by "+want, `"output":"z.mat"`)
	}
}

func TestBatchResumesFromBesideABetterResult(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "generate convdiff2d --size 30 -o model.mat")
	writeText(t, "jobs", "lyapunov model.mat -o z.mat\n")
	invoke(t, 0, "batch jobs -o out")
	writeText(t, "jobs", slowSolve)
	steps := 0.0
	for range 2 {
		interrupt(t, "batch jobs -o out", syscall.SIGTERM, ".")
		job := decode(t, readText(t, "out/z.json"))
		if resumed, _ := job["resumed_steps"].(float64); resumed != steps || job["output"] != "out/z.partial.mat" {
			t.Fatalf("after %v steps before, the job reports %v", steps, job)
		}
		steps = job.number("steps")
	}
	invoke(t, 0, "check model.mat out/z.mat")
}

func TestSignalEndsAReadThatHangs(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := exec.Command("mkfifo", "pipe").Run(); err != nil {
		t.Skip(err)
	}
	var out bytes.Buffer
	child := exec.CommandContext(t.Context(), os.Args[0], "lyapunov", "pipe", "--json")
	child.Stdout = &out
	if err := child.Start(); err != nil {
		t.Fatal(err)
	}
	pipe, err := os.OpenFile("pipe", os.O_WRONLY, 0) // This returns once mateq reads.
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()
	child.Process.Signal(syscall.SIGTERM)
	child.Wait()
	if exit := child.ProcessState.ExitCode(); exit != 143 || decode(t, out.String())["status"] != "interrupted" {
		t.Errorf("exit %d with %s", exit, &out)
	}
}

func TestBatchResumesAfterASignal(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "generate convdiff2d --size 30 -o model.mat")
	writeText(t, "jobs", "info\n"+slowSolve+"\ninfo model.mat\n")
	steps := 0.0
	for _, actions := range []string{"ran ran <nil>", "skipped resumed <nil>"} {
		exit, text := interrupt(t, "batch jobs -o out", syscall.SIGUSR1, ".")
		report := decode(t, text)
		if exit != 128+int(syscall.SIGUSR1) || jobField(report, "status") != "ok interrupted pending" || jobField(report, "action") != actions {
			t.Fatalf("exit %d with %s", exit, text)
		}
		job := decode(t, readText(t, "out/z.json"))
		if job.number("steps") <= steps {
			t.Errorf("after %v steps before, the job reports %v", steps, job)
		}
		steps = job.number("steps")
	}
}
