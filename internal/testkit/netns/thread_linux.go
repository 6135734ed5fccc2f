package netns

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

const threadsOwn = "/proc/thread-self/ns/net"

func create() (file *os.File, err error) {
	err = visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		file, err = os.Open(threadsOwn)
		return err
	})
	return file, err
}

func within(namespace *os.File, f func() error) error {
	return visit(func() error { return enter(namespace) }, f)
}

func enter(namespace *os.File) error { return unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET) }

// visit moves this goroutine's thread for the length of f. The thread comes back rather than ending, since its end
// would kill the children that it has started with a parent-death signal.
func visit(move, f func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := os.Open(threadsOwn)
	if err != nil {
		return err
	}
	defer home.Close()
	if err := enter(home); err != nil { // so it could not come back
		return err
	}
	if err := move(); err != nil {
		return err
	}
	defer func() {
		if err := enter(home); err != nil { // other goroutines would open their sockets in the wrong place
			panic(fmt.Sprint("a thread cannot return to its network namespace: ", err))
		}
	}()
	return f()
}
