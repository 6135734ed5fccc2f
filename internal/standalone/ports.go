package standalone

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
)

// Free ports are taken below the range that the kernel gives to outgoing connections, which starts at 32768 on Linux
// and 49152 on macOS. So none is lost before a child binds it, or while a child restarts.
const (
	firstPort = 10000
	portCount = 10000
	portTries = 1000
)

const loopback = "127.0.0.1"

// ports gives out loopback addresses that are free for both TCP and UDP.
//
// To keep other standalones off a port, it holds the UDP port portCount above it for the whole run. Unlike a lock
// file, such a claim works between users and leaves nothing behind.
type ports struct {
	// named holds the last run's ports, and is updated to this run's.
	named map[string]int
	// asked holds the ports that the user asked for.
	asked  map[int]bool
	claims []io.Closer
	// err is the first failure, so that a plan can be written without a check after each port.
	err error
}

func newPorts(named map[string]int) *ports {
	return &ports{named: named, asked: map[int]bool{}}
}

// ReservePort gives a free port, which no standalone system takes until it is released.
func ReservePort() (port uint16, release func(), err error) {
	const name = "a server"
	p := newPorts(map[string]int{})
	p.free(name)
	return uint16(p.named[name]), p.release, p.err
}

// exactly gives the port that the user asked for.
func (p *ports) exactly(port int, purpose string) string {
	p.asked[port] = true
	p.fail(vacant(port), "no port for "+purpose)
	return address(port)
}

// permanent gives the port that name had before and no other, or a free one the first time.
func (p *ports) permanent(name string) string {
	port, known := p.named[name]
	if !known {
		return p.free(name)
	}
	p.fail(p.claim(port), fmt.Sprintf("%s cannot move from port %d", name, port))
	return address(port)
}

// free gives the port that name had before if it is still free, and else another.
func (p *ports) free(name string) string {
	port := cmp.Or(p.named[name], p.random())
	err := p.claim(port)
	for try := 0; err != nil && try < portTries; try++ {
		port = p.random()
		err = p.claim(port)
	}
	p.fail(err, "no port for "+name)
	p.named[name] = port
	return address(port)
}

func (p *ports) orFree(address, name string) string {
	if address != "" {
		return address
	}
	return p.free(name)
}

// random spares the ports that other names had, as they are about to ask for them again.
func (p *ports) random() int {
	for {
		if port := firstPort + rand.IntN(portCount); !slices.Contains(slices.Collect(maps.Values(p.named)), port) {
			return port
		}
	}
}

func (p *ports) claim(port int) error {
	if p.asked[port] || p.asked[port+portCount] {
		return errors.New("--sip-port or --tls-port takes it")
	}
	// The claim comes first: to test a port is to hold it for a moment, which could fail its owner's bind.
	claim, err := net.ListenPacket("udp", address(port+portCount))
	if err != nil {
		return err
	}
	if err := vacant(port); err != nil {
		return errors.Join(err, claim.Close())
	}
	p.claims = append(p.claims, claim)
	return nil
}

func (p *ports) fail(err error, what string) {
	if err != nil && p.err == nil {
		p.err = fmt.Errorf("%s: %w", what, err)
	}
}

func (p *ports) release() {
	for _, claim := range p.claims {
		claim.Close()
	}
}

func vacant(port int) error {
	tcp, err := net.Listen("tcp", address(port))
	if err != nil {
		return err
	}
	defer tcp.Close()
	udp, err := net.ListenPacket("udp", address(port))
	if err != nil {
		return err
	}
	return udp.Close()
}

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }
