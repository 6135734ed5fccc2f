package call

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const group = "north"

var epoch = time.Unix(1_000_000, 0)

type link struct{ from, to pod.ID }

// cluster is the state machines of several pods, with a clock and a network that move only when the test says so.
// It fails the test when the SIP side or a radio is told something that it never should be.
type cluster struct {
	fatalf   func(format string, args ...any)
	now      time.Time
	ids      []pod.ID
	pods     map[pod.ID]*simPod
	flying   map[link][][]byte
	cut      map[link]bool // loses messages
	held     map[link]bool // delays them
	settings Settings
	// What a Caller asks for:
	private   Private
	broadcast *Broadcast
	setup     *Setup

	sessions int
	log      strings.Builder
}

// simPod is an edge's world.
type simPod struct {
	*cluster
	id      pod.ID
	edge    *edge
	started *Session
	invite  bool
	owner   bool
	radios  map[string]*simRadio
	relay   simVoice
	missed  bool // a link to it has lost messages
}

type simRadio struct {
	awaits    bool // an Admitted or Dropped
	admitted  bool
	permitted bool
}

func newCluster(fatalf func(string, ...any), ids ...pod.ID) *cluster {
	c := &cluster{
		fatalf: fatalf, now: epoch, pods: map[pod.ID]*simPod{}, settings: Settings{Queueing: true},
		flying: map[link][][]byte{}, cut: map[link]bool{}, held: map[link]bool{},
	}
	for _, id := range ids {
		c.add(id, ids)
	}
	return c
}

func (c *cluster) add(id pod.ID, live []pod.ID) {
	p := &simPod{cluster: c, id: id, radios: map[string]*simRadio{}}
	p.edge = newEdge(p, group, id, withPod(live, id, true))
	p.closeVoice()
	c.pods[id], c.ids = p, withPod(c.ids, id, true)
}

func (c *cluster) kill(id pod.ID) {
	delete(c.pods, id)
	c.ids = withPod(c.ids, id, false)
	maps.DeleteFunc(c.flying, func(l link, _ [][]byte) bool { return l.from == id || l.to == id })
}

func (c *cluster) sever(l link) {
	c.cut[l] = true
	if p := c.pods[l.to]; p != nil {
		p.missed = true
	}
	delete(c.flying, l)
}

func (c *cluster) ready() (links []link) {
	for _, from := range c.ids {
		for _, to := range c.ids {
			if l := (link{from, to}); len(c.flying[l]) > 0 && !c.held[l] {
				links = append(links, l)
			}
		}
	}
	return links
}

func (c *cluster) deliver(l link) {
	var m Message
	if err := compat.Unmarshal(c.flying[l][0], &m); err != nil {
		c.fatalf("%v", err)
	}
	c.flying[l] = c.flying[l][1:]
	c.pods[l.to].do(func(e *edge) { e.receive(l.from, m) })
}

func (c *cluster) stabilize() {
	for round := 0; len(c.ready()) > 0; round++ {
		if round > 10_000 {
			c.fatalf("the pods do not stop talking")
		}
		for _, l := range c.ready() {
			c.deliver(l)
		}
	}
}

// wait lets time pass, and calls between after each timer.
func (c *cluster) wait(d time.Duration, between func()) {
	end := c.now.Add(d)
	for ticks := 0; ; ticks++ {
		between()
		next := end.Add(1)
		var first *simPod
		for _, id := range c.ids {
			if at := c.pods[id].edge.deadline(); !at.IsZero() && at.Before(next) {
				next, first = at, c.pods[id]
			}
		}
		if first == nil {
			break
		}
		if ticks > 10_000 {
			c.fatalf("the deadline of %s does not advance", first.id)
		}
		if !floor.Due(next, c.now) {
			c.now = next
		}
		first.do((*edge).tick)
	}
	c.now = end
}

func (p *simPod) do(event func(*edge)) { p.edge.step(p.now, event) }

func (p *simPod) say(format string, args ...any) {
	fmt.Fprintf(&p.log, "%gs %s: %s\n", p.now.Sub(epoch).Seconds(), p.id, fmt.Sprintf(format, args...))
}

func (p *simPod) up(id pod.ID) {
	p.do(func(e *edge) { e.peerUp(id, withPod(e.live, id, true)) })
	p.send(id, Message{Kind: kindHello})
}

func (p *simPod) down(id pod.ID) { p.do(func(e *edge) { e.peerDown(id, withPod(e.live, id, false)) }) }

func (p *simPod) join(j Join) {
	p.radios[j.Participant.Leg] = &simRadio{awaits: true}
	if j.Role == Caller {
		j.Private, j.Broadcast, j.Setup = p.private, p.broadcast, p.setup
	}
	p.do(func(e *edge) { e.join(j) })
}

func (p *simPod) upgrade(to Participant) {
	p.radios[to.Leg].awaits = true
	p.do(func(e *edge) { e.upgrade(to) })
}

func (p *simPod) leave(leg string) {
	delete(p.radios, leg)
	p.do(func(e *edge) { e.leave(leg) })
}

func (p *simPod) handOver(leg string, to pod.ID) {
	delete(p.radios, leg)
	delete(p.relay.legs, leg)
	p.do(func(e *edge) { e.release(leg, to) })
}

func (p *simPod) press(leg string, t mcpt.Type) {
	if t == mcpt.Release && p.radios[leg] != nil {
		p.radios[leg].permitted = false
	}
	p.do(func(e *edge) { e.fromRadio(Message{Kind: kindFloor, Leg: leg, Floor: mcpt.Message{Type: t}}) })
}

func (p *simPod) speak(leg string) {
	p.do(func(e *edge) { e.fromRadio(Message{Kind: kindMedia, Leg: leg}) })
}

func (p *simPod) Started(s Session, invite bool) {
	if p.started != nil && (p.started.ID == s.ID || invite) {
		p.fatalf("%s: started %s, invite=%t, during %s", p.id, s.ID, invite, p.started.ID)
	}
	p.started, p.invite = &s, p.invite || invite
	p.say("started %s by %s, invite=%t", s.ID, s.Initiator, invite)
}

func (p *simPod) Talking(_, id string) { p.say("talking in the emergency: %q", id) }

func (p *simPod) Ended(s Session) {
	if p.started == nil || p.started.ID != s.ID {
		p.fatalf("%s: ended %s during %v", p.id, s.ID, p.started)
	}
	for leg, r := range p.radios {
		if r.admitted {
			p.fatalf("%s: ended with %s still in", p.id, leg)
		}
	}
	p.started, p.invite = nil, false
	p.say("ended %s", s.ID)
}

func (p *simPod) Admitted(leg string, a Admission) {
	r := p.radios[leg]
	if r == nil || !r.awaits || p.started == nil || p.started.ID != a.Session.ID {
		p.fatalf("%s: admitted %s (%+v) to %s during %v", p.id, leg, r, a.Session.ID, p.started)
		return
	}
	r.awaits, r.admitted = false, true
	p.say("admitted %s existing=%t request-taken=%t granted=%t", leg, a.Existing, a.RequestTaken, a.Granted)
	if a.Incomplete {
		p.say("  without all who were awaited")
	}
}

func (p *simPod) Dropped(leg string, why Reason) {
	if p.radios[leg] == nil {
		p.fatalf("%s: dropped %s, which is not there", p.id, leg)
	}
	delete(p.radios, leg)
	p.say("dropped %s: %s", leg, why)
}

func (p *simPod) send(to pod.ID, m Message) {
	checkCompact(m, p.fatalf)
	data := compat.Marshal(m)
	if l := (link{p.id, to}); !p.cut[l] && p.pods[to] != nil {
		p.flying[l] = append(p.flying[l], data)
	}
}

func (p *simPod) settings() Settings { return p.cluster.settings }

func (p *simPod) summarize(s *Summary) {
	if s == nil {
		p.say("status: no call")
	} else {
		p.say("status: %d in %s", s.Participants, s.Session.ID)
	}
}

func (p *simPod) answered() { p.say("answered") }

func (p *simPod) newSessionID() string {
	p.sessions++
	return fmt.Sprint("s", p.sessions)
}

func (p *simPod) owning(now bool) {
	if p.owner == now {
		p.fatalf("%s: owning=%t twice", p.id, now)
	}
	if p.owner = now; now {
		p.say("owns term %d", p.edge.term.N)
	}
}

func (*simPod) onBearers(mcpt.Message) {}

func (p *simPod) voice() voice { return &p.relay }

func (p *simPod) closeVoice() {
	p.relay = simVoice{pod: p, legs: map[string]bool{}, rights: map[string]media.Rights{}}
}

// simVoice is a media session.
type simVoice struct {
	pod    *simPod
	legs   map[string]bool
	rights map[string]media.Rights
	grant  media.Grant
	others []pod.ID
}

func (v *simVoice) Add(id string, _ *media.Leg)         { v.legs[id] = true }
func (v *simVoice) Retire(id string)                    { v.pod.say("no more voice for %s", id) }
func (v *simVoice) Remove(id string)                    { delete(v.legs, id) }
func (v *simVoice) SetRights(id string, r media.Rights) { v.rights[id] = r }
func (v *simVoice) SetGrant(g media.Grant)              { v.grant = g }
func (v *simVoice) SetPods(others []pod.ID)             { v.others = others }

func (v *simVoice) Send(id string, m mcpt.Message) {
	r := v.pod.radios[id]
	if r == nil && v.pod.edge.released[id] {
		v.pod.say("  %s, which has moved, <- %s", id, m.Type)
		return
	}
	if !v.legs[id] || r == nil || !r.admitted {
		v.pod.fatalf("%s: %s for %s, which is not admitted", v.pod.id, m, id)
		return
	}
	if v.pod.private.Duplex {
		v.pod.fatalf("%s: %s for %s in a call without floor control", v.pod.id, m, id)
	}
	switch m.Type {
	case mcpt.Granted:
		if v.grant.Holder != id && v.grant.Overridden != id && !v.pod.missed {
			v.pod.fatalf("%s: %s is granted the floor while the voice of %q is relayed", v.pod.id, id, v.grant.Holder)
		}
		r.permitted = true
	case mcpt.Revoke:
		r.permitted = false
	case mcpt.Taken, mcpt.Idle:
		r.permitted = r.permitted && m.Indicator&mcpt.DualFloor != 0
	}
	m.Has &^= mcpt.HasAudioSSRC | mcpt.HasPermission | mcpt.HasPriority | mcpt.HasDuration
	if m.Indicator&(mcpt.Normal|mcpt.DualFloor) == mcpt.Normal {
		m.Has &^= mcpt.HasIndicator
	}
	v.pod.say("  %s <- %s", id, m)
}

func (v *simVoice) Broadcast(m mcpt.Message, except ...string) {
	for _, id := range slices.Sorted(maps.Keys(v.legs)) {
		if !slices.Contains(except, id) {
			v.Send(id, m)
		}
	}
}
