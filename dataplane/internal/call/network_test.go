package call

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// network joins real Calls and relays. Control messages cross it as JSON, in order, and may be delayed or lost.
type network struct {
	t     *testing.T
	pods  map[pod.ID]*realPod
	links map[link]chan []byte

	mu       sync.Mutex // also guards what the pods and radios have been told
	cut      map[link]bool
	delay    time.Duration
	level    Level
	private  Private
	admitted map[string]Admission
	dropped  map[string]Reason
}

type realPod struct {
	*Calls
	n              *network
	relay          *media.Relay
	metrics        *prometheus.Registry
	started, ended []Session
}

var loopback = netip.MustParseAddr("127.0.0.1")

func newNetwork(t *testing.T) *network {
	n := &network{
		t: t, pods: map[pod.ID]*realPod{}, links: map[link]chan []byte{},
		cut: map[link]bool{}, admitted: map[string]Admission{}, dropped: map[string]Reason{},
	}
	ids := []pod.ID{podA, podB, podC}
	for _, id := range ids {
		n.pods[id] = n.newPod(id)
		for _, to := range withPod(ids, id, false) {
			n.links[link{id, to}] = make(chan []byte, 4096)
		}
	}
	var carriers sync.WaitGroup
	for l, messages := range n.links {
		carriers.Go(func() { n.carry(l, messages) })
		n.pods[l.from].PeerUp(l.to)
	}
	t.Cleanup(func() {
		for _, p := range n.pods {
			p.Close()
			p.relay.Close()
		}
		for _, messages := range n.links {
			close(messages)
		}
		carriers.Wait()
	})
	return n
}

func (n *network) newPod(id pod.ID) *realPod {
	p := &realPod{n: n, metrics: prometheus.NewRegistry()}
	var err error
	p.relay, err = media.NewRelay(media.Config{Bind: loopback, Metrics: p.metrics, SendVoice: func(to []pod.ID, frame []byte) {
		for _, other := range to {
			n.pods[other].relay.ReceiveVoice(frame)
		}
	}})
	n.must(err)
	p.Calls = New(Config{
		Self: id, Relay: p.relay, Events: p, Metrics: p.metrics,
		Settings: func(string) (s Settings) {
			n.locked(func() { s = Settings{Queueing: true, Level: n.level} })
			return s
		},
		Summarize: func(string, *Summary) {},
		Send: func(to pod.ID, m Message) {
			data := compat.Marshal(m)
			n.links[link{id, to}] <- data
		},
	})
	return p
}

func (n *network) carry(l link, messages chan []byte) {
	for data := range messages {
		var cut bool
		var delay time.Duration
		n.locked(func() { cut, delay = n.cut[l], n.delay })
		time.Sleep(delay)
		var m Message
		if err := compat.Unmarshal(data, &m); err != nil {
			n.t.Error(err)
		} else if !cut {
			n.pods[l.to].Receive(l.from, m)
		}
	}
}

func (n *network) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *network) locked(f func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	f()
}

func (n *network) setDelay(d time.Duration) { n.locked(func() { n.delay = d }) }
func (n *network) isolate(id pod.ID)        { n.setLinks(id, true, (*Calls).PeerDown) }
func (n *network) heal(id pod.ID)           { n.setLinks(id, false, (*Calls).PeerUp) }

func (n *network) setLinks(id pod.ID, cut bool, notice func(*Calls, pod.ID)) {
	for l := range n.links {
		if l.from == id || l.to == id {
			n.locked(func() { n.cut[l] = cut })
			defer notice(n.pods[l.from].Calls, l.to)
		}
	}
}

func (n *network) await(what string, condition func() bool) {
	n.t.Helper()
	testkit.Eventually(n.t, what, func() (err error) {
		n.locked(func() {
			if !condition() {
				err = fmt.Errorf("not yet, with %v admitted and %v dropped", n.admitted, n.dropped)
			}
		})
		return err
	})
}

// awaitOwner waits until the metrics show that one pod, and no other, owns a call.
func (n *network) awaitOwner(want pod.ID) {
	n.t.Helper()
	testkit.Eventually(n.t, fmt.Sprintf("the owner is %q", want), func() error {
		for id, p := range n.pods {
			families, err := p.metrics.Gather()
			n.must(err)
			for _, f := range families {
				if owned := f.GetMetric()[0].GetGauge().GetValue(); f.GetName() == "mcptt_calls" && (owned == 1) != (id == want) {
					return fmt.Errorf("%s owns %g calls", id, owned)
				}
			}
		}
		return nil
	})
}

func (n *network) checkDropped(want map[string]Reason) {
	n.t.Helper()
	n.locked(func() {
		if fmt.Sprint(n.dropped) != fmt.Sprint(want) {
			n.t.Errorf("dropped %v, want %v", n.dropped, want)
		}
	})
}

func (p *realPod) Started(s Session, _ bool) {
	p.n.locked(func() { p.started = append(p.started, s) })
}
func (*realPod) Talking(string, string)             {}
func (p *realPod) Ended(s Session)                  { p.n.locked(func() { p.ended = append(p.ended, s) }) }
func (p *realPod) Admitted(leg string, a Admission) { p.n.locked(func() { p.n.admitted[leg] = a }) }
func (p *realPod) Dropped(leg string, why Reason)   { p.n.locked(func() { p.n.dropped[leg] = why }) }

// establish sets up a call in which alice talks.
func (n *network) establish(aliceAt, bobAt pod.ID) (alice, bob *radio) {
	alice = n.join(aliceAt, "alice", Caller)
	n.await("the member's pod is told to invite", func() bool { return len(n.pods[bobAt].started) == 1 })
	bob = n.join(bobAt, "bob", Member)
	for _, p := range n.pods {
		n.await("every pod has heard of the call", func() bool { return len(p.started) == 1 })
		p.Inviting(group, false)
	}
	alice.expect(mcpt.Granted)
	bob.expect(mcpt.Taken)
	return alice, bob
}

// radio is a leg's far end, on real sockets.
type radio struct {
	n                *network
	name             string
	participant      Participant
	audio, floor     *net.UDPConn
	audioTo, floorTo netip.AddrPort
	bursts           byte

	messages []mcpt.Message
	expected int // how many of them expect has passed
	heard    [][]byte
}

func (n *network) join(at pod.ID, name string, role Role) *radio {
	return n.joinCall(group, at, name, role)
}

func (n *network) joinCall(call string, at pod.ID, name string, role Role) *radio {
	r := &radio{n: n, name: name, participant: Participant{Leg: name, MCPTTID: name, Queueing: true, SSRC: uint32(name[0])}}
	r.audio = n.listen(func(packet []byte) { r.heard = append(r.heard, packet) })
	r.floor = n.listen(func(packet []byte) {
		m, _, err := mcpt.Decode(packet)
		if err != nil {
			n.t.Errorf("%s was sent %x: %v", name, packet, err)
		}
		r.messages = append(r.messages, m)
	})
	leg, err := n.pods[at].relay.NewLeg(media.Peer{IP: loopback})
	n.must(err)
	audioPort, floorPort := leg.Ports()
	r.audioTo, r.floorTo = netip.AddrPortFrom(loopback, audioPort), netip.AddrPortFrom(loopback, floorPort)
	leg.SetRemote(media.Remote{
		Audio: r.audio.LocalAddr().(*net.UDPAddr).AddrPort(), Floor: r.floor.LocalAddr().(*net.UDPAddr).AddrPort(), PayloadType: 96,
	})
	leg.Open()
	n.pods[at].Join(Join{
		Call: call, Role: role, Media: leg, ImplicitRequest: role == Caller, Private: n.private,
		Participant: r.participant,
	})
	return r
}

func (n *network) listen(receive func([]byte)) *net.UDPConn {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0)))
	n.must(err)
	n.t.Cleanup(func() { _ = conn.Close() })
	go func() {
		for {
			buf := make([]byte, 1500)
			size, err := conn.Read(buf)
			if err != nil {
				return
			}
			n.locked(func() { receive(buf[:size]) })
		}
	}()
	return conn
}

func (r *radio) admission() (a Admission) {
	r.n.t.Helper()
	r.n.await(r.name+" is admitted", func() (ok bool) { a, ok = r.n.admitted[r.name]; return ok })
	return a
}

func (r *radio) press(t mcpt.Type) {
	_, err := r.floor.WriteToUDPAddrPort(mcpt.Message{Type: t}.Append(nil), r.floorTo)
	r.n.must(err)
}

func (r *radio) floorMessages() (messages []mcpt.Message) {
	r.n.locked(func() { messages = slices.Clone(r.messages) })
	return messages
}

func (r *radio) expect(t mcpt.Type) {
	r.n.t.Helper()
	r.n.await(fmt.Sprintf("%s is sent %s", r.name, t), func() bool {
		i := slices.IndexFunc(r.messages[r.expected:], func(m mcpt.Message) bool { return m.Type == t })
		r.expected += i + 1
		return i >= 0
	})
}

// talkTo speaks until the listener hears it.
func (r *radio) talkTo(listener *radio) {
	r.n.t.Helper()
	r.bursts++
	speech := bytes.Repeat([]byte{r.name[0], r.bursts}, 16)
	packet, err := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96}, Payload: speech}.Marshal()
	r.n.must(err)
	testkit.Eventually(r.n.t, listener.name+" hears "+r.name, func() error {
		_, err := r.audio.WriteToUDPAddrPort(packet, r.audioTo)
		r.n.locked(func() {
			if !slices.ContainsFunc(listener.heard, func(heard []byte) bool { return bytes.HasSuffix(heard, speech) }) {
				err = errors.Join(err, errors.New("silence"))
			}
		})
		return err
	})
}
