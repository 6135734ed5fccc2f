package board

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// coarseDecimals are those of a position that policy has rounded.
const coarseDecimals = 2

// place is a group, or two users.
type place struct{ group, from, to string }

func placeOf(e Entry) place {
	if e.To != "" {
		return place{from: e.User, to: e.To}
	}
	return place{group: e.Group}
}

// collector merges what groups and users show. Each has lists that are bounded, and may lag the other by a moment.
type collector struct {
	board     *Board
	incidents map[place]*Incident
	shown     map[string][]place // by id
}

func (b *Board) collect(groups []*v1alpha1.MCPTTGroup, users []*v1alpha1.MCPTTUser) {
	c := collector{b, map[place]*Incident{}, map[string][]place{}}
	for _, group := range groups {
		c.group(group)
	}
	for _, user := range users { // first, since these have the details
		c.private(user)
	}
	names := map[string]string{}
	for _, user := range users {
		names[nameOf(user)] = string(user.Spec.DisplayName)
		if !c.raised(user) && user.Status.State == v1alpha1.StateEmergency {
			b.Elsewhere++
		}
	}
	for _, group := range groups {
		if in := c.incidents[place{group: nameOf(group)}]; in != nil {
			in.DisplayName, in.Call = string(group.Spec.DisplayName), group.Status.Call
		}
	}
	b.Incidents = []Incident{}
	for _, in := range c.incidents {
		b.Incidents = append(b.Incidents, finish(*in, names))
	}
	slices.SortFunc(b.Incidents, func(x, y Incident) int {
		return cmp.Or(gravity[y.State]-gravity[x.State], y.Since.Compare(x.Since.Time),
			cmp.Compare(x.Group, y.Group), cmp.Compare(x.From, y.From), cmp.Compare(x.To, y.To))
	})
}

func finish(in Incident, names map[string]string) Incident {
	slices.SortFunc(in.Entries, func(x, y Entry) int {
		return cmp.Or(gravity[y.Kind]-gravity[x.Kind], x.Since.Compare(y.Since.Time), cmp.Compare(x.ID, y.ID))
	})
	for i, e := range in.Entries {
		in.Entries[i].DisplayName = names[e.User]
	}
	in.State, in.Since = in.Entries[0].Kind, in.Entries[0].Since
	return in
}

// add gives the incident if the entry is new there and belongs on the board, and else nil.
func (c *collector) add(at place, e Entry) *Incident {
	b := c.board
	wanted := b.covers(at.group) || b.covers(e.User) || b.covers(e.To)
	if b.Group != "" {
		wanted = at.group == b.Group
	}
	if !wanted || slices.Contains(c.shown[e.ID], at) {
		return nil
	}
	if c.incidents[at] == nil {
		c.incidents[at] = &Incident{Group: at.group, From: at.from, To: at.to}
	}
	c.incidents[at].Entries, c.shown[e.ID] = append(c.incidents[at].Entries, e), append(c.shown[e.ID], at)
	return c.incidents[at]
}

func (c *collector) group(group *v1alpha1.MCPTTGroup) {
	at, status := place{group: nameOf(group)}, group.Status
	unlisted := int(status.TotalAlerts) - len(status.Alerts)
	for _, alert := range status.Alerts {
		c.add(at, alertEntry(group.Namespace, at.group, alert))
	}
	for kind, standing := range map[Kind]*v1alpha1.Emergency{Emergency: status.Emergency, ImminentPeril: status.ImminentPeril} {
		if standing == nil {
			continue
		}
		unlisted += int(standing.TotalInitiators) - len(standing.Initiators)
		for _, initiator := range standing.Initiators {
			c.add(at, entry(group.Namespace, at.group, kind, initiator))
		}
	}
	if in := c.incidents[at]; in != nil {
		in.Unlisted = max(unlisted, 0)
	}
}

func (c *collector) private(user *v1alpha1.MCPTTUser) {
	if !c.board.covers(nameOf(user)) { // then the other end has it, in a namespace where its position can be asked for
		return
	}
	for _, alert := range user.Status.Alerts {
		e := alertEntry(user.Namespace, "", alert)
		c.add(placeOf(e), e)
	}
	for _, call := range user.Status.PrivateEmergencies {
		e := entry(user.Namespace, "", Emergency, call)
		c.add(placeOf(e), e)
	}
}

// raised adds what only the user's status shows, and reports whether anything of theirs is on the board.
func (c *collector) raised(user *v1alpha1.MCPTTUser) bool {
	for _, raised := range user.Status.Raised {
		e := EntryOf(user.Namespace, raised)
		places := []place{placeOf(e)}
		for _, other := range user.Status.Raised { // a regroup shows their call or alert, and so their state too
			if e.Kind == UserEmergency && other.Group == raised.Group && other.To == raised.To {
				places = append(places, c.shown[other.ID]...)
			}
		}
		for _, at := range places {
			if in := c.add(at, e); in != nil && e.Kind != UserEmergency {
				in.Unlisted = max(in.Unlisted-1, 0)
			}
		}
	}
	return slices.ContainsFunc(user.Status.Raised, func(e v1alpha1.Entry) bool { return len(c.shown[e.ID]) > 0 })
}

// EntryOf reads an entry of a status in a namespace.
func EntryOf(namespace string, raised v1alpha1.Entry) Entry {
	e := entry(namespace, Qualify(namespace, raised.Group), Kind(raised.Kind), raised.Initiator)
	e.Unverified = raised.Unverified
	return e
}

func entry(namespace, group string, kind Kind, from v1alpha1.Initiator) Entry {
	return Entry{
		ID: from.ID, Kind: kind, User: Qualify(namespace, from.User), MCPTTID: from.MCPTTID,
		Group: group, To: Qualify(namespace, from.To), Since: from.Since,
	}
}

func alertEntry(namespace, group string, alert v1alpha1.Alert) Entry {
	e := entry(namespace, group, Alert, alert.Initiator)
	e.Unverified, e.Alert = alert.Unverified, &Details{
		Location: alert.Location, PersonDown: alert.PersonDown, Escalated: alert.Escalated, Notified: alert.Notified,
		Acknowledged: alert.Acknowledged, TotalUnacknowledged: alert.TotalUnacknowledged, shownIn: namespace,
	}
	if alert.Location != nil {
		_, decimals, _ := strings.Cut(alert.Location.Latitude, ".")
		e.Alert.Exact = len(decimals) > coarseDecimals
	}
	e.Alert.withheld = !e.Alert.Exact
	for _, user := range alert.Unacknowledged {
		e.Alert.Unacknowledged = append(e.Alert.Unacknowledged, Qualify(namespace, user))
	}
	return e
}
