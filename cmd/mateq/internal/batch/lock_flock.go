//go:build linux || darwin || freebsd || netbsd || openbsd

package batch

import (
	"errors"
	"os"
	"syscall"
)

// tryLock returns nil if another process holds the lock, and else the function
// that releases it. The system releases the lock of a process that is killed.
// Some cluster file systems have no locks; the shares of an array need none.
func tryLock(path string) (release func()) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return func() {}
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		file.Close()
		return nil
	}
	return func() { file.Close() }
}
