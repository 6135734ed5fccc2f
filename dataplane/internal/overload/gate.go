package overload

import (
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

const (
	// emergenciesPerSource is how many a second go first from one source. More are still served, with the doubtful ones.
	emergenciesPerSource = 100
	// bytesPerMessage makes a long message count as several against a rate.
	bytesPerMessage = 4096
)

// Verdict is what becomes of a message.
type Verdict uint8

// The verdicts.
const (
	Admitted Verdict = iota
	OverRate
	Overloaded
	// Repeated is for normal work that waits already. The longer a line, the more of it would be repeats, each of which
	// would be given a challenge of its own.
	Repeated
)

// Arrival is a message that is yet to be parsed.
type Arrival struct {
	Flow  device.Flow
	Kind  Kind
	Bytes int
	// Hash is the same only for a datagram's repeats. It is zero where those are to be served too.
	Hash uint64
	// Vouched is for a trusted proxy or a partner, which speak for many and are held to no rate.
	Vouched bool
	// Counted is for what another pod has passed on, and has held to its rates.
	Counted bool
}

// Gate admits messages to its queue.
type Gate[T any] struct {
	Queue[T]
	// PerSource is the messages a second, of each kind, that one source may send.
	PerSource int

	registered map[source]int
	rates      Rates[budget]
}

type source struct {
	netip.AddrPort
	udp bool
}

func sourceOf(f device.Flow) source { return source{f.Remote, f.Transport == device.UDP} }

// budget is apart for each kind of message, so that a radio that has used up one can still send and confirm an alert.
type budget struct {
	source
	kind Kind
}

// NewGate returns a gate that knows no source.
func NewGate[T any](perSource int) *Gate[T] {
	return &Gate[T]{Queue: Queue[T]{hashes: map[uint64]bool{}}, PerSource: perSource, registered: map[source]int{}, rates: NewRates[budget]()}
}

// Registered adds to the count of devices that are registered on a flow.
func (g *Gate[T]) Registered(f device.Flow, more int) {
	key := sourceOf(f)
	if g.registered[key] += more; g.registered[key] <= 0 {
		delete(g.registered, key)
	}
}

// Admit decides on a message. One that is admitted is then parsed, and Put with its ticket.
func (g *Gate[T]) Admit(a Arrival, now time.Time) (Ticket, Verdict) {
	if g.hashes[a.Hash] {
		return Ticket{}, Repeated
	}
	from := sourceOf(a.Flow)
	known := a.Vouched || g.registered[from] > 0
	if !known {
		from = strangersSource(from)
	}
	within := func(kind Kind, perSecond int) bool {
		return a.Vouched || g.rates.Allow(budget{from, kind}, 1+a.Bytes/bytesPerMessage, perSecond, now)
	}
	t := Ticket{Lane: Strangers, Known: known, Bytes: a.Bytes, answering: a.Kind == Answering}
	if a.Kind <= Answering {
		t.hash = a.Hash
	}
	switch {
	case a.Kind == Emergency && known && within(Emergency, emergenciesPerSource):
		t.Lane = Emergencies
	case a.Kind >= Doubtful && known:
		t.Lane = MaybeEmergencies
	case a.Kind >= Doubtful:
		t.Lane = StrangersEmergencies
	case known:
		t.Lane, t.finishing = Registered, a.Kind == Finishing
	}
	switch {
	case !g.hasRoom(t, now):
		return t, Overloaded
	case t.Lane != Emergencies && !a.Counted && !within(min(a.Kind, Doubtful), g.PerSource):
		return t, OverRate
	}
	return t, Admitted
}

// strangersSource is the whole address, or the /64 on IPv6, for a stranger can send from any port of it. A registered
// radio is a source of its own, so a neighbour behind its NAT cannot use up its rate.
func strangersSource(s source) source {
	addr := s.Addr()
	if addr.Is6() {
		network, _ := addr.Prefix(64) // never fails
		addr = network.Addr()
	}
	return source{AddrPort: netip.AddrPortFrom(addr, 0)}
}
