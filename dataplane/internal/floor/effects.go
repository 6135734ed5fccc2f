package floor

import (
	"math"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Effect is something that the caller must do, in the order given: a Send, Broadcast, Grant, Expel or Inactive.
type Effect interface{ effect() }

// Send is a message for one participant.
type Send struct {
	Leg     string
	Message mcpt.Message
}

// Broadcast is a message for every participant but the talker.
type Broadcast struct {
	Except  string
	Message mcpt.Message
}

// Grant says whose voice is relayed from now on. It comes before the messages that announce it.
type Grant struct {
	Number   uint64      `json:"number"`          // rises with each talk burst
	Holder   Participant `json:"holder,omitzero"` // zero when the floor is idle
	Priority uint8       `json:"priority,omitzero"`
	// Overridden talks on under an emergency Holder, heard only by those with HearsOverridden. Its end keeps the Number.
	Overridden Participant `json:"overridden,omitzero"`
}

// Expel asks call control to put out a participant that keeps sending media without permission.
type Expel struct{ Leg string }

// Inactive tells call control that the floor has been idle for the hang time (T4).
type Inactive struct{}

func (Send) effect()      {}
func (Broadcast) effect() {}
func (Grant) effect()     {}
func (Expel) effect()     {}
func (Inactive) effect()  {}

// Effects hands over what the events since its last call have caused.
func (s *Server) Effects() []Effect {
	effects := s.effects
	s.effects = nil
	return effects
}

func (s *Server) emit(e Effect) { s.effects = append(s.effects, e) }

func (s *Server) send(p *participant, m mcpt.Message) { s.emit(Send{Leg: p.Leg, Message: m}) }

func (s *Server) emitGrant() {
	g := Grant{Number: s.grants}
	if s.talk != nil {
		g.Holder, g.Priority = s.talk.Participant, s.talk.priority()
	}
	if s.overridden != nil {
		g.Overridden = s.overridden.Participant
	}
	s.emit(g)
}

func (s *Server) announce() {
	s.announcements++
	s.emit(s.Status())
}

// Status is a newly numbered Floor Taken or Floor Idle, for listeners that may have missed the last.
func (s *Server) Status() Broadcast {
	return Broadcast{Except: s.Holder(), Message: s.numberedMessage(s.talk)}
}

// numberedMessage is Floor Taken for a talk burst, or Floor Idle for nil.
func (s *Server) numberedMessage(t *talk) mcpt.Message {
	s.sequence++
	s.numbered = true
	m := mcpt.Message{Type: mcpt.Idle, Has: mcpt.HasSequence | mcpt.HasIndicator, Sequence: s.sequence, Indicator: s.indicatorOf(t)}
	if t != nil {
		m.Type = mcpt.Taken
		m.Has |= mcpt.HasGrantedParty | mcpt.HasPermission | mcpt.HasAudioSSRC
		m.GrantedParty, m.Permission, m.AudioSSRC = t.MCPTTID, s.settings.Kind == 0, t.SSRC
	}
	return m
}

// tell sends p all that it should know of the floor.
func (s *Server) tell(now time.Time, p *participant) {
	switch t := s.talkOf(p); {
	case t != nil:
		if s.tellTalker(now, t); t == s.talk {
			return
		}
	case s.overridden != nil && p.HearsOverridden:
		s.send(p, s.numberedMessage(s.overridden))
	}
	s.send(p, s.numberedMessage(s.talk))
	if p.Queueing && s.place(p) >= 0 {
		s.sendPosition(p)
	}
}

func (s *Server) tellTalker(now time.Time, t *talk) {
	if t.revoked() {
		s.sendRevoke(t.participant, t.cause)
		return
	}
	s.send(t.participant, mcpt.Message{
		Type: mcpt.Granted, Has: mcpt.HasDuration | mcpt.HasPriority | mcpt.HasAudioSSRC | mcpt.HasIndicator,
		Duration: s.secondsLeft(now, t), Priority: t.priority(), AudioSSRC: t.SSRC, Indicator: s.indicatorOf(t),
	})
}

// secondsLeft is the talker's Duration. Radios stop by themselves when it runs out, so an emergency user gets the longest.
func (s *Server) secondsLeft(now time.Time, t *talk) uint16 {
	if t.Level == Emergency {
		return math.MaxUint16
	}
	left := s.settings.MaxTalkTime
	if !t.since.IsZero() {
		left -= now.Sub(t.since)
	}
	return uint16(min(max(math.Ceil(left.Seconds()), 1), math.MaxUint16))
}

// indicatorOf is for the messages about one talk burst. The dual floor bit marks those about the overriding one.
func (s *Server) indicatorOf(t *talk) mcpt.Indicator {
	if s.overridden != nil && t == s.talk {
		return s.indicator() | mcpt.DualFloor
	}
	return s.indicator()
}

func (s *Server) indicator() mcpt.Indicator {
	indicator := s.settings.Kind
	switch {
	case s.settings.Level == ImminentPeril:
		indicator |= mcpt.ImminentPeril
	case s.settings.Level == Emergency:
		indicator |= mcpt.Emergency
	case indicator == 0:
		indicator = mcpt.Normal
	}
	if s.settings.Queueing {
		indicator |= mcpt.Queueing
	}
	return indicator
}

// Floor Deny, Floor Revoke and Floor Queue Position Info go without their optional Floor Indicator, for which some
// clients drop the whole message.

func (s *Server) deny(p *participant, cause mcpt.Cause) {
	s.decided(Fact{Decision: Denied, Who: p.Participant, Cause: cause})
	s.send(p, mcpt.Message{Type: mcpt.Deny, Has: mcpt.HasCause, Cause: cause})
}

func (s *Server) sendRevoke(p *participant, cause mcpt.Cause) {
	s.send(p, mcpt.Message{Type: mcpt.Revoke, Has: mcpt.HasCause, Cause: cause})
}

func (s *Server) sendPosition(p *participant) {
	m := mcpt.Message{Type: mcpt.QueuePositionInfo, Has: mcpt.HasQueueInfo, QueuePosition: mcpt.NotQueued}
	if i := s.place(p); i >= 0 {
		m.QueuePosition, m.QueuePriority = uint8(i+1), s.queue[i].priority()
	}
	s.send(p, m)
}

func ack(acked mcpt.Type) mcpt.Message {
	return mcpt.Message{Type: mcpt.Ack, Has: mcpt.HasSource | mcpt.HasAcked, Source: mcpt.SourceControlling, Acked: acked}
}
