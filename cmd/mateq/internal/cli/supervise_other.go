//go:build !linux

package cli

import "context"

// supervise has nothing to guard against: only on Linux is the address space's limit read.
func supervise(ctx context.Context, c console, args []string) (exit int) {
	return run(ctx, c.version, args, c.stdout, c.stderr)
}
