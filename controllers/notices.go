package controllers

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// announcedKinds are the records that a group's status shows and that Events tell of.
var announcedKinds = []emergency.Kind{emergency.Alert, emergency.ImminentPeril, emergency.Emergency}

// action is what has happened to an entry, as an Event calls it.
type action string

const (
	raising      action = "Raise"
	escalation   action = "Escalate"
	cancellation action = "Cancel"
)

// notice is news of an entry in status: one user's alert, emergency state, or part in an emergency or an imminent peril.
type notice struct {
	record emergency.Record // the user's first press
	what   action
	by     string // the canceller, if known
	time   time.Time
}

// noticesOf tells what a change, which the ledger has merged, did to the entries. A further press by the same user
// is no news.
func noticesOf(change emergency.Change, ledger *emergency.Ledger, cancels []emergency.Cancellation) (notices []notice) {
	groups, raised := sets.New[directory.Key](), sets.New[emergency.ID]()
	for _, r := range change.Raised {
		groups.Insert(r.Group)
		raised.Insert(r.ID)
	}
	for _, r := range change.Ended {
		groups.Insert(r.Group)
	}
	for _, group := range sets.List(groups) {
		for _, kind := range announcedKinds {
			ended, standing := emergency.Records(change.Ended).In(group).Of(kind), ledger.Group(group).Of(kind)
			for _, r := range ended.PerUser() {
				if raised.Has(r.ID) {
					notices = append(notices, raiseNotice(r))
				}
				// A press that was there before and still stands keeps the entry.
				if !slices.ContainsFunc(standing, func(s emergency.Record) bool { return s.User == r.User && !raised.Has(s.ID) }) {
					notices = append(notices, cancelNotice(r, ledger, cancels))
				}
			}
			for _, r := range standing.PerUser() {
				if raised.Has(r.ID) {
					notices = append(notices, raiseNotice(r))
				}
			}
		}
	}
	return append(notices, stateNotices(change.Ended, ledger, cancels)...)
}

// stateNotices tells of the users whose emergency state has ended, unless the cancel of their alert says so.
func stateNotices(ended emergency.Records, ledger *emergency.Ledger, cancels []emergency.Cancellation) (notices []notice) {
	told := sets.New[directory.Key]()
	for _, r := range ended.Of(emergency.Alert) {
		told.Insert(r.User)
	}
	for _, r := range ended.Of(emergency.UserEmergency) {
		if !told.Has(r.User) && !slices.ContainsFunc(ledger.User(r.User), keepsInEmergency) {
			told.Insert(r.User)
			notices = append(notices, cancelNotice(r, ledger, cancels))
		}
	}
	return notices
}

func raiseNotice(r emergency.Record) notice { return notice{record: r, what: raising, time: r.Since} }

func cancelNotice(r emergency.Record, ledger *emergency.Ledger, cancels []emergency.Cancellation) notice {
	last, _ := ledger.LastCancellation(r.Group)
	for _, c := range append(slices.Clip(cancels), last) {
		if slices.Contains(c.Records, r.ID) {
			return notice{record: r, what: cancellation, by: c.By, time: c.Time}
		}
	}
	return notice{record: r, what: cancellation, time: time.Now()}
}

func escalationNotice(r emergency.Record) notice {
	return notice{record: r, what: escalation, time: r.Escalated}
}

// freshEscalations gives the alerts that these records, once merged, are the first to escalate.
func freshEscalations(ledger *emergency.Ledger, records emergency.Records) []emergency.Records {
	escalated := func(r emergency.Record) bool { return !r.Escalated.IsZero() }
	return records.Where(func(r emergency.Record) bool {
		return escalated(r) && !slices.ContainsFunc(pressesOf(ledger, r), escalated)
	}).Subjects()
}

func escalationNotices(ledger *emergency.Ledger, alerts []emergency.Records) (notices []notice) {
	for _, presses := range alerts {
		for _, r := range pressesOf(ledger, presses[0]).PerUser() {
			if !r.Escalated.IsZero() {
				notices = append(notices, escalationNotice(r))
			}
		}
	}
	return notices
}

func pressesOf(ledger *emergency.Ledger, r emergency.Record) emergency.Records {
	return ledger.User(r.User).In(r.Group).Of(r.Kind)
}
