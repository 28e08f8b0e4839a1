package batch

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mateq/mateq/internal/atomicfile"
)

// Folder is the path of a batch's output folder. Every file in it has one
// writer at a time and is replaced whole, so many machines can share it.
type Folder string

// Create makes the folder, if it is not there yet, and checks that it takes a summary.
func (f Folder) Create() error {
	err := os.MkdirAll(f.records(), 0o777)
	return cmp.Or(atomicfile.CannotCreate(string(f), err), atomicfile.Check(f.Summary()))
}

// Path returns where a job's output goes: in the folder, unless its name is absolute.
func (f Folder) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(string(f), name)
}

// Report returns the path of a job's JSON report.
func (f Folder) Report(job Job) string { return f.Path(job.Name + ".json") }

// Summary returns the path of the summary table.
func (f Folder) Summary() string { return f.Path("summary.tsv") }

func (f Folder) records() string { return f.Path(".batch") }

func (f Folder) recordPath(job Job) string { return filepath.Join(f.records(), job.Name+".record") }

// record is what the folder remembers of a job.
type record struct {
	Row
	Digest  string // Of the command and its inputs.
	Outputs string // The sizes of the outputs when the job ended.
}

// load returns the record of a job, or that of a pending one if there is none
// for the job's present command.
func (f Folder) load(job Job) record {
	var r record
	data, err := os.ReadFile(f.recordPath(job))
	if err != nil || json.Unmarshal(data, &r) != nil || r.Command != job.label() {
		return record{Row: newRow(job, Pending)}
	}
	r.Line = job.Number
	return r
}

func (f Folder) store(job Job, r record) error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return atomicfile.Write(f.recordPath(job), data)
}

// outputSizes tells whether an output has been removed or cut short since.
func (f Folder) outputSizes(job Job) string {
	var sizes []int64
	for _, path := range append([]string{f.Report(job)}, job.Outputs...) {
		size := int64(-1)
		if info, err := os.Stat(path); err == nil {
			size = info.Size()
		}
		sizes = append(sizes, size)
	}
	return fmt.Sprint(sizes)
}

// digest covers a job's command and the contents of its inputs. Times of
// modification would not do: staging files on a cluster changes them.
func digest(job Job) string {
	sum := sha256.New()
	fmt.Fprintln(sum, job.Line)
	for _, input := range job.Inputs {
		paths := []string{input}
		if entries, err := os.ReadDir(input); err == nil {
			for _, entry := range entries {
				paths = append(paths, filepath.Join(input, entry.Name()))
			}
		}
		for _, path := range paths {
			// A pipe can be read only once, and the job itself reports a missing file.
			if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
				continue
			}
			if file, err := os.Open(path); err == nil {
				size, _ := io.Copy(sum, file)
				fmt.Fprintln(sum, filepath.Base(path), size)
				file.Close()
			}
		}
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}
