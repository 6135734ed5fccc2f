package media

import (
	"net"
	"net/netip"
)

// ownSockets are this pod's. No leg may have one for its address, or SDP could feed a call into itself or into SIP.
// Relay.mu guards it.
type ownSockets struct {
	ips   map[netip.Addr]bool
	all   bool // it listens on every address, so on all of the loopback network
	ports map[uint16]bool
}

func newOwnSockets(c Config) *ownSockets {
	bind := plainIP(c.Bind)
	o := &ownSockets{ips: map[netip.Addr]bool{bind: true, plainIP(c.Advertise): true}, all: !bind.IsValid() || bind.IsUnspecified()}
	if addrs, err := net.InterfaceAddrs(); err == nil && o.all {
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				o.ips[plainIP(prefix.Addr())] = true
			}
		}
	}
	o.ports = map[uint16]bool{}
	for _, port := range c.OtherPorts {
		o.ports[port] = true
	}
	return o
}

func (o *ownSockets) note(set *portSet, open bool) {
	set.audioBook.own, set.floorBook.own = o, o
	for _, s := range set.sockets() {
		o.ports[s.port] = open
	}
}

func (o *ownSockets) has(addr netip.AddrPort) bool {
	return o.ports[addr.Port()] && (o.ips[addr.Addr()] || o.all && addr.Addr().IsLoopback())
}
