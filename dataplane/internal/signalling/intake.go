package signalling

import (
	"errors"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// intake is where messages wait between the sockets and the loop.
type intake struct {
	system atomic.Pointer[directory.System]
	// taken has the hashes of recent datagrams, each in a place that a later one may take.
	taken [1 << 16]atomic.Uint32

	mu      sync.Mutex
	gate    *overload.Gate[func()]
	serving bool // serveBatch is on the loop, or about to be
}

func newIntake() *intake {
	system := directory.DefaultSystem()
	in := &intake{gate: overload.NewGate[func()](system.Rates.Source())}
	in.system.Store(system)
	return in
}

// SetRates takes the rate per source from a system, and the proxies and partners that are not held to it.
func (s *Stack) SetRates(system *directory.System) {
	s.intake.system.Store(system)
	s.intake.mu.Lock()
	defer s.intake.mu.Unlock()
	s.intake.gate.PerSource = system.Rates.Source()
}

// Registered adds to the count of devices that are registered on a flow, whose messages then go before a stranger's.
func (s *Stack) Registered(f device.Flow, more int) {
	s.intake.mu.Lock()
	defer s.intake.mu.Unlock()
	s.intake.gate.Registered(f, more)
}

func (in *intake) vouchedFor(f device.Flow) bool {
	system, addr := in.system.Load(), f.Remote.Addr()
	for i := range system.Partners {
		if system.Partners[i].Trusts(addr) {
			return true
		}
	}
	return f.Certified != "" || system.ProxyTLS == nil && system.Trusts(addr)
}

// receive runs on a message's socket's goroutine. It parses only what there is room for.
func (s *Stack) receive(from device.Flow, data []byte, hops int, err error) {
	if s.turnsAway(from, data) {
		return
	}
	in, now := s.intake, time.Now()
	arrival := overload.Arrival{Flow: from, Kind: overload.Triage(data), Bytes: len(data), Vouched: in.vouchedFor(from), Counted: hops > 0}
	// An alert may be in the socket's buffer, or about to be dropped from it: the reading gets all the CPU that it needs.
	if arrival.Kind == overload.Normal && from.Transport == device.UDP && hops == 0 && s.shedding.pace.behind(now) {
		s.shed(from, data, overload.Overloaded, true)
		return
	}
	hash := maphash.Bytes(s.seed, data) ^ maphash.Comparable(s.seed, from.Remote)
	if from.Transport == device.UDP && hops == 0 && isRegister(data) {
		arrival.Hash = hash
	}
	in.mu.Lock()
	ticket, verdict := in.gate.Admit(arrival, now)
	in.mu.Unlock()
	if verdict == overload.Repeated {
		return
	}
	place, mark := &in.taken[hash%uint64(len(in.taken))], uint32(hash>>32)
	if verdict != overload.Admitted {
		// The repeat of a request that was taken is not refused: the first may have been served.
		s.shed(from, data, verdict, from.Transport == device.UDP && place.Load() == mark)
		return
	}
	place.Store(mark)
	work := s.read(&Request{Flow: from, Arrived: now, stack: s, hops: hops, ticket: ticket}, data, err)
	if work == nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.gate.Put(ticket, work, now); !in.serving {
		in.serving = true
		s.config.Loop.Post(s.serveBatch)
	}
}

// read gives what the loop is to do with a message, if anything. R has all but the message.
func (s *Stack) read(r *Request, data []byte, err error) (work func()) {
	if len(data) == 0 {
		return func() { s.handle(r) }
	}
	var msg sip.Message
	if err == nil {
		if work := s.readBareOK(data, r.Flow); work != nil {
			return work
		}
		msg, err = parse(data, r.Flow)
	}
	hidden := err == nil && s.intake.system.Load().Trusts(r.Flow.Remote.Addr()) && hidesSDP(msg, data)
	switch msg := msg.(type) {
	case *sip.Request:
		if hidden {
			s.reject(r.Flow, data, "malformed", sip.StatusUnsupportedMediaType, hiddenSDP, sip.NewHeader("Accept-Encoding", "identity"))
			return nil
		}
		r.Request = msg
		return func() { s.onRequest(r) }
	case *sip.Response:
		if asker := askerOf(msg.Via()); asker != s.config.Self && r.Flow.Pod == s.config.Self && s.config.PeerUp(asker) {
			s.config.Relay(asker, Relayed{Flow: r.Flow, Data: data})
			return nil
		}
		if hidden {
			msg.SetBody(nil) // as an answer without SDP, it ends its leg
		}
		return func() { s.onResponse(msg, r.Flow) }
	}
	if errors.Is(err, errTooLarge) || limit.Exceeded(err) {
		s.reject(r.Flow, data, "too_large", sip.StatusRequestEntityTooLarge, err.Error())
	} else {
		s.reject(r.Flow, data, "malformed", sip.StatusBadRequest, "malformed SIP: "+err.Error())
	}
	return nil
}

// serveBatch puts a few messages on the loop, and itself behind them. So the loop's own queue stays short, and what
// peers, timers and the store post there waits for no flood.
func (s *Stack) serveBatch() {
	in := s.intake
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, work := range in.gate.Take() {
		s.config.Loop.Post(work)
	}
	switch in.serving = in.gate.Len() > 0; {
	case !in.serving:
	case in.gate.Waiting(overload.Emergencies) == 0 && s.readingLags(time.Now()):
		s.config.Loop.After(wayForReading, s.serveBatch)
	default:
		s.config.Loop.Post(s.serveBatch)
	}
}
