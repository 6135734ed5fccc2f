//go:build !linux

package standalone

import "syscall"

// ChildAttributes keep the terminal's Ctrl-C from a child, which must stop in its turn.
func ChildAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true}
}
