package standalone

import "syscall"

// ChildAttributes keep the terminal's Ctrl-C from a child, which must stop in its turn, and have the kernel kill it
// if we are killed.
func ChildAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
