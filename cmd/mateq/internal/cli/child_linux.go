package cli

import "syscall"

// diesWithParent keeps a job from running on after its batch has been killed.
func diesWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
