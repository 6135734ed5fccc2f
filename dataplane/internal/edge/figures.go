package edge

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/kpi"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// onAirWithin tells the radios that were there for an alert from those that came later, and were told of it then.
const onAirWithin = 5 * time.Second

// figures are the times that the edge measures.
type figures struct {
	upgrade, endToEnd kpi.Levels
	joined, invited   kpi.Timer
	delivery          kpi.Timer
}

func newFigures(r prometheus.Registerer) figures {
	f := figures{upgrade: kpi.Access(r, "upgrade"), endToEnd: kpi.EndToEndAccess(r), delivery: kpi.AlertDelivery(r)}
	f.joined, f.invited = kpi.LateEntry(r)
	return f
}

func atLevel(levels kpi.Levels, level emergency.Level) kpi.Timer {
	switch level {
	case emergency.LevelEmergency:
		return levels.Emergency
	case emergency.LevelImminentPeril:
		return levels.ImminentPeril
	}
	return levels.Normal
}

// timeAnswer is told of the 200 to a radio's INVITE, which is the leg's first or not. What waits for a person by
// design is left out: a private call, and one whose members must acknowledge it.
func (e *Edge) timeAnswer(l *leg, a *answer, first bool) {
	arrived, admission := a.request.Arrived, a.admission
	switch {
	case !first:
		if admission.Granted {
			atLevel(e.figures.upgrade, l.Level).Since(arrived)
		}
	case l.Call.Private():
	case admission.Existing || a.request.Recipient.User == sessionUser+l.Session:
		e.figures.joined.Since(arrived)
	case !l.Acknowledged && (admission.Granted || !admission.RequestTaken):
		atLevel(e.figures.endToEnd, l.Level).Since(arrived)
	}
}

// invitedLate starts the clock for a radio that was just invited to a running call, unless a person has to answer.
func invitedLate(r *radio, s *session) {
	automatic := answerMode(r, s.Private).Value() == answerAuto
	if l := r.legs[s.ref().Call]; l != nil && automatic && !s.Private.On {
		l.late = time.Now()
	}
}

// timeAdmission is told that a leg is in its call.
func (e *Edge) timeAdmission(l *leg) {
	if !l.late.IsZero() {
		e.figures.invited.Since(l.late)
		l.late = time.Time{}
	}
}

// timeDelivery is told when a radio is first sent an alert, and when it acknowledges it, however many tries later.
func (e *Edge) timeDelivery(r *radio, alert emergency.Record, step emergency.Delivery) {
	age, timed := e.clock.Now().Sub(alert.Since), slices.Contains(r.timed, alert.ID)
	r.timed = slices.DeleteFunc(r.timed, func(id emergency.ID) bool { return id == alert.ID || e.ledger.Ended(id) })
	if step.Acknowledged > 0 && timed {
		e.figures.delivery.Took(age)
	} else if step.Notified > 0 && age < onAirWithin {
		r.timed = append(r.timed, alert.ID)
	}
}
