package controllers

import (
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// shownEntry is an entry of status that Events tell of.
type shownEntry struct {
	v1alpha1.Initiator
	kind      emergency.Kind
	escalated bool
}

func shownAlerts(alerts []v1alpha1.Alert) (entries []shownEntry) {
	for _, alert := range alerts {
		entries = append(entries, shownEntry{alert.Initiator, emergency.Alert, alert.Escalated != nil})
	}
	return entries
}

func shownCalls(kind emergency.Kind, initiators []v1alpha1.Initiator) (entries []shownEntry) {
	for _, initiator := range initiators {
		entries = append(entries, shownEntry{Initiator: initiator, kind: kind})
	}
	return entries
}

func shownInGroup(status v1alpha1.GroupEmergencies) []shownEntry {
	entries := shownAlerts(status.Alerts)
	if status.Emergency != nil {
		entries = append(entries, shownCalls(emergency.Emergency, status.Emergency.Initiators)...)
	}
	if status.ImminentPeril != nil {
		entries = append(entries, shownCalls(emergency.ImminentPeril, status.ImminentPeril.Initiators)...)
	}
	return entries
}

func shownOnUser(status v1alpha1.UserEmergencies) []shownEntry {
	return append(shownAlerts(status.Alerts), shownCalls(emergency.Emergency, status.PrivateEmergencies)...)
}

// announced is what an earlier operator left in the status of each group and user, and so has told of.
type announced map[compile.Ref][]shownEntry

func announcedIn(r resources) announced {
	a := announced{}
	for _, item := range r[compile.Group].GetStore().List() {
		group := item.(*v1alpha1.MCPTTGroup)
		a[groupRef(directory.KeyOf(group.Namespace, group.Name))] = shownInGroup(group.Status.GroupEmergencies)
	}
	for _, item := range r[compile.User].GetStore().List() {
		user := item.(*v1alpha1.MCPTTUser)
		a[userRef(directory.KeyOf(user.Namespace, user.Name))] = shownOnUser(user.Status.UserEmergencies)
	}
	return a
}

// missed tells what happened while no operator ran. Of what was raised outside any group it goes by the sender's status.
func (a announced) missed(ledger *emergency.Ledger) (notices []notice) {
	for ref, entries := range a {
		standing := ledger.Group(ref.Key)
		if ref.Kind == compile.User {
			standing = ledger.User(ref.Key).Where(isPrivate)
		}
		if len(entries)+len(standing) == 0 {
			continue
		}
		raised, escalated := sets.New[emergency.ID](), sets.New[emergency.ID]()
		for _, entry := range entries {
			r := entry.record(ref)
			if ledger.Ended(r.ID) && (ref.Kind == compile.Group || r.User == ref.Key) {
				notices = append(notices, cancelNotice(r, ledger, nil))
			}
			if raised.Insert(r.ID); entry.escalated {
				escalated.Insert(r.ID)
			}
		}
		for _, kind := range announcedKinds {
			listed, _ := bounded(standing.Of(kind).PerUser()) // of the rest, status cannot tell
			for _, r := range listed {
				if !raised.Has(r.ID) {
					notices = append(notices, raiseNotice(r))
				}
				if !r.Escalated.IsZero() && !escalated.Has(r.ID) {
					notices = append(notices, escalationNotice(r))
				}
			}
		}
	}
	return notices
}

// record is as much of the record as the status of a resource tells.
func (e shownEntry) record(on compile.Ref) emergency.Record {
	namespace, _ := on.Key.Split()
	r := emergency.Record{Kind: e.kind, Group: on.Key, User: compile.Resolve(namespace, v1alpha1.Reference(e.User)), MCPTTID: e.MCPTTID}
	if e.To != "" {
		r.Group = emergency.Between(r.User, compile.Resolve(namespace, v1alpha1.Reference(e.To)))
	}
	_ = r.ID.UnmarshalText([]byte(e.ID)) // one that somebody has spoilt stays zero, which names no record
	return r
}
