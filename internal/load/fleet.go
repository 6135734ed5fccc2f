// Package load is the load generator: a fleet of radios that do the least that a radio can, so that many thousands
// of them can share a machine with the servers. They speak SIP over UDP, and scan messages where others would parse.
package load

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// maxKinds bounds the kinds of refusal that are counted apart.
const maxKinds = 32

// Config describes a fleet.
type Config struct {
	Servers  []string // host:port. Radio n uses server n modulo their number
	IDs      []string // a radio for each
	Password string
	Domain   string        // the system's; default: mcptt.internal
	Expires  time.Duration // of a registration; default: an hour
	// Sources is where the radios send from. With a range, which needs Linux and IPv4, each has an address of its own
	// and they share a few sockets. With one address each has sockets of its own. The default is a range of loopback
	// addresses if the servers are on loopback, and else the address that leads to the first server.
	Sources netip.Prefix
	// Audio, if set, gives the address of a socket of the caller's, at the radio's IP, which takes its speech instead.
	Audio func(*Radio) netip.AddrPort
}

// Fleet is many radios. They answer whatever they are sent until it is closed.
type Fleet struct {
	Radios Radios

	// Registration has the time from each registration's first request to its 200.
	Registration Histogram
	// MouthToEar has, for each packet of the fleet's speech at each listener, the time from its sending to its arrival.
	MouthToEar Histogram
	// Lag has how late the generator itself was in reading signalling and in sending speech.
	Lag Histogram

	config  Config
	service string // the URI that requests go to
	run     string // makes Call-IDs and branches differ from any other fleet's
	life    context.Context
	stop    context.CancelFunc
	network network

	onMessage atomic.Pointer[func(*Radio, Message)]
	onInvite  atomic.Pointer[func(*Radio, Message)]
	onCall    atomic.Pointer[func(*Call)]
	onFloor   atomic.Pointer[func(*Call, mcpt.Message, time.Time)]
	flood     atomic.Pointer[Flood]

	requests, repeats, messages, duplicates, spoken, heard, dropped atomic.Int64

	mu       sync.Mutex
	refusals map[Refusal]int64
}

// Counts are totals since a fleet was made.
type Counts struct {
	Requests, Repeats    int64 // SIP requests sent, and their retransmissions
	Messages, Duplicates int64 // MESSAGEs received, and their retransmissions
	Spoken, Heard        int64 // packets of speech
	Dropped              int64 // datagrams for which the fleet's own sockets had no room
	Refusals             map[Refusal]int64
}

// New opens a fleet's sockets, and sends nothing. With a range of Sources it opens them all on the calling goroutine.
func New(config Config) (*Fleet, error) {
	servers, err := resolve(config.Servers)
	if err != nil {
		return nil, err
	}
	if config.Sources, err = sourcesFor(config.Sources, servers); err != nil {
		return nil, err
	}
	config.Expires = cmp.Or(config.Expires, time.Hour)
	f := &Fleet{
		config: config, service: "sip:mcptt@" + cmp.Or(config.Domain, "mcptt.internal"), run: rand.Text()[:10],
		refusals: map[Refusal]int64{}, Radios: make(Radios, len(config.IDs)),
	}
	for n, id := range config.IDs {
		if f.Radios[n], err = newRadio(f, n, id, servers[n%len(servers)]); err != nil {
			return nil, err
		}
	}
	f.life, f.stop = context.WithCancel(context.Background())
	if f.network = (ownSockets{f}); !config.Sources.IsSingleIP() {
		f.network = newSharedSockets(f)
	}
	if err := f.network.open(); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func resolve(names []string) (servers []netip.AddrPort, err error) {
	if len(names) == 0 {
		return nil, errors.New("no server is given")
	}
	for _, name := range names {
		addr, err := net.ResolveUDPAddr("udp", name)
		if err != nil {
			return nil, fmt.Errorf("the server %q: %w", name, err)
		}
		server := netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), addr.AddrPort().Port())
		if !server.IsValid() || server.Addr().IsUnspecified() || server.Port() == 0 {
			return nil, fmt.Errorf("the server %q needs a host and a port", name)
		}
		servers = append(servers, server)
	}
	return servers, nil
}

// Close silences the radios, without logging them off.
func (f *Fleet) Close() {
	f.stop()
	for _, r := range f.Radios {
		r.setRegistered(0)
	}
}

// OnMessage sets what is called for each MESSAGE, once it is answered. Like the next three it runs on the goroutines
// that read, so it must not wait.
func (f *Fleet) OnMessage(note func(*Radio, Message)) { f.onMessage.Store(&note) }

// OnInvite sets what is called with the body of each INVITE that is accepted, within a call too.
func (f *Fleet) OnInvite(note func(*Radio, Message)) { f.onInvite.Store(&note) }

// OnCall sets what is called for each invitation, once it is answered.
func (f *Fleet) OnCall(note func(*Call)) { f.onCall.Store(&note) }

// OnFloor sets what is called for each floor message, with the time of its arrival.
func (f *Fleet) OnFloor(note func(*Call, mcpt.Message, time.Time)) { f.onFloor.Store(&note) }

// Counts gives the totals so far.
func (f *Fleet) Counts() Counts {
	f.mu.Lock()
	defer f.mu.Unlock()
	return Counts{
		Requests: f.requests.Load(), Repeats: f.repeats.Load(), Messages: f.messages.Load(), Duplicates: f.duplicates.Load(),
		Spoken: f.spoken.Load(), Heard: f.heard.Load(), Dropped: f.dropped.Load(), Refusals: maps.Clone(f.refusals),
	}
}

// Refusal is a final response that is neither a success nor a challenge that was answered.
type Refusal struct {
	Status int
	Cause  string // the Warning's text, or else the reason phrase
}

func (r Refusal) Error() string { return fmt.Sprintf("%d %s", r.Status, r.Cause) }

func (f *Fleet) refused(m *message) Refusal {
	refusal := Refusal{m.status, string(m.reason)}
	if _, text, found := strings.Cut(string(m.header("warning")), `"`); found {
		refusal.Cause = strings.TrimSuffix(text, `"`)
	}
	refusal.Cause = strings.Trim(fmt.Sprintf("%.200q", refusal.Cause), `"`) // it is a peer's text
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, known := f.refusals[refusal]; known || len(f.refusals) < maxKinds {
		f.refusals[refusal]++
	} else {
		f.refusals[Refusal{m.status, "and others"}]++
	}
	return refusal
}
