package controllers

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/controllers/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// notice is an entry coming into a group's status or leaving it: one user's alert, or their part in the emergency.
type notice struct {
	record    emergency.Record // the user's first press
	cancelled bool
	by        string // the canceller, if known
	time      time.Time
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
		for _, kind := range []emergency.Kind{emergency.Alert, emergency.Emergency} {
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
	return notices
}

func raiseNotice(r emergency.Record) notice { return notice{record: r, time: r.Since} }

func cancelNotice(r emergency.Record, ledger *emergency.Ledger, cancels []emergency.Cancellation) notice {
	last, _ := ledger.LastCancellation(r.Group)
	for _, c := range append(slices.Clip(cancels), last) {
		if slices.Contains(c.Records, r.ID) {
			return notice{record: r, cancelled: true, by: c.By, time: c.Time}
		}
	}
	return notice{record: r, cancelled: true, time: time.Now()}
}

// shownEntry is an entry of a group's status.
type shownEntry struct {
	v1alpha1.Initiator
	kind emergency.Kind
}

func shownEntries(status v1alpha1.GroupEmergencies) (entries []shownEntry) {
	for _, alert := range status.Alerts {
		entries = append(entries, shownEntry{alert.Initiator, emergency.Alert})
	}
	if status.Emergency != nil {
		for _, initiator := range status.Emergency.Initiators {
			entries = append(entries, shownEntry{initiator, emergency.Emergency})
		}
	}
	return entries
}

// shownGroup is what an earlier operator left in a group's status, and so has announced.
type shownGroup struct {
	key     directory.Key
	entries []shownEntry
}

func shownGroups(r resources) (groups []shownGroup) {
	for _, item := range r[compile.Group].GetStore().List() {
		group := item.(*v1alpha1.MCPTTGroup)
		groups = append(groups, shownGroup{directory.KeyOf(group.Namespace, group.Name), shownEntries(group.Status.GroupEmergencies)})
	}
	return groups
}

// missedNotices tells what happened while no operator ran.
func missedNotices(ledger *emergency.Ledger, groups []shownGroup) (notices []notice) {
	for _, group := range groups {
		namespace, _ := group.key.Split()
		announced := sets.New[emergency.ID]()
		for _, entry := range group.entries {
			r := emergency.Record{Kind: entry.kind, Group: group.key, User: compile.Resolve(namespace, v1alpha1.Reference(entry.User)), MCPTTID: entry.MCPTTID}
			if r.ID.UnmarshalText([]byte(entry.ID)) == nil && ledger.Ended(r.ID) {
				notices = append(notices, cancelNotice(r, ledger, nil))
			}
			announced.Insert(r.ID)
		}
		for _, kind := range []emergency.Kind{emergency.Alert, emergency.Emergency} {
			listed, _ := bounded(ledger.Group(group.key).Of(kind).PerUser()) // of the rest, status cannot tell
			for _, r := range listed {
				if !announced.Has(r.ID) {
					notices = append(notices, raiseNotice(r))
				}
			}
		}
	}
	return notices
}
