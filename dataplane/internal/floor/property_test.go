package floor

import (
	"flag"
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestMain(m *testing.M) {
	// Defaults, which the command line overrides.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "1000")
	_ = flag.Set("rapid.steps", "80")
	os.Exit(m.Run())
}

// radio is what a participant believes, from the messages it was sent and nothing else.
type radio struct {
	Participant
	permitted bool
	active    time.Time // when it was granted the floor or last sent media
	position  int
	sequence  uint16
	numbered  bool
}

type observer struct {
	*rapid.T
	server *Server
	now    time.Time
	radios map[string]*radio
	grant  Grant
}

func TestNoOrderOfEventsGivesTwoHolders(t *testing.T) {
	legs := rapid.SampledFrom([]string{"a", "b", "c", "d", "e"})
	levels := rapid.SampledFrom([]Level{Normal, Normal, Normal, ImminentPeril, Emergency})
	priorities := rapid.Uint8Max(3)
	mostly := rapid.SampledFrom([]bool{true, true, true, true, false})
	rapid.Check(t, func(t *rapid.T) {
		o := &observer{T: t, server: New(Settings{Queueing: true, MaxTalkTime: 2 * time.Second}), now: epoch, radios: map[string]*radio{}}
		o.server.Continue(0, rapid.Uint16().Draw(t, "sequence"))
		set := func(leg string) {
			p := Participant{
				Leg: leg, MCPTTID: leg, Priority: priorities.Draw(t, "priority"), Level: levels.Draw(t, "level"),
				Negotiated: mostly.Draw(t, "negotiated"), Queueing: mostly.Draw(t, "queueing"), ReceiveOnly: !mostly.Draw(t, "sends"),
				HearsOverridden: rapid.Bool().Draw(t, "hears overridden"),
			}
			if o.radios[leg] == nil {
				o.radios[leg] = &radio{}
			}
			o.radios[leg].Participant = p
			o.server.Set(o.now, p)
		}
		request := func(*rapid.T) {
			o.request(legs.Draw(t, "leg"), mcpt.Message{Type: mcpt.Request, Has: mcpt.HasPriority, Priority: priorities.Draw(t, "asked")})
		}
		for _, leg := range []string{"a", "b", "c", "d"} {
			set(leg)
		}
		o.server.Start(o.now)
		t.Repeat(map[string]func(*rapid.T){
			"":              func(*rapid.T) { o.check() },
			"request":       request,
			"request again": request,
			"set":           func(*rapid.T) { set(legs.Draw(t, "leg")) },
			"release":       func(*rapid.T) { o.release(legs.Draw(t, "leg")) },
			"leave":         func(*rapid.T) { o.leave(legs.Draw(t, "leg")) },
			"media":         func(*rapid.T) { o.media(legs.Draw(t, "leg")) },
			"tell":          func(*rapid.T) { o.server.Tell(o.now, legs.Draw(t, "leg")) },
			"resume":        func(*rapid.T) { o.server.Resume(o.now, legs.Draw(t, "leg"), priorities.Draw(t, "asked")) },
			"requeue":       func(*rapid.T) { o.server.Requeue(o.now, legs.Draw(t, "leg"), priorities.Draw(t, "asked"), 9) },
			"wait":          func(*rapid.T) { o.wait(time.Duration(rapid.IntRange(1, 50).Draw(t, "tenths")) * time.Second / 10) },
			"configure": func(*rapid.T) {
				o.server.Configure(o.now, Settings{Queueing: mostly.Draw(t, "queueing"), MaxTalkTime: 2 * time.Second, Level: levels.Draw(t, "level")})
			},
		})
		o.wait(time.Hour)
		if o.grant.Holder.Leg != "" || !o.server.Deadline().IsZero() {
			t.Fatalf("after an hour of silence %q holds the floor, and the next deadline is %v", o.grant.Holder.Leg, o.server.Deadline())
		}
	})
}

func (o *observer) request(leg string, m mcpt.Message) {
	r, talker := o.radios[leg], o.radios[o.grant.Holder.Leg]
	o.server.Receive(o.now, leg, m)
	answered := o.check()[leg]
	if r == nil {
		return
	}
	switch {
	case !answered && r.Queueing:
		o.Fatalf("%s got no answer", leg)
	case talker != nil && talker.Level == Emergency:
		if o.grant.Holder.Leg != talker.Leg {
			o.Fatalf("%s took the floor from an emergency user", leg)
		}
	case r.Level == Emergency && !r.ReceiveOnly && len(o.radios) > 1 && !r.permitted:
		o.Fatalf("emergency user %s was not granted the floor at once", leg)
	}
}

func (o *observer) release(leg string) {
	if r := o.radios[leg]; r != nil {
		r.permitted, r.position = false, 0
	}
	o.server.Receive(o.now, leg, mcpt.Message{Type: mcpt.Release})
}

func (o *observer) media(leg string) {
	if r := o.radios[leg]; r != nil {
		r.active = o.now
	}
	o.server.Media(o.now, leg)
}

func (o *observer) leave(leg string) {
	delete(o.radios, leg)
	o.server.Leave(o.now, leg)
}

func (o *observer) wait(d time.Duration) {
	end := o.now.Add(d)
	for ticks := 0; Due(o.server.Deadline(), end); ticks++ {
		if ticks > 1000 {
			o.Fatalf("the deadline does not advance from %v", o.server.Deadline())
		}
		o.now = o.server.Deadline()
		o.server.Tick(o.now)
		o.check()
	}
	o.now = end
}

// check delivers the pending effects, checks the invariants, and says who was sent a message of their own.
func (o *observer) check() map[string]bool {
	addressed := map[string]bool{}
	for _, effect := range o.server.Effects() {
		switch e := effect.(type) {
		case Grant:
			overriddenEnds := e.Number == o.grant.Number && e.Holder.Leg == o.grant.Holder.Leg && e.Overridden.Leg == ""
			if e.Holder.Leg != "" && e.Number <= o.grant.Number && !overriddenEnds {
				o.Fatalf("grant %d follows grant %d", e.Number, o.grant.Number)
			}
			o.grant = e
		case Send:
			addressed[e.Leg] = true
			o.deliver(o.radios[e.Leg], e.Message)
		case Broadcast:
			for leg, r := range o.radios {
				if leg != e.Except {
					o.deliver(r, e.Message)
				}
			}
		}
	}
	o.checkBeliefs()
	return addressed
}

func (o *observer) checkBeliefs() {
	holder := o.grant.Holder.Leg
	if r := o.radios[holder]; holder != "" && (r == nil || r.ReceiveOnly) {
		o.Fatalf("the voice of %s is relayed without the right to talk", holder)
	}
	o.checkOverride()
	for leg, r := range o.radios {
		if r.permitted && !o.relays(leg) {
			o.Fatalf("%s believes it may talk while %q holds the floor", leg, holder)
		}
		if r.position > 0 && holder == "" {
			o.Fatalf("%s waits for an idle floor", leg)
		}
		if place := o.server.place(o.server.participants[leg]) + 1; r.position > 0 && r.Queueing && r.position != place {
			o.Fatalf("%s believes it is number %d in the queue, and is number %d", leg, r.position, place)
		}
	}
}

func (o *observer) relays(leg string) bool {
	return leg == o.grant.Holder.Leg || leg == o.grant.Overridden.Leg
}

// checkOverride allows a second talker only under an emergency user, and only while somebody else may hear it.
func (o *observer) checkOverride() {
	if o.grant.Overridden.Leg == "" {
		return
	}
	first, second := o.radios[o.grant.Overridden.Leg], o.radios[o.grant.Holder.Leg]
	if first == nil || first.ReceiveOnly || second == nil || second == first || second.Level != Emergency {
		o.Fatalf("%+v talks on under %+v", first, second)
	}
	for _, r := range o.radios {
		if r.HearsOverridden && r != first && r != second {
			return
		}
	}
	o.Fatalf("%s talks on, and nobody may hear it", o.grant.Overridden.Leg)
}

func (o *observer) deliver(r *radio, m mcpt.Message) {
	if r == nil {
		o.Fatalf("%s was sent to a leg that is not in the call", m)
		return
	}
	dual := m.Indicator&mcpt.DualFloor != 0
	switch m.Type {
	case mcpt.Granted:
		o.checkGranted(r, m, dual)
		if !r.permitted {
			r.active = o.now
		}
		r.permitted, r.position = true, 0
	case mcpt.Revoke:
		r.permitted = false
		if m.Cause != mcpt.RevokeNoPermission && !o.relays(r.Leg) {
			r.position = 0 // a talker resumed from another server was never in this queue
		}
	case mcpt.Deny:
		r.position = 0
	case mcpt.QueuePositionInfo:
		r.position = int(m.QueuePosition)
	case mcpt.Taken, mcpt.Idle:
		if r.numbered && int16(m.Sequence-r.sequence) <= 0 {
			o.Fatalf("%s got sequence number %d after %d", r.Leg, m.Sequence, r.sequence)
		}
		talker := o.grant.Holder.MCPTTID
		switch {
		case dual && m.Type == mcpt.Idle:
			talker = ""
		case !dual && o.grant.Overridden.Leg != "" && r.HearsOverridden:
			talker = o.grant.Overridden.MCPTTID
		}
		if m.GrantedParty != talker {
			o.Fatalf("%s is told %s under %+v", r.Leg, m, o.grant)
		}
		r.permitted, r.sequence, r.numbered = r.permitted && dual, m.Sequence, true
	}
	if !r.Queueing {
		r.position = 0
	}
}

func (o *observer) checkGranted(r *radio, m mcpt.Message, dual bool) {
	if dual != (r.Leg == o.grant.Holder.Leg && o.grant.Overridden.Leg != "") {
		o.Fatalf("%s is sent %s under %+v", r.Leg, m, o.grant)
	}
	for _, other := range o.radios {
		// One whose time ran out in silence (T1) hears of it from the Floor Taken that comes next.
		if other != r && other.permitted && !o.relays(other.Leg) && o.now.Sub(other.active) < t1 {
			o.Fatalf("%s is granted the floor while %s has it", r.Leg, other.Leg)
		}
	}
	if !o.relays(r.Leg) {
		o.Fatalf("%s is granted the floor before its voice is relayed", r.Leg)
	}
}

func crowd(size int) *Server {
	s := New(Settings{Queueing: true})
	for i := range size {
		s.Set(epoch, Participant{Leg: strconv.Itoa(i), Queueing: true})
	}
	return s
}

func burst(s *Server) int {
	s.Receive(epoch, "0", mcpt.Message{Type: mcpt.Request})
	s.Receive(epoch, "0", mcpt.Message{Type: mcpt.Release})
	return len(s.Effects())
}

func TestALargeCallHasNoMoreEffects(t *testing.T) {
	if small, large := burst(crowd(2)), burst(crowd(10_000)); small != large {
		t.Errorf("a talk burst has %d effects among 2 participants and %d among 10,000", small, large)
	}
}

func BenchmarkTalkBurst(b *testing.B) {
	for _, size := range []int{2, 10_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			s := crowd(size)
			for b.Loop() {
				burst(s)
			}
		})
	}
}

func TestAFullQueueDeniesTheLowestRank(t *testing.T) {
	s := crowd(queueDepth + 3)
	denied := func(leg int) (legs []string) {
		s.Receive(epoch, strconv.Itoa(leg), mcpt.Message{Type: mcpt.Request})
		for _, effect := range s.Effects() {
			if e, ok := effect.(Send); ok && e.Message.Type == mcpt.Deny && e.Message.Cause == mcpt.DenyQueueFull {
				legs = append(legs, e.Leg)
			}
		}
		return legs
	}
	s.Set(epoch, Participant{Leg: "0", Level: Emergency})
	for leg := range queueDepth + 1 {
		if got := denied(leg); got != nil {
			t.Fatalf("request %d had %v denied", leg, got)
		}
	}
	if got := denied(queueDepth + 1); len(got) != 1 || got[0] != strconv.Itoa(queueDepth+1) {
		t.Errorf("one request too many had %v denied, want itself", got)
	}
	s.Set(epoch, Participant{Leg: strconv.Itoa(queueDepth + 2), Level: Emergency, Queueing: true})
	if got := denied(queueDepth + 2); len(got) != 1 || got[0] != strconv.Itoa(queueDepth) {
		t.Errorf("an emergency request had %v denied, want the last in the queue", got)
	}
}
