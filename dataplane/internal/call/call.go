// Package call is a pod's part in every call: as the edge of its own radios' legs and, for some calls, as the
// owner that decides who is in and who talks.
//
// The edges hold the truth about their legs, and the owner only a copy. Whenever an owner announces itself, each edge
// answers with a report of all that it has; afterwards it sends changes. Starting a call, replacing a lost owner,
// merging two owners and repairing lost messages are all that one exchange.
//
// The rules are two state machines with no clock and no I/O, edge and owner. Calls and its actors are the shell.
package call

import (
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/pause"
	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	// setupLimit is how long the caller who starts a call waits for somebody to answer.
	setupLimit = 30 * time.Second
	// ringLimit takes its place in a private call, which a person may have to answer.
	ringLimit = time.Minute
	// chatWait takes its place for an emergency in a chat group, whose call then starts all the same.
	chatWait = 2 * time.Second
	// answerLimit is how long an edge waits for the owner's answer, after either of those.
	answerLimit = 5 * time.Second
	// retryEvery is how often an edge asks again meanwhile.
	retryEvery = 500 * time.Millisecond
	// requestLasts is how long an unanswered floor request is kept for the next owner. A radio repeats it sooner.
	requestLasts = 1500 * time.Millisecond
	// claimWait is how long an edge leaves it to the pod that was picked to start or take over a call.
	claimWait = time.Second
	// adoptionGrace is how long an owner keeps the legs of a pod that seems lost.
	adoptionGrace = 5 * time.Second
	// rememberEnded is how long a pod keeps the term and ID of a call that is over.
	rememberEnded = time.Minute
	// rememberPrivate takes its place for a private call. It outlasts the caller's last retry.
	rememberPrivate = rememberEnded + ringLimit
)

type (
	// Level is the urgency of a user or of a call.
	Level = floor.Level
	// Participant is one leg's identity, rights and rank.
	Participant = floor.Participant
)

// The levels, lowest first.
const (
	Normal        = floor.Normal
	ImminentPeril = floor.ImminentPeril
	Emergency     = floor.Emergency
)

// Settings are the administrator's part in a call.
type Settings struct {
	Queueing    bool
	MaxTalkTime time.Duration // 0 for the standard's default
	HangTime    time.Duration // 0 for the standard's default
	Level       Level         // the call's, which gives nobody a rank
	// MaxDuration counts from Session.Since; 0 for none. It does not run out in an emergency, and starts afresh after one.
	MaxDuration time.Duration
	// MaxParticipants is 0 for no limit, and holds only at the normal Level.
	MaxParticipants int
	// Chat is for a call that waits for nobody, and lasts while anybody is in it.
	Chat bool
}

func (s Settings) forFloor(b *Broadcast) floor.Settings {
	settings := floor.Settings{Queueing: s.Queueing, MaxTalkTime: s.MaxTalkTime, HangTime: s.HangTime, Level: s.Level}
	if b != nil {
		settings.Queueing, settings.Level, settings.Kind = false, max(s.Level, b.Level), b.indicator()
	}
	return settings
}

// Private marks a call between two users, whose name is unique to that one call. The zero value is a group call.
type Private struct {
	On         bool   `json:"on,omitzero"`
	Duplex     bool   `json:"duplex,omitzero"`     // no floor control: both are always heard
	AnswerMode string `json:"answerMode,omitzero"` // carried for the SIP side

	compat.Unknown
}

// setupLimit is how long the caller waits for an answer.
func (p Private) setupLimit() time.Duration {
	if p.On {
		return ringLimit
	}
	return setupLimit
}

// Session is one call, from its start to its end.
type Session struct {
	Call      string    `json:"call"` // the group's key, or the name of a private call or a broadcast
	ID        string    `json:"id"`   // random; survives a change of owner
	Since     time.Time `json:"since"`
	Initiator string    `json:"initiator"` // MCPTT ID
	// OctetAligned is the initiator's packing of AMR-WB. Members are offered the same, so speech is seldom repacked.
	OctetAligned bool       `json:"octetAligned,omitzero"`
	Private      Private    `json:"private,omitzero"`
	Broadcast    *Broadcast `json:"broadcast,omitzero"`
	Setup        *Setup     `json:"setup,omitzero"`
	EndToEnd     *EndToEnd  `json:"endToEnd,omitzero"`

	compat.Unknown
}

// Role says whether a leg may start the call.
type Role uint8

const (
	// Caller starts the call, or joins a running one.
	Caller Role = iota
	// Member was invited, rejoins or is adopted, and never starts a call.
	Member
)

// Join asks for a place in a call.
type Join struct {
	Call            string
	Role            Role
	Participant     Participant
	Media           *media.Leg
	ImplicitRequest bool
	OctetAligned    bool
	// Private, Broadcast, Setup and EndToEnd are those of a Caller who starts the call.
	Private   Private
	Broadcast *Broadcast
	Setup     *Setup
	EndToEnd  *EndToEnd
	// Replaces says that the radio has a leg in the call, which is about to leave.
	Replaces bool
	// Adopted says that a Member was in the call at another pod, so a pod that knows of no call may just be behind.
	Adopted bool
}

// Admission answers a Join or an Upgrade.
type Admission struct {
	Session      Session `json:"session"`
	Existing     bool    `json:"existing,omitzero"`     // a Caller joined a call that was there
	RequestTaken bool    `json:"requestTaken,omitzero"` // the implicit request counts as a Floor Request
	Granted      bool    `json:"granted,omitzero"`
	Incomplete   bool    `json:"incomplete,omitzero"` // the call proceeds without all that its Setup waited for
}

// Reason is why a leg is out.
type Reason uint8

// The reasons.
const (
	NobodyAnswered Reason = iota
	NoCall
	Released          // a group call's hang time ran out, or it was alone
	Misbehaved        // it kept sending media without permission
	Unreachable       // no owner answered
	AnsweredElsewhere // a private call has its two already
	TooLong           // MaxDuration ran out
	Silent            // the hang time ran out in a private call
	Abandoned         // its Setup was not acknowledged
	Full              // it has MaxParticipants
	Transmitted       // a broadcast's talker has finished
)

func (r Reason) String() string {
	switch r {
	case NobodyAnswered:
		return "nobody answered"
	case NoCall:
		return "no call is going on"
	case Released:
		return "the call was released"
	case Misbehaved:
		return "it kept sending media without permission"
	case Unreachable:
		return "the call's owner did not answer"
	case AnsweredElsewhere:
		return "the call was answered elsewhere"
	case TooLong:
		return "the call reached its maximum duration"
	case Silent:
		return "nobody spoke for the hang time"
	case Abandoned:
		return "the call was abandoned, as not enough members answered"
	case Full:
		return "the call has its maximum number of participants"
	case Transmitted:
		return "the broadcast is over"
	}
	return "unknown reason"
}

// Events tells the SIP side. Its methods only queue, never block, and may be called with any lock held.
type Events interface {
	// Started comes on every pod. With invite, the pod invites its affiliated radios and answers with Inviting.
	// A second Started with no Ended between means that two sessions were merged: the legs now belong to this one.
	Started(s Session, invite bool)
	// Ended comes on every pod, after Dropped for its legs. A Caller that still awaits its answer goes on to start
	// the next session, unless the call is private.
	Ended(s Session)
	// Talking comes on every pod while the call is an emergency call, with the talker's MCPTT ID or else with none.
	Talking(call, mcpttID string)
	// Admitted comes before any floor control message is sent to the leg.
	Admitted(leg string, a Admission)
	// Dropped refuses a Join, or puts a participant out.
	Dropped(leg string, why Reason)
}

// Summary is what a group's status shows of its call.
type Summary struct {
	Session      Session
	Participants int
}

// Config joins Calls to the rest of the pod. Metrics, Log, Now, Paused and Flush may be left out.
type Config struct {
	Self    pod.ID
	Relay   *media.Relay
	Events  Events
	Metrics prometheus.Registerer
	Log     *slog.Logger
	// Now is the time that the pods share.
	Now    func() time.Time
	Paused *pause.Watch
	// Send goes to another pod. It never blocks, keeps the order for each pod and call, and loses messages only around
	// a PeerDown or PeerUp. They may wait for Flush, which never blocks either.
	Send  func(to pod.ID, m Message)
	Flush func(to pod.ID)
	// Settings is safe from any goroutine.
	Settings func(call string) Settings
	// Summarize is called on the owner when it begins and when the number of participants changes, and with nil at
	// the call's end. It never blocks.
	Summarize func(call string, s *Summary)
	// Resigned, if set, is called when this pod is no longer a call's owner. It never blocks.
	Resigned func(call string)
	// Answered, if set, is called on every pod when a private call has its two, before their Admitted, so that the
	// callee's other radios can stop ringing. It never blocks.
	Answered func(call string)
	// Noted, if set, takes what this pod decides as an owner, before the Events that follow from it; but a floor
	// decision may come just after them. It never blocks.
	Noted func(Note)
}
