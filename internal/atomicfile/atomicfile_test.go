package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/mateq/mateq/fault"
)

func checkHolds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v, want %q", path, got, err, want)
	}
}

func TestFullDiskLeavesTheOldFiles(t *testing.T) {
	dir := t.TempDir()
	first, second := filepath.Join(dir, "first"), filepath.Join(dir, "second")
	if err := errors.Join(Write(first, []byte("old")), Write(second, []byte("old"))); err != nil {
		t.Fatal(err)
	}
	ending := func(failure error) func(io.Writer) error {
		return func(w io.Writer) error {
			io.WriteString(w, "new")
			return failure
		}
	}
	err := Replace([]Output{{first, ending(nil)}, {second, ending(syscall.ENOSPC)}})
	if !errors.Is(err, syscall.ENOSPC) || errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), second) {
		t.Errorf("got %v", err)
	}
	fresh := filepath.Join(dir, "fresh")
	if err := ReplaceIn(fresh, []Output{{filepath.Join(fresh, "x"), ending(syscall.ENOSPC)}}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
	checkHolds(t, first, "old")
	checkHolds(t, second, "old")
	if items, _ := os.ReadDir(dir); len(items) != 2 {
		t.Errorf("the folder holds %v", items)
	}
}

func TestLinksAndPermissionsAreKept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has neither by default")
	}
	dir := t.TempDir()
	file, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(file, nil, 0o600), os.Symlink(file, link), Write(link, []byte("new"))); err != nil {
		t.Fatal(err)
	}
	checkHolds(t, file, "new")
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestLinksToWhatIsNotThereYet(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no links by default")
	}
	t.Chdir(t.TempDir())
	// The ".." of the last link leads to scratch, since near stands for scratch/deep.
	err := errors.Join(os.MkdirAll("scratch/deep", 0o777), os.Symlink("scratch/deep", "near"),
		os.Symlink("near/second", "first"), os.Symlink("../file", "near/second"), Check("first"), Write("first", []byte("new")))
	if err != nil {
		t.Fatal(err)
	}
	checkHolds(t, "scratch/file", "new")

	empty := func(io.Writer) error { return nil }
	if err := errors.Join(os.Symlink("scratch/set", "folder"), ReplaceIn("folder/", []Output{{"folder/x", empty}})); err != nil {
		t.Fatal(err)
	}
	checkHolds(t, "scratch/set/x", "")

	for link, target := range map[string]string{"loop": "loop", "astray": "nowhere/file"} {
		if err := errors.Join(os.Symlink(target, link), Write(link, nil)); !errors.Is(err, fault.ErrInput) {
			t.Errorf("%s: got %v", link, err)
		}
	}
}

func TestCheck(t *testing.T) {
	dir := t.TempDir()
	if err := Check(filepath.Join(dir, "new")); err != nil {
		t.Error(err)
	}
	for _, path := range []string{dir, filepath.Join(dir, "no", "new")} {
		if err := Check(path); !errors.Is(err, fault.ErrInput) {
			t.Errorf("%s: got %v", path, err)
		}
	}
	if items, _ := os.ReadDir(dir); len(items) != 0 {
		t.Errorf("checking left %v", items)
	}
}
