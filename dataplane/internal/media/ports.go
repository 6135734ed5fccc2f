package media

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kernel"
)

const (
	// A set takes an even port for audio, the next for RTCP and the one after for floor control.
	rtcpOffset, floorOffset, setStride = 1, 2, 4

	// maxFreeSets bounds the sets of a relay that has no port range.
	maxFreeSets = 128
	// maxSpread bounds the sets opened only to keep apart legs that show no sign of NAT. Their SDP tells them apart
	// anyway, and each set costs sockets, and a system call for every packet of voice.
	maxSpread = 16
	// freePairTries is how often to look for two neighbouring free ports.
	freePairTries = 64
)

// ErrNoPort is wrapped by the error of NewLeg when every port is in use in a way that the leg cannot share.
var ErrNoPort = errors.New("no media port is left")

// portSet is the ports that a leg is given. Many legs share one.
type portSet struct {
	audio, rtcp, floor   *socket
	audioID              kernel.Socket
	audioBook, floorBook *addressBook
	devices              map[string]bool // those with a leg here; guarded by Relay.mu
}

func audioPorts(first, last uint16) ([]uint16, error) {
	if first == 0 && last == 0 {
		return make([]uint16, maxFreeSets), nil
	}
	var ports []uint16
	for port := int(first) + int(first%2); port+floorOffset <= int(last); port += setStride {
		ports = append(ports, uint16(port))
	}
	if first == 0 || len(ports) == 0 {
		return nil, fmt.Errorf("the media port range %d-%d must start above 0 and hold an even port and the two after it", first, last)
	}
	return ports, nil
}

// choosePorts finds the first set where the leg cannot be mistaken for another, or else one that it can do with.
func (r *Relay) choosePorts(peer Peer) (*portSet, error) {
	var shared *portSet
	for _, set := range r.ports {
		if set.devices[peer.Device] {
			continue
		}
		if !set.audioBook.awaits(peer.IP) && !set.floorBook.awaits(peer.IP) {
			return set, nil
		}
		if shared == nil || shared.awaitsNAT(peer.IP) && !set.awaitsNAT(peer.IP) {
			shared = set
		}
	}
	// A proxy's IP says nothing about whose packets could be confused.
	canShare := shared != nil && (!peer.NAT || peer.Proxied)
	if canShare && len(r.ports) >= maxSpread && !shared.awaitsNAT(peer.IP) {
		return shared, nil
	}
	set, err := r.openPorts()
	switch {
	case err == nil:
		return set, nil
	case canShare:
		return shared, nil
	case shared != nil:
		return nil, fmt.Errorf("a radio behind the NAT at %s needs a port where no other from there is still to be heard: %w", peer.IP, err)
	default:
		return nil, fmt.Errorf("device %q needs a port that it does not use yet: %w", peer.Device, err)
	}
}

func (s *portSet) awaitsNAT(ip netip.Addr) bool {
	return s.audioBook.behindNAT[ip]+s.floorBook.behindNAT[ip] > 0
}

// openPorts opens the lowest set that no other program has a port of.
func (r *Relay) openPorts() (*portSet, error) {
	for i, audio := range r.unopened {
		set, err := listenSet(r.bind, audio)
		if errors.Is(err, syscall.EADDRINUSE) && audio != 0 {
			continue
		}
		if err != nil {
			return nil, err
		}
		r.unopened = slices.Delete(r.unopened, i, i+1)
		r.ports = append(r.ports, set)
		r.own.note(set, true)
		r.metrics.portSets.Inc()
		r.serve(set)
		return set, nil
	}
	return nil, ErrNoPort
}

func (r *Relay) serve(set *portSet) {
	set.audio.handle = newVoiceReader(r, set).receive
	set.floor.handle = (&floorReader{relay: r, ports: set}).receive
	set.rtcp.handle = func([]byte, netip.AddrPort) { r.metrics.drop(dropRTCP) }
	for _, s := range set.sockets() {
		s.metrics = r.metrics
		r.readers.Go(s.serve)
	}
}

func listenSet(bind netip.Addr, audio uint16) (*portSet, error) {
	set := &portSet{audioBook: newAddressBook(), floorBook: newAddressBook(), devices: map[string]bool{}}
	var floor uint16
	var err error
	if audio == 0 {
		set.audio, set.rtcp, err = listenFreePair(bind)
	} else if set.audio, err = listen(bind, audio); err == nil {
		set.rtcp, err = listen(bind, audio+rtcpOffset)
		floor = audio + floorOffset
	}
	if err == nil {
		set.floor, err = listen(bind, floor)
	}
	if err != nil {
		set.close()
		return nil, err
	}
	set.audioID = kernel.Prepare(set.audio.raw)
	return set, nil
}

func listenFreePair(bind netip.Addr) (even, odd *socket, err error) {
	for range freePairTries {
		if even, err = listen(bind, 0); err != nil {
			return nil, nil, err
		}
		if odd, err = listen(bind, even.port^1); err != nil {
			even.close()
			continue
		}
		if even.port > odd.port {
			even, odd = odd, even
		}
		return even, odd, nil
	}
	return nil, nil, err
}

func (s *portSet) sockets() []*socket { return []*socket{s.audio, s.rtcp, s.floor} }

func (s *portSet) close() {
	for _, socket := range s.sockets() {
		if socket != nil {
			socket.close()
		}
	}
}
