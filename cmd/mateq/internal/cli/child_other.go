//go:build !linux

package cli

import "syscall"

func diesWithParent() *syscall.SysProcAttr { return nil }
