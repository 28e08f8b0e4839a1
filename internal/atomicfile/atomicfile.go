// Package atomicfile replaces files whole: a reader, a crash or a full disk
// finds the old file or the new one, and never a part.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/mateq/mateq/fault"
)

// SkipSync is set by a program whose files need not outlast a crash of the system.
var SkipSync atomic.Bool

// An Output is a file and the function that produces its bytes.
type Output struct {
	Path  string
	Write func(io.Writer) error
}

// A draft is an open file that takes the place of target when it is complete.
type draft struct {
	*os.File
	target string // Empty for a device or a pipe, which is written directly.
}

// Write replaces one file by the given bytes.
func Write(path string, data []byte) error {
	return Replace([]Output{{path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}}})
}

// Replace writes every output to a temporary file, and only then renames
// them, the first one last.
func Replace(outputs []Output) error {
	var drafts []draft
	defer func() {
		for _, d := range drafts {
			d.discard()
		}
	}()
	for _, out := range outputs {
		d, err := newDraft(out.Path)
		if err != nil {
			return err
		}
		drafts = append(drafts, d)
		err = out.Write(d.File)
		if err == nil && d.target != "" && !SkipSync.Load() {
			err = d.Sync()
		}
		if err == nil {
			err = d.Close()
		}
		if err != nil {
			return cannotWrite(out.Path, err)
		}
	}
	for k, d := range slices.Backward(drafts) {
		if d.target == "" {
			continue
		}
		if err := os.Rename(d.Name(), d.target); err != nil {
			return cannotWrite(outputs[k].Path, err)
		}
	}
	return nil
}

// Check reports whether path could be written, and changes nothing.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && isStream(info) {
		return nil // Opening a pipe would wait for its reader, and closing it would end the reader's input.
	}
	d, err := newDraft(path)
	if err == nil {
		d.discard()
	}
	return err
}

func isStream(info fs.FileInfo) bool { return !info.IsDir() && !info.Mode().IsRegular() }

func newDraft(path string) (draft, error) {
	old, err := os.Stat(path)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return draft{}, CannotCreate(path, err)
	case err == nil && old.IsDir():
		return draft{}, fault.Errorf(fault.ErrInput, "cannot write %s: it is a folder; name a file, or end the path with %c for one file per matrix", path, filepath.Separator)
	case err == nil && isStream(old):
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		return draft{File: file}, CannotCreate(path, err)
	}
	target := followLinks(path)
	folder, _ := filepath.Split(target)
	file, err := os.OpenFile(folder+".mateq-"+rand.Text()[:12]+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return draft{}, CannotCreate(path, err)
	}
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // Some file systems have no permissions to keep.
	}
	return draft{file, target}, nil
}

// followLinks returns the file that path stands for, even if that is not there yet.
// It cleans no path, since ".." behind a link to a folder does not undo the link.
func followLinks(path string) string {
	const most = 255 // Above any system's own limit, which has refused a loop before.
	for range most {
		link := strings.TrimRight(path, "/")
		target, err := os.Readlink(link)
		if err != nil {
			break
		}
		if folder, _ := filepath.Split(link); !filepath.IsAbs(target) {
			target = folder + target
		}
		path = target
	}
	return path
}

// discard removes the draft, unless it has been renamed.
func (d draft) discard() {
	d.Close()
	if d.target != "" {
		os.Remove(d.Name())
	}
}

// CannotCreate blames the path, unless the disk is at fault.
func CannotCreate(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EIO):
		return cannotWrite(path, err)
	case errors.Is(err, fs.ErrNotExist):
		return fault.Errorf(fault.ErrInput, "cannot write %s: its folder does not exist or takes no files (%w)", path, cause(err))
	}
	return fault.Errorf(fault.ErrInput, "%w", cannotWrite(path, err))
}

func cannotWrite(path string, err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("cannot write %s: %w; free some space or write to another disk", path, cause(err))
	}
	return fmt.Errorf("cannot write %s: %w", path, cause(err))
}

// InUse reports whether a write may have failed only because another program has
// the file open, which on Windows and on its network shares forbids replacing it.
func InUse(err error) bool {
	const sharingViolation, lockViolation = syscall.Errno(32), syscall.Errno(33)
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EBUSY) ||
		runtime.GOOS == "windows" && (errors.Is(err, sharingViolation) || errors.Is(err, lockViolation))
}

// cause strips the name of the temporary file from a system error.
func cause(err error) error {
	if failure := (*fs.PathError)(nil); errors.As(err, &failure) {
		return failure.Err
	}
	if failure := (*os.LinkError)(nil); errors.As(err, &failure) {
		return failure.Err
	}
	return err
}

// ReplaceIn is Replace for the files of a folder, which it makes if need be.
func ReplaceIn(folder string, outputs []Output) error {
	target := followLinks(folder)
	if err := os.Mkdir(target, 0o777); err == nil {
		defer os.Remove(target) // This succeeds only if it stayed empty.
	} else if !errors.Is(err, fs.ErrExist) {
		return CannotCreate(folder, err)
	}
	return Replace(outputs)
}
