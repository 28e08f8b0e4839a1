//go:build !race

package cli

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestLimitOnTheAddressSpace(t *testing.T) {
	inNewFolder(t)
	invoke(t, 0, "generate convdiff2d --size 100 -o large.mat")
	for _, c := range []struct {
		command string
		exit    int
		says    string
	}{
		{"lyapunov model.mat --method dense --threads 500", 0, "there is room for"},
		{"lyapunov large.mat --method dense", 1, "the solve needs about"},
		{"lyapunov absent.mat", 2, "absent.mat"},
		{overspend, 1, "raise ulimit -v"},
	} {
		var stdout, stderr bytes.Buffer
		child := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -v 2000000 && exec "$0" `+c.command+" --json", os.Args[0])
		child.Stdout, child.Stderr = &stdout, &stderr
		child.Run()
		if exit := child.ProcessState.ExitCode(); exit != c.exit || strings.Contains(stderr.String(), "goroutine") {
			t.Fatalf("%s: exit %d\n%s%s", c.command, exit, &stdout, &stderr)
		}
		decode(t, stdout.String())
		mustContain(t, stdout.String(), c.says)
		mustContain(t, stderr.String(), c.says)
	}
}

// With this argument the supervised process allocates what no estimate has foreseen.
const overspend = "overspend"

var overspent []byte

func init() {
	if len(os.Args) > 1 && os.Args[1] == overspend && os.Getenv(stderrVariable) != "" {
		overspent = make([]byte, 1<<31-1)
		os.Exit(int(overspent[0]))
	}
}
