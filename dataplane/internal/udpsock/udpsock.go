// Package udpsock has sockets whose sending wakes no other thread.
//
// Go's poller watches every socket for room to write, and Linux announces room whenever a datagram has left. So while
// one thread sends and another waits for the network, the second is woken for each datagram, which costs about as much
// again as the sending.
package udpsock

import (
	"syscall"
	"time"
)

// maxWait is how long Write waits for room in a full buffer. After that the next packet of voice is due.
const maxWait = 20 * time.Millisecond

// Conn is a socket for system calls that never wait. Control takes no lock. Write gives up after 20 ms.
type Conn interface {
	syscall.RawConn
	// Close waits for a Read that is under way.
	Close()
}
