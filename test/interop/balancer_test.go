package interop

import (
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
)

// balancer is one address for all pods. As a Service does, it pins each flow to a pod, and lets only that pod answer:
// to a radio behind NAT the others do not exist.
type balancer struct {
	addr string
	// hidesSources gives a flow a new source with each pod.
	hidesSources bool

	mu    sync.Mutex
	pods  []netip.AddrPort
	turn  int
	conns []net.Conn
	flows map[netip.AddrPort]*pinned // by the radio's address
}

type pinned struct {
	pod    netip.AddrPort
	socket *net.UDPConn
}

func (s *site) newBalancer(ip string, hidesSources bool) *balancer {
	s.Helper()
	b := &balancer{addr: net.JoinHostPort(ip, s.freePort(ip)), hidesSources: hidesSources, flows: map[netip.AddrPort]*pinned{}}
	datagrams, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(b.addr)))
	s.must(err)
	streams, err := net.Listen("tcp", b.addr)
	s.must(err)
	s.Cleanup(func() {
		_, _ = datagrams.Close(), streams.Close()
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, flow := range b.flows {
			_ = flow.socket.Close()
		}
	})
	go readDatagrams(datagrams, func(data []byte, radio netip.AddrPort) { b.pass(data, radio, datagrams) })
	go func() {
		for conn, err := streams.Accept(); err == nil; conn, err = streams.Accept() {
			go b.splice(conn)
		}
	}()
	return b
}

func (b *balancer) add(d *dataplane) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pods = append(b.pods, netip.MustParseAddrPort(d.SIP))
}

// remove lets the next datagram of each of a pod's flows go to another. Connections last as long as the pod does.
func (b *balancer) remove(d *dataplane) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pods = slices.DeleteFunc(b.pods, func(pod netip.AddrPort) bool { return pod.String() == d.SIP })
}

// cut ends every connection.
func (b *balancer) cut() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, conn := range b.conns {
		_ = conn.Close()
	}
}

func (b *balancer) next() netip.AddrPort {
	b.turn++
	return b.pods[b.turn%len(b.pods)]
}

func (b *balancer) pass(data []byte, radio netip.AddrPort, front *net.UDPConn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	flow := b.flows[radio]
	if flow != nil && !slices.Contains(b.pods, flow.pod) {
		if flow.pod = b.next(); b.hidesSources {
			defer flow.socket.Close() // only once the new one has another port
			flow = nil
		}
	}
	if flow == nil {
		socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(loopback)})
		if err != nil {
			return
		}
		flow = &pinned{b.next(), socket}
		b.flows[radio] = flow
		go readDatagrams(socket, func(data []byte, from netip.AddrPort) {
			b.mu.Lock()
			defer b.mu.Unlock()
			if from == flow.pod && slices.Contains(b.pods, from) {
				_, _ = front.WriteToUDPAddrPort(data, radio)
			}
		})
	}
	_, _ = flow.socket.WriteToUDPAddrPort(data, flow.pod)
}

func (b *balancer) splice(radio net.Conn) {
	defer radio.Close()
	b.mu.Lock()
	addr := b.next()
	b.conns = append(b.conns, radio)
	b.mu.Unlock()
	pod, err := net.DialTCP("tcp", &net.TCPAddr{IP: net.ParseIP(loopback)}, net.TCPAddrFromAddrPort(addr))
	if err != nil {
		return
	}
	go func() {
		defer pod.Close()
		_, _ = io.Copy(pod, radio)
	}()
	_, _ = io.Copy(radio, pod)
}
