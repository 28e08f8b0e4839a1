//go:build mpi

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// With this variable set, the test binary is mateq-mpi. Each rank first writes its
// process ID to the folder that the variable names.
const asProgram = "MATEQ_TEST_AS_PROGRAM"

// hung is longer than any command here can take.
const hung = 3 * time.Minute

func TestMain(m *testing.M) {
	if folder := os.Getenv(asProgram); folder != "" {
		name := filepath.Join(folder, cmp.Or(os.Getenv("OMPI_COMM_WORLD_RANK"), "0"))
		if err := os.WriteFile(name, []byte(strconv.Itoa(os.Getpid())), 0o666); err != nil {
			panic(err)
		}
		main()
	}
	if os.Getenv("MATEQ_LOCAL_MPI") == "" {
		fmt.Println(`mpirun must be kept off the network: run these tests with "make test-mpi"`)
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// alone, as a number of ranks, starts the program without mpirun.
const alone = 0

// job is a running command.
type job struct {
	t              *testing.T
	cmd            *exec.Cmd
	ranks          int
	folder         string
	stdout, stderr bytes.Buffer
}

func start(t *testing.T, ranks int, command string) *job {
	t.Helper()
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	words := append([]string{program, "--json", "--quiet", "--threads=1"}, strings.Fields(command)...)
	if ranks != alone {
		words = append([]string{"mpirun", "-n", strconv.Itoa(ranks)}, words...)
	}
	ctx, cancel := context.WithTimeout(t.Context(), hung)
	t.Cleanup(cancel)
	j := &job{t: t, cmd: exec.CommandContext(ctx, words[0], words[1:]...), ranks: max(1, ranks), folder: t.TempDir()}
	j.cmd.Env = append(os.Environ(), asProgram+"="+j.folder)
	j.cmd.Stdout, j.cmd.Stderr = &j.stdout, &j.stderr
	j.cmd.Cancel = func() error { return j.cmd.Process.Signal(syscall.SIGTERM) }
	if err := j.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return j
}

// pid returns 0 for a rank that has not started.
func (j *job) pid(rank int) int {
	text, _ := os.ReadFile(filepath.Join(j.folder, strconv.Itoa(rank)))
	pid, _ := strconv.Atoi(string(text))
	return pid
}

// peakKB returns the most memory that a rank has had, or 0 if it is not running.
func (j *job) peakKB(rank int) (peak int) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", j.pid(rank)))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	fmt.Sscan(rest, &peak)
	return peak
}

// launcher stands for mpirun in place of a rank.
const launcher = -1

func (j *job) signal(rank int, sig syscall.Signal) {
	j.t.Helper()
	pid := j.cmd.Process.Pid
	if rank != launcher {
		pid = j.pid(rank)
	}
	if pid == 0 || syscall.Kill(pid, sig) != nil {
		j.t.Fatalf("rank %d is not running", rank)
	}
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(hung); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// wait returns the exit code, once every rank has ended.
func (j *job) wait() int {
	j.t.Helper()
	_ = j.cmd.Wait() // The exit code tells.
	for rank := range j.ranks {
		await(j.t, fmt.Sprint("the end of rank ", rank), func() bool { return j.peakKB(rank) == 0 })
	}
	return j.cmd.ProcessState.ExitCode()
}

type report struct {
	Status, Solver, Error string
	Ranks, Steps          int
	Resumed               int `json:"resumed_steps"`
	Notices               []any
}

// finish insists on the exit code, and on one report.
func (j *job) finish(exit int) (r report) {
	j.t.Helper()
	got := j.wait()
	if err := json.Unmarshal(j.stdout.Bytes(), &r); got != exit || err != nil || r.Ranks != j.ranks {
		j.t.Fatalf("%v: exit %d, want %d and a report of %d ranks\n%s%s", j.cmd.Args, got, exit, j.ranks, &j.stdout, &j.stderr)
	}
	return r
}

func run(t *testing.T, ranks, exit int, command string) report {
	t.Helper()
	return start(t, ranks, command).finish(exit)
}
