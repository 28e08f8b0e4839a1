package batch

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/mateq/mateq/fault"
)

// Job is a line of a job list, with the files that it reads and writes.
type Job struct {
	Line
	Name    string   // Of its report, without the extension. Unique in the list.
	Inputs  []string // Files and folders; a change in one makes the job run again.
	Outputs []string
	Refusal error    // Why the job cannot be run, if that is known beforehand.
	Results []string // The files that an interrupted run may go on from, in the order to try them.
}

// label is the job's command as valid text, for JSON and the summary.
func (j Job) label() string { return strings.ToValidUTF8(j.Line.String(), "\ufffd") }

// Names hands out the names of the jobs in one list. They do not depend on
// line numbers, so editing the list leaves the other jobs' files valid.
type Names struct {
	names   map[string]bool
	writers map[string]int
}

// NewNames returns an empty register.
func NewNames() *Names { return &Names{map[string]bool{}, map[string]int{}} }

// Derived returns a name from the command, its main input and a hash of the line.
func (n *Names) Derived(line Line, command, input string) string {
	sum := sha256.Sum256([]byte(line.String()))
	if input != "" {
		command += "-" + stem(input)
	}
	return n.unique(fmt.Sprintf("%s-%x", command, sum[:4]))
}

// After returns a name from the result file that the line asks for.
func (n *Names) After(result string) string { return n.unique(stem(result)) }

// unique ignores letter case, as some file systems do.
func (n *Names) unique(base string) string {
	name := base
	for k := 2; n.names[strings.ToLower(name)]; k++ {
		name = fmt.Sprintf("%s-%d", base, k)
	}
	n.names[strings.ToLower(name)] = true
	return name
}

// Reserve registers the files that a line writes, and refuses any that an
// earlier line writes too. Line 0 is the batch itself.
func (n *Names) Reserve(line int, paths ...string) error {
	for _, path := range paths {
		key, err := filepath.Abs(path)
		if err != nil {
			return err
		}
		switch other, taken := n.writers[key]; {
		case taken && (other == 0 || other == line):
			return fault.Errorf(fault.ErrInput, "the batch needs the name %s itself; choose another", path)
		case taken:
			return fault.Errorf(fault.ErrInput, "lines %d and %d both write %s; give them different names", other, line, path)
		}
		n.writers[key] = line
	}
	return nil
}

// stem returns a file's name without its extension, fit to be part of another.
func stem(path string) string {
	const longest = 48 // Runes, which leaves room in a name of 255 bytes.
	base := filepath.Base(path)
	runes := []rune(strings.TrimSuffix(base, filepath.Ext(base)))
	for i, r := range runes {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && (r != '.' || i == 0) {
			runes[i] = '_'
		}
	}
	if len(runes) == 0 {
		return "job"
	}
	return string(runes[:min(len(runes), longest)])
}
