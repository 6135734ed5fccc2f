// Package mcpt reads and writes floor control messages: the RTCP APP packets named MCPT of TS 24.380 clause 8, and
// those named MCMC and MCNC that go with them on a multicast bearer.
package mcpt

import (
	"fmt"
	"strings"
)

// Message is one floor control message. A field is on the wire only if Has names it.
type Message struct {
	Type      Type   `json:"type,omitzero"`
	AckWanted bool   `json:"ackWanted,omitzero"` // ignored in the types that cannot be acknowledged
	SSRC      uint32 `json:"ssrc,omitzero"`      // the sender's
	Has       Fields `json:"has,omitzero"`

	Priority      uint8     `json:"priority,omitzero"`
	Duration      uint16    `json:"duration,omitzero"` // seconds
	Cause         Cause     `json:"cause,omitzero"`
	QueuePosition uint8     `json:"queuePosition,omitzero"` // 1 is next
	QueuePriority uint8     `json:"queuePriority,omitzero"`
	GrantedParty  string    `json:"grantedParty,omitzero"` // the talker's MCPTT ID
	Permission    bool      `json:"permission,omitzero"`   // to request the floor
	Sequence      uint16    `json:"sequence,omitzero"`
	Source        Source    `json:"source,omitzero"`
	Acked         Type      `json:"acked,omitzero"`
	Indicator     Indicator `json:"indicator,omitzero"`
	AudioSSRC     uint32    `json:"audioSSRC,omitzero"` // the talker's
}

// Type is a message's RTCP subtype without the acknowledgement bit.
type Type uint8

// The messages of on-network floor control for one talker.
const (
	Request              Type = 0
	Granted              Type = 1
	Taken                Type = 2
	Deny                 Type = 3
	Release              Type = 4
	Idle                 Type = 5
	Revoke               Type = 6
	QueuePositionRequest Type = 8
	QueuePositionInfo    Type = 9
	Ack                  Type = 10
)

var typeNames = [...]string{
	Request: "Request", Granted: "Granted", Taken: "Taken", Deny: "Deny", Release: "Release", Idle: "Idle",
	Revoke: "Revoke", QueuePositionRequest: "QueuePositionRequest", QueuePositionInfo: "QueuePositionInfo", Ack: "Ack",
}

func (t Type) known() bool { return int(t) < len(typeNames) && typeNames[t] != "" }

func (t Type) acknowledgeable() bool {
	return t != Request && t != Revoke && t != QueuePositionRequest && t != Ack
}

func (t Type) String() string {
	if !t.known() {
		return fmt.Sprintf("Type(%d)", uint8(t))
	}
	return typeNames[t]
}

// Fields is a set of a message's fields.
type Fields uint16

// The fields that Message holds.
const (
	HasPriority Fields = 1 << iota
	HasDuration
	HasCause
	HasQueueInfo
	HasGrantedParty
	HasPermission
	HasSequence
	HasSource
	HasAcked
	HasIndicator
	HasAudioSSRC
)

// NotQueued is the queue position of a participant who is not in the queue.
const NotQueued = 254

// Cause says why the floor is denied or revoked. The two messages number their causes separately.
type Cause uint16

// The causes of Floor Deny.
const (
	DenyAnotherHasPermission Cause = 1
	DenyInternalError        Cause = 2
	DenyOnlyParticipant      Cause = 3
	DenyRetryAfter           Cause = 4
	DenyReceiveOnly          Cause = 5
	DenyNoResources          Cause = 6
	DenyQueueFull            Cause = 7
	DenyOther                Cause = 255
)

// The causes of Floor Revoke.
const (
	RevokeOnlyParticipant Cause = 1
	RevokeTooLong         Cause = 2
	RevokeNoPermission    Cause = 3
	RevokePreempted       Cause = 4
	RevokeNoResources     Cause = 6
	RevokeOther           Cause = 255
)

// Source is the role of a Floor Ack's sender.
type Source uint16

// The roles.
const (
	SourceParticipant Source = iota
	SourceParticipating
	SourceControlling
	SourceNonControlling
)

// Indicator is a set of bits that describe the call, not the talker.
type Indicator uint16

// The bits of the Floor Indicator field.
const (
	Normal Indicator = 0x8000 >> iota
	Broadcast
	System
	Emergency
	ImminentPeril
	Queueing
	DualFloor
	TemporaryGroup
	MultiTalker
)

var indicatorNames = [...]string{
	"normal", "broadcast", "system", "emergency", "imminent-peril", "queueing", "dual-floor", "temporary-group", "multi-talker",
}

func (i Indicator) String() string {
	var names []string
	for n, name := range indicatorNames {
		if bit := Normal >> n; i&bit != 0 {
			names = append(names, name)
			i &^= bit
		}
	}
	if i != 0 || names == nil {
		names = append(names, fmt.Sprintf("%#04x", uint16(i)))
	}
	return strings.Join(names, "+")
}

// String is one line with the type and the fields present. The identity is quoted, as it is a peer's text.
func (m Message) String() string {
	line := []byte(m.Type.String())
	show := func(field Fields, format string, values ...any) {
		if m.Has&field != 0 {
			line = fmt.Appendf(line, format, values...)
		}
	}
	show(HasGrantedParty, " by=%q", m.GrantedParty)
	show(HasDuration, " duration=%ds", m.Duration)
	show(HasPriority, " priority=%d", m.Priority)
	show(HasCause, " cause=%d", m.Cause)
	show(HasQueueInfo, " position=%d priority=%d", m.QueuePosition, m.QueuePriority)
	show(HasPermission, " may-request=%t", m.Permission)
	show(HasSequence, " seq=%d", m.Sequence)
	show(HasAudioSSRC, " ssrc=%x", m.AudioSSRC)
	show(HasAcked, " of=%s", m.Acked)
	show(HasSource, " source=%d", m.Source)
	show(HasIndicator, " %s", m.Indicator)
	if m.AckWanted {
		line = append(line, " ack-wanted"...)
	}
	return string(line)
}
