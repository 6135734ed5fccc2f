// Package floor decides who may talk in a call: the floor control server of 3GPP TS 24.380 clause 6.3, with dual floor.
//
// A Server is a pure state machine. Events come in with the time at which they happened; Effects gives what must be
// done about them, and Deadline says when to call Tick. No event costs more in a large call than in a small one.
package floor

import (
	"cmp"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Level is the urgency of a user or of a call.
type Level uint8

// The levels, lowest first.
const (
	Normal Level = iota
	ImminentPeril
	Emergency
)

// Settings are the group's part in floor control.
type Settings struct {
	Queueing    bool
	MaxTalkTime time.Duration // T2; 0 for the standard's default
	HangTime    time.Duration // T4; 0 for the standard's default
	Level       Level         // the call's, which gives nobody a rank
	// Kind has the Floor Indicator's bits for a broadcast or a system call. Who may talk is in Participant.ReceiveOnly.
	Kind mcpt.Indicator
}

// Participant is what call control knows of one leg.
type Participant struct {
	Leg         string `json:"leg"` // unique in the system; stays the same when another pod adopts the leg
	MCPTTID     string `json:"id"`
	Priority    uint8  `json:"priority,omitzero"`   // the most it may ask for, and what a request without a priority gets
	Negotiated  bool   `json:"negotiated,omitzero"` // mc_priority was negotiated: only then is a request's Floor Priority read
	Queueing    bool   `json:"queueing,omitzero"`   // mc_queueing was negotiated
	ReceiveOnly bool   `json:"receiveOnly,omitzero"`
	Level       Level  `json:"level,omitzero"` // the user's own
	SSRC        uint32 `json:"ssrc,omitzero"`  // of its audio, as announced in Floor Granted and Floor Taken
	// HearsOverridden lets it go on hearing a talker whom an emergency user has overridden.
	HearsOverridden bool `json:"hearsOverridden,omitzero"`
}

// participant adds the state that the server keeps towards each one.
type participant struct {
	Participant
	joined     uint64    // Server.announcements when it joined
	retryAt    time.Time // T9
	quietUntil time.Time // its RTP before this was on its way when it lost the floor
	offence    offence
}

// Server is the floor of one call. Events that name a leg which is not in the call are ignored.
type Server struct {
	settings     Settings
	participants map[string]*participant
	talk         *talk // nil while the floor is idle
	overridden   *talk // nil unless talk is an emergency user's that has overridden it
	hearers      int   // participants with HearsOverridden
	queue        []*request

	idleSince time.Time // T4
	idleAgain repeat    // T7, C7

	grants        uint64
	sequence      uint16
	numbered      bool // sequence has been sent, or inherited
	announcements uint64
	effects       []Effect
	observer      func(Fact)
}

// New returns a floor on which nobody talks and no timer runs.
func New(settings Settings) *Server {
	return &Server{settings: settings.WithDefaults(), participants: map[string]*participant{}}
}

// WithDefaults fills in the times that were left out.
func (s Settings) WithDefaults() Settings {
	s.MaxTalkTime = cmp.Or(max(s.MaxTalkTime, 0), defaultT2)
	s.HangTime = cmp.Or(max(s.HangTime, 0), defaultT4)
	return s
}

// Start ends the call's set-up: unless the floor has been granted already, everybody is told that it is idle.
func (s *Server) Start(now time.Time) {
	if s.talk == nil {
		s.idle(now)
	}
}

// Configure applies new settings, and tells everybody if they change the Floor Indicator.
func (s *Server) Configure(now time.Time, settings Settings) {
	before := s.indicator()
	s.settings = settings.WithDefaults()
	if s.indicator() != before && s.announcements > 0 {
		if s.talk != nil {
			s.tell(now, s.talk.participant)
		}
		s.announce()
	}
	s.settle(now)
}

// Set adds a participant, or changes its rights and rank. A new one is told nothing yet, so that an implicit request
// can come first: Greet follows.
func (s *Server) Set(now time.Time, to Participant) {
	s.hearers += to.hearer()
	p := s.participants[to.Leg]
	if p == nil {
		s.participants[to.Leg] = &participant{Participant: to, joined: s.announcements}
		return
	}
	was := p.Participant
	p.Participant = to
	s.hearers -= was.hearer()
	switch t := s.talkOf(p); {
	case to == was:
		return
	case to.ReceiveOnly && t != nil:
		s.cut(now, t, mcpt.RevokeNoPermission)
	case to.ReceiveOnly && s.dequeue(p):
		s.deny(p, mcpt.DenyReceiveOnly)
	case t != nil && (was.Level == Emergency) != (to.Level == Emergency):
		s.renew(now, t)
	case was.ReceiveOnly && !to.ReceiveOnly && s.talk != nil: // its last Floor Taken forbade it to ask
		s.tell(now, p)
	}
	s.settle(now)
}

// Leave takes a participant out, and frees the floor if it was talking.
func (s *Server) Leave(now time.Time, leg string) {
	p := s.participants[leg]
	if p == nil {
		return
	}
	delete(s.participants, leg)
	s.hearers -= p.hearer()
	s.dequeue(p)
	if t := s.talkOf(p); t != nil {
		s.free(now, t)
	}
	s.settle(now)
}

// Greet tells a new participant the state of the floor, unless everybody has been told since it joined.
func (s *Server) Greet(now time.Time, leg string) {
	if p := s.participants[leg]; p != nil && p.joined == s.announcements {
		s.tell(now, p)
	}
}

// Tell sends a participant the state of the floor again, for one that may have missed it.
func (s *Server) Tell(now time.Time, leg string) {
	if p := s.participants[leg]; p != nil {
		s.tell(now, p)
	}
}

// Receive handles a participant's floor control message. An implicit request is a Floor Request with no fields.
func (s *Server) Receive(now time.Time, leg string, m mcpt.Message) {
	p := s.participants[leg]
	if p == nil {
		return
	}
	switch m.Type {
	case mcpt.Request:
		s.request(now, newRequest(p, m))
	case mcpt.Release:
		if m.AckWanted {
			s.send(p, ack(m.Type))
		}
		s.release(now, p)
	case mcpt.QueuePositionRequest:
		s.sendPosition(p)
	}
}

// Holder is the leg that has the floor, or "".
func (s *Server) Holder() string {
	if s.talk == nil {
		return ""
	}
	return s.talk.Leg
}

// talkOf is p's talk burst, overridden or not, or nil.
func (s *Server) talkOf(p *participant) *talk {
	for _, t := range s.talks() {
		if t != nil && t.participant == p {
			return t
		}
	}
	return nil
}

// talks are the talk bursts, each of which may be nil.
func (s *Server) talks() [2]*talk { return [...]*talk{s.overridden, s.talk} }
