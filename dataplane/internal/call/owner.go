package call

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// owner is the controlling function of one call, for one term. Events go in with their time, and messages for the
// edges, this pod's among them, come out in outbox. admission.go has set-up; roster.go has who is where.
type owner struct {
	term      pod.Term
	claim     claim
	live      []pod.ID
	floor     *floor.Server
	grant     floor.Grant // the last one sent
	witnessed floor.Grant // as last told to every pod
	settings  Settings
	talker    string // as last told to every pod

	members   map[string]*member
	legsAt    map[pod.ID]int
	pods      []pod.ID             // those with legs, as last told to them
	awaited   []pod.ID             // live ones that have yet to report, and get the voice meanwhile
	inviting  map[pod.ID]time.Time // pods that may yet bring participants, and until when if they seem lost
	reported  map[pod.ID]bool
	consulted map[pod.ID]bool // asked to report again
	rumour    string          // a talker known only from other pods' reports
	asking    []entry

	setupEnds time.Time // zero once the call is established
	caller    string    // the leg that waits for the first answer
	ack       acknowledgement
	holdUntil time.Time // too few participants do not end the call before this
	sweepAt   time.Time
	spoke     time.Time // without floor control: the last speech, or else the answer

	announced []mcpt.Message // the broadcasts in outbox, once each

	outbox     []envelope
	summarized int  // the number of participants last given to status
	hungUp     bool // one of a private call's two has left, or a broadcast's caller
	over       bool
	reason     Reason // why it is over
}

func newOwner(now time.Time, term pod.Term, c claim, live []pod.ID, settings Settings) *owner {
	o := &owner{
		term: term, claim: c, live: live, floor: floor.New(settings.forFloor(c.Session.Broadcast)), settings: settings, setupEnds: now.Add(setupLimit),
		members: map[string]*member{}, legsAt: map[pod.ID]int{}, inviting: map[pod.ID]time.Time{},
		reported: map[pod.ID]bool{}, consulted: map[pod.ID]bool{}, ack: newAcknowledgement(c.Session.Setup),
	}
	if o.private() { // the ringing does not start again with a new owner
		o.setupEnds = latest(c.Session.Since.Add(ringLimit), now.Add(adoptionGrace))
	}
	for _, id := range live {
		o.inviting[id] = time.Time{}
		o.announce(id)
	}
	return o
}

// awaitAdoptions keeps a call that was taken over alive for the legs of the lost owner, which no report will name.
func (o *owner) awaitAdoptions(now time.Time) { o.holdUntil = now.Add(adoptionGrace) }

func (o *owner) tell(to pod.ID, m Message) {
	m.Term = o.term
	if o.outbox == nil { // room for a grant: messages are large, and growing would copy them
		o.outbox = make([]envelope, 0, 2*len(o.pods)+1)
	}
	o.outbox = append(o.outbox, envelope{to, m})
}

// tellAll goes to every pod that may follow this owner.
func (o *owner) tellAll(m Message) {
	all := slices.AppendSeq(slices.Clone(o.live), maps.Keys(o.reported))
	slices.Sort(all)
	for _, id := range slices.Compact(all) {
		o.tell(id, m)
	}
}

func (o *owner) announce(to pod.ID) {
	c, inReach := o.claim, 0
	for _, id := range o.live {
		inReach += o.legsAt[id]
	}
	c.Lively = inReach >= 2
	o.tell(to, Message{Kind: kindStarted, Claim: &c})
	if o.talker != "" {
		o.tell(to, Message{Kind: kindTalker, Talker: o.talker})
	}
	if o.witnessed.Holder.Leg != "" {
		o.tell(to, Message{Kind: kindWitness, Grant: o.witnessed})
	}
}

func (o *owner) receive(now time.Time, from pod.ID, m Message) {
	switch m.Kind {
	case kindReport:
		if m.Report != nil {
			o.setInviting(now, from, m.Inviting)
			o.takeReport(now, from, *m.Report)
		}
	case kindJoin:
		o.enter(now, from, m.Entry)
	case kindUpdate:
		if o.heldBy(from, m.Entry.Leg) {
			o.floor.Set(now, m.Entry.Participant)
		}
	case kindLeave:
		o.hungUp = o.hangsUp(from, m.Leg)
		o.givesUp(m.Leg)
		o.withdraw(now, from, m.Leg)
	case kindRelease:
		o.release(now, from, m.Leg)
	case kindInviting:
		o.setInviting(now, from, m.Inviting)
	case kindFloor, kindMedia, kindLearnt:
		if member := o.members[m.Leg]; member != nil && (member.edge == from || member.former == from) {
			o.fromRadio(now, m)
		}
	}
	o.settle(now)
}

func (o *owner) fromRadio(now time.Time, m Message) {
	if o.duplex() {
		if m.Kind == kindMedia {
			o.spoke = now
		}
		return
	}
	switch m.Kind {
	case kindFloor:
		o.floor.Receive(now, m.Leg, m.Floor)
	case kindMedia:
		o.floor.Media(now, m.Leg)
	case kindLearnt:
		o.floor.Tell(now, m.Leg)
	}
}

func (o *owner) setInviting(now time.Time, id pod.ID, pending bool) {
	if pending {
		o.inviting[id] = o.graceFor(now, id)
	} else {
		delete(o.inviting, id)
	}
}

func (o *owner) configure(now time.Time, settings Settings) {
	o.settings = settings
	o.floor.Configure(now, settings.forFloor(o.claim.Session.Broadcast))
	o.settle(now)
}

func (o *owner) deadline() time.Time {
	return floor.Earliest(o.floor.Deadline(), o.setupEnds, o.ack.until, o.chatStartsAt(), o.holdUntil, o.sweepAt, o.tooLongAt(), o.silentAt())
}

func (o *owner) tick(now time.Time) {
	if floor.Due(o.holdUntil, now) {
		o.holdUntil = time.Time{}
	}
	if floor.Due(o.sweepAt, now) {
		o.sweep(now)
	}
	o.floor.Tick(now)
	o.settle(now)
}

// settle ends every event.
func (o *owner) settle(now time.Time) {
	o.flush(now)
	o.tellTalker()
	o.tellWitnesses()
	o.noteEmergency(now)
	deserted := len(o.members) == 0 || len(o.members) == 1 && !o.expectsOthers() && !o.settings.Chat
	switch {
	case o.ack.abandoned:
		o.end(Abandoned)
	case o.transmitted():
		o.end(Transmitted)
	case o.hungUp || deserted && o.holdUntil.IsZero() || floor.Due(o.setupEnds, now):
		o.end(Released)
	}
	o.expire(now)
}

// flush sends what has changed, in the order that an edge needs: where voice goes, who is in, then the floor.
func (o *owner) flush(now time.Time) {
	o.tellPods()
	o.answer(now)
	for effects := o.floor.Effects(); len(effects) > 0; effects = o.floor.Effects() {
		for _, effect := range effects {
			o.apply(now, effect)
		}
		o.tellPods()
	}
}

// tellPods tells the pods in the call of each other when they change, and a new one whose voice to relay.
func (o *owner) tellPods() {
	var awaited []pod.ID
	for _, id := range o.live {
		if !o.reported[id] && o.legsAt[id] == 0 {
			awaited = append(awaited, id)
		}
	}
	same := len(o.pods) == len(o.legsAt) && !slices.ContainsFunc(o.pods, func(id pod.ID) bool { return o.legsAt[id] == 0 })
	if same && slices.Equal(awaited, o.awaited) {
		return
	}
	before := o.pods
	o.pods, o.awaited = slices.Sorted(maps.Keys(o.legsAt)), awaited
	for _, id := range o.pods {
		o.tellWhereVoiceGoes(id)
		if !slices.Contains(before, id) {
			o.tellGrant(id)
		}
	}
}

func (o *owner) tellWhereVoiceGoes(to pod.ID) {
	o.tell(to, Message{Kind: kindPods, Pods: slices.Concat(o.pods, o.awaited)})
}

// tellTalker lets pods outside an emergency call know who talks in it, since they too judge cancels of the emergency.
func (o *owner) tellTalker() {
	var talker string
	if o.settings.Level == Emergency {
		talker = o.grant.Holder.MCPTTID
	}
	if talker != o.talker {
		o.talker = talker
		o.tellAll(Message{Kind: kindTalker, Talker: talker})
	}
}

func (o *owner) tellGrant(to pod.ID) {
	// Before its first grant, an owner that inherits a talker has nothing to say that would not cut the voice.
	if o.grant.Number > 0 || o.floor.Holder() == "" {
		o.tell(to, Message{Kind: kindGrant, Grant: o.grant})
	}
}

func (o *owner) apply(now time.Time, effect floor.Effect) {
	if o.duplex() { // its floor is never started or requested, and nobody is told of it
		return
	}
	switch effect := effect.(type) {
	case floor.Grant:
		o.grant = effect
		o.tellTalker() // before any radio hears of the change and acts on it
		for _, id := range o.pods {
			o.tellGrant(id)
		}
	case floor.Send:
		o.tellEdgeOf(effect.Leg, Message{Kind: kindSend, Floor: effect.Message})
	case floor.Broadcast:
		o.broadcast(effect, o.pods...)
	case floor.Expel:
		o.tellEdgeOf(effect.Leg, Message{Kind: kindDrop, Reason: Misbehaved})
		o.remove(now, effect.Leg)
	case floor.Inactive:
		if o.private() {
			o.end(Silent)
		} else if !o.settings.Chat {
			o.end(Released)
		}
	}
}

func (o *owner) broadcast(b floor.Broadcast, to ...pod.ID) {
	o.announced = append(o.announced, b.Message)
	for _, id := range to {
		o.tell(id, Message{Kind: kindBroadcast, Leg: b.Except, Floor: b.Message})
	}
}

func (o *owner) tellEdgeOf(leg string, m Message) {
	if member := o.members[leg]; member != nil && member.edge != "" {
		m.Leg = leg
		o.tell(member.edge, m)
	}
}

func (o *owner) end(why Reason) {
	if o.over {
		return
	}
	o.over, o.reason = true, why
	refusal := NobodyAnswered
	if why == Abandoned {
		refusal = why
	}
	for _, l := range o.asking {
		o.tellEdgeOf(l.Leg, Message{Kind: kindDrop, Reason: refusal})
	}
	o.tellAll(Message{Kind: kindEnded, Reason: why, Final: o.hungUp || why == Transmitted})
}
