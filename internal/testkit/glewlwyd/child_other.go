//go:build !linux

package glewlwyd

import "syscall"

var dieWithParent *syscall.SysProcAttr
