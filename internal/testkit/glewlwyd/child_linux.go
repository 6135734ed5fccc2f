package glewlwyd

import "syscall"

// dieWithParent is not package standalone's, whose imports would take a fuzz test minutes to instrument.
var dieWithParent = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
