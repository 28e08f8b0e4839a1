package memory

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"
)

// advisedRanges returns what the kernel has marked for huge pages.
func advisedRanges(t *testing.T) (ranges []lease) {
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	var current lease
	for line := range strings.Lines(string(maps)) {
		var l lease
		if _, err := fmt.Sscanf(line, "%x-%x ", &l.from, &l.to); err == nil {
			current = l
		} else if strings.HasPrefix(line, "VmFlags:") && slices.Contains(strings.Fields(line), "hg") {
			ranges = append(ranges, current)
		}
	}
	return ranges
}

// TestAdviceInAHost looks at a process of its own, whose heap no other test has used.
func TestAdviceInAHost(t *testing.T) {
	const child = "MATEQ_TEST_HOST"
	if os.Getenv(child) == "" {
		for _, debug := range []string{"", "disablethp=1"} {
			cmd := exec.Command(os.Args[0], "-test.run=^TestAdviceInAHost$")
			cmd.Env = append(os.Environ(), child+"=1", "GODEBUG="+debug)
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("GODEBUG=%s: %v\n%s", debug, err, out)
			}
		}
		return
	}

	before := advisedRanges(t) // Go advises some tables of its own.
	ours := func() []lease {
		return slices.DeleteFunc(advisedRanges(t), func(l lease) bool { return slices.Contains(before, l) })
	}
	for range 100 {
		Dense(60, 60)
	}
	if got := ours(); len(got) > 0 {
		t.Fatalf("small matrices have advised %x", got)
	}

	page := hugePage()
	if os.Getenv("GODEBUG") != "" && page != 0 {
		t.Fatal("GODEBUG is ignored")
	}
	size := max(3*page, 8<<20)
	a := Make[byte](int(size))
	from, got := uintptr(unsafe.Pointer(&a[0])), ours()
	if page == 0 && len(got) > 0 || page > 0 && (len(got) != 1 || got[0].from < from || got[0].to > from+size) {
		t.Fatalf("an array from %x to %x has advised %x", from, from+size, got)
	}
	runtime.KeepAlive(a)

	for deadline := time.Now().Add(time.Minute); len(ours()) > 0; time.Sleep(time.Millisecond) {
		if runtime.GC(); time.Now().After(deadline) {
			t.Fatal("the advice outlives its array")
		}
	}
}
