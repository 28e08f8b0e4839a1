//go:build !(linux || darwin || freebsd || netbsd || openbsd)

package batch

// tryLock always succeeds. Two batches in one folder may then both run a job,
// but each still replaces its files whole.
func tryLock(string) (release func()) { return func() {} }
