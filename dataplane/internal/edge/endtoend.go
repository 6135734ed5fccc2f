package edge

import (
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// Radios that encrypt speech for each other (TS 33.180) need two things of the server: their packets untouched, and
// their MIKEY messages passed on. It reads neither.

const (
	typeMIKEY = "application/mikey"
	// maxMIKEYBodies, in bytes, is many times a MIKEY-SAKKE message. Each invitation of the call has a copy.
	maxMIKEYBodies = 8 << 10
)

var (
	callIsEndToEnd    = unacceptable("the call's speech is encrypted end to end, and this radio's is not")
	callIsNotEndToEnd = unacceptable("this radio's speech is encrypted end to end, and the call's is not")
)

type envelope call.Envelope

func readEnvelope(parts body.Parts, description *sdp.Session) (envelope, *refusal) {
	var v envelope
	if description != nil {
		v.SDP = description.MIKEY
	}
	size := 0
	for _, part := range parts {
		if part.Type == typeMIKEY {
			v.Bodies, size = append(v.Bodies, slices.Clone(part.Data)), size+len(part.Data)
		}
	}
	if size > maxMIKEYBodies {
		return envelope{}, refuse(sip.StatusRequestEntityTooLarge, fmt.Sprintf("the MIKEY bodies have %d bytes; the limit is %d", size, maxMIKEYBodies))
	}
	return v, nil
}

func (v envelope) empty() bool { return v.SDP == sdp.MIKEY{} && len(v.Bodies) == 0 }

// differs reports whether it has more than an end-to-end leg's last description had.
func (v envelope) differs(last sdp.Session) bool {
	return last.Audio.EndToEnd && !v.empty() && (v.SDP != last.MIKEY || len(v.Bodies) > 0)
}

// enclose empties it into a description, which otherwise repeats the last one's, and gives the bodies that go beside that.
func (v *envelope) enclose(next *sdp.Session, last sdp.Session) (parts body.Parts) {
	if next.MIKEY = v.SDP; v.SDP == (sdp.MIKEY{}) {
		next.MIKEY = last.MIKEY
	}
	for _, data := range v.Bodies {
		parts = append(parts, body.Part{Type: typeMIKEY, Data: data})
	}
	*v = envelope{}
	return parts
}

// enclose is describe, with any MIKEY that is due.
func (l *leg) enclose(next sdp.Session, others ...body.Part) body.Parts {
	bodies := l.envelope.enclose(&next, l.Local)
	return slices.Concat(body.Parts{l.describe(next)}, others, bodies)
}

func (s *side) enclose(next sdp.Session, others ...body.Part) body.Parts {
	bodies := s.envelope.enclose(&next, s.Local)
	return slices.Concat(body.Parts{s.describe(next)}, others, bodies)
}

// endToEndOf is nil unless a first offer is end to end. Some radios say RTP/AVP in a private call, and show it by MIKEY alone.
func endToEndOf(a *answer, private bool) *call.EndToEnd {
	audio := &a.offer.Audio
	if audio.EndToEnd = audio.EndToEnd || private && !audio.Keys.Keyed() && !a.envelope.empty(); !audio.EndToEnd {
		return nil
	}
	return &call.EndToEnd{Secure: audio.Secure, PayloadType: audio.PayloadType, ModeSet: audio.ModeSet, Envelope: call.Envelope(a.envelope)}
}

// offerEndToEnd puts the caller's terms in an invitation, and gives what is to go with it.
func offerEndToEnd(offer *sdp.Session, terms *call.EndToEnd) envelope {
	if terms == nil {
		return envelope{}
	}
	audio := &offer.Audio
	audio.EndToEnd, audio.Secure, audio.PayloadType, audio.ModeSet = true, terms.Secure, terms.PayloadType, terms.ModeSet
	return envelope(terms.Envelope)
}

// otherKind refuses a radio that could neither hear its call nor be heard in it.
func otherKind(terms *call.EndToEnd, audio sdp.Audio) *refusal {
	switch {
	case terms != nil && !audio.EndToEnd:
		return callIsEndToEnd
	case terms == nil && audio.EndToEnd:
		return callIsNotEndToEnd
	}
	return nil
}

// passedEnvelope is for the other party of a private call.
type passedEnvelope struct {
	To       directory.Key `json:"to"`
	Envelope envelope      `json:"envelope"`
}

func (e *Edge) passEnvelope(from *leg, v envelope) {
	if !from.Call.Private() || v.empty() {
		return
	}
	caller, to := from.Call.Parties()
	if from.radio.User == to {
		to = caller
	}
	e.tellProgress(progress{Call: from.Call, MIKEY: &passedEnvelope{to, v}})
}

// onEnvelope has it go in the answer that the radio waits for, or else in a re-INVITE.
func (e *Edge) onEnvelope(name device.Call, passed passedEnvelope) {
	for _, r := range e.radiosOf(passed.To) {
		if l := r.legs[name]; l != nil && l.Remote.Audio.EndToEnd {
			l.envelope, l.mustOffer = passed.Envelope, true
			e.loop.Post(func() { e.reconcile(r) })
		}
	}
}
