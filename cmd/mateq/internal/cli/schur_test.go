package cli

import (
	"os"
	"testing"

	"github.com/mateq/mateq/lapack"
)

func TestReportNamesTheSchurForm(t *testing.T) {
	if os.Getenv("MATEQ_DENSE") != "" {
		t.Skip("MATEQ_DENSE is set")
	}
	inNewFolder(t)
	invoke(t, 0, "generate convdiff2d --size 15 -o large.mat")
	invoke(t, 0, "generate convdiff2d --size 5 -o small.mat")
	built, _ := lapack.Backend()
	for command, want := range map[string]any{
		"lyapunov small.mat --method dense": "go",
		"lyapunov large.mat --method dense": built,
		"lyapunov large.mat --method adi":   nil,
		"sylvester -A small.mat:A -U small.mat:B -B large.mat:A -V large.mat:B --method dense": built,
	} {
		if got, found := invokeJSON(t, 0, command)["schur"]; !found || got != want {
			t.Errorf("%s: schur is %v, want %v", command, got, want)
		}
	}
}
