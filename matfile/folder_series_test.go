package matfile

import (
	"strconv"
	"strings"
	"testing"

	"github.com/mateq/mateq/internal/fixture"
)

// numberedFolder makes a folder whose k-th file holds the number k.
func numberedFolder(t *testing.T, names string) string {
	var files []string
	for k, name := range strings.Fields(names) {
		files = append(files, name, strconv.Itoa(k+1))
	}
	return folderOf(t, files...)
}

func TestSeries(t *testing.T) {
	for _, c := range []reading{
		{"A25.mtx B25.txt Ts25.txt", "A=[1] B=[2] Ts=[3]", ""},
		{"A25.mtx B.mtx", "A=[1] B=[2]", ""},
		{"g_a_dc.mat g_b_dc.txt", "a=[1] b=[2]", ""},
		{"A_d.mtx B_d.mtx", "A=[1] B=[2]", ""},
		{"A25.mtx B25.mtx E50.mtx", "A=[1] B=[2] E50=[3]", "E50.mtx is not taken"},
		{"A.mtx B.mtx E1.mtx", "A=[1] B=[2] E1=[3]", ""},
		{"A25.mtx A50.mtx", "A25=[1] A50=[2]", ""},
		{"A25.mtx B.mtx B25.mtx", "A=[1] B=!", ""},
		{"just_a_test.txt", "just_a_test=[1]", ""},
	} {
		f, err := Read(numberedFolder(t, c.file))
		if err != nil {
			t.Fatal(err)
		}
		got, notices := summary(f.entries), strings.Join(f.Notices(), "")
		if got != c.want || !strings.Contains(notices, c.words) || c.words == "" && notices != "" {
			t.Errorf("%s: got %s with %q", c.file, got, notices)
		}
	}
	if m, err := ReadMatrix(numberedFolder(t, "A25.mtx B25.mtx"), "B25"); err != nil || m.At(0, 0) != 2 {
		t.Errorf("the whole name gives %v, %v", m, err)
	}
	_, err := ReadMatrix(numberedFolder(t, "A25.mtx B25.mtx A50.mtx B50.mtx")+":A", "A")
	checkRefused(t, err, "A could be any of A25.mtx, A50.mtx")

	whole := octave("A", "scalar", "1") + octave("B", "scalar", "2")
	_, err = ReadMatrix(folderOf(t, "plant_A_v1.mat", whole, "plant_B_v1.mat", whole), "B")
	checkRefused(t, err, "holds several matrices")
}

func TestPublishedSeries(t *testing.T) {
	f, err := Read(fixture.Path(t, "models/ieee34"))
	if err != nil || strings.Join(f.Names(), " ") != "A B C D" {
		t.Errorf("got %v, %v", f, err)
	}
}
