package call

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// answer admits the legs that have asked, unless the call still waits for members to answer.
func (o *owner) answer(now time.Time) {
	if o.awaitsAcknowledgement(now) {
		return
	}
	asking := slices.DeleteFunc(o.asking, func(l entry) bool { m := o.members[l.Leg]; return m == nil || m.ask != l.Ask })
	settingUp := !o.setupEnds.IsZero()
	if o.ringing() || settingUp && len(o.members) <= len(asking) && o.waits(now, asking) {
		o.asking = asking
		return
	}
	o.asking, o.setupEnds = nil, time.Time{}
	for _, l := range asking {
		a := o.admission(l, settingUp)
		if a.RequestTaken {
			o.floor.Receive(now, l.Leg, mcpt.Message{Type: mcpt.Request})
		}
		o.members[l.Leg].admission = a
	}
	switch {
	case settingUp && o.duplex():
		o.spoke = now
	case settingUp:
		o.floor.Start(now)
	}
	for _, l := range asking {
		m := o.members[l.Leg]
		m.admission.Granted = m.admission.RequestTaken && o.floor.Holder() == l.Leg
		o.sendAdmission(l.Leg, m)
		if !l.Admitted {
			o.floor.Greet(now, l.Leg)
		}
	}
}

func (o *owner) admission(l entry, settingUp bool) *Admission {
	calling := l.Role == Caller && !l.Admitted
	starter := settingUp && l.Leg == o.caller && l.MCPTTID == o.claim.Session.Initiator || o.private() && calling
	return &Admission{
		Session:      o.claim.Session,
		Existing:     calling && !starter,
		RequestTaken: l.Implicit && !o.duplex() && (starter && !o.settings.Chat || l.Admitted || l.Level > Normal),
		Incomplete:   starter && o.ack.incomplete,
	}
}

// waits reports whether the call has nobody yet but its caller, and notes who that is.
// In a chat group that matters only to an emergency's caller, who could not have the floor alone.
func (o *owner) waits(now time.Time, asking []entry) bool {
	if len(asking) == 1 && asking[0].Role == Caller && !asking[0].Admitted {
		o.caller = asking[0].Leg
		return !o.settings.Chat || o.settings.Level > Normal && o.expectsOthers() && now.Before(o.claim.Session.Since.Add(chatWait))
	}
	return len(asking) == 0
}

// chatStartsAt is when such a caller waits no longer, or the zero time.
func (o *owner) chatStartsAt() time.Time {
	if !o.settings.Chat || o.setupEnds.IsZero() || len(o.asking) == 0 || !o.ack.until.IsZero() {
		return time.Time{}
	}
	return o.claim.Session.Since.Add(chatWait)
}

func (o *owner) sendAdmission(leg string, m *member) {
	o.tell(m.edge, Message{Kind: kindAdmit, Leg: leg, Ask: m.ask, Admission: m.admission})
}
