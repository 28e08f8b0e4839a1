package cli

import "syscall"

// diesWithParent keeps a child from running on after its parent has been killed.
func diesWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
