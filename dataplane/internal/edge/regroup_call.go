package edge

import (
	"cmp"
	"maps"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const groupIsRegrouped = "148 group is regrouped"

var (
	regrouped       = refuse(sip.StatusForbidden, groupIsRegrouped)
	callToTemplate  = refuse(sip.StatusForbidden, "167 call is not allowed on the preconfigured group")
	alertToTemplate = refuse(sip.StatusForbidden, "168 alert is not allowed on the preconfigured group")
)

func (e *Edge) servingFor(user *directory.User, group *directory.Group) *directory.Group {
	return route.Serving(e.directory, user, group)
}

// takesNoCall gives the refusal for a call to a template or to a constituent, or else nil. An emergency is not refused
// for a regroup, be it one only by its user's state.
func (e *Edge) takesNoCall(req *request, group *directory.Group) *refusal {
	switch {
	case group == nil:
	case group.TemplateOnly:
		return callToTemplate
	case group.RegroupedIn != "" && askedLevel(req) == emergency.LevelNormal && req.info.Alert != body.True && !e.ledger.UserInEmergency(req.user.Key):
		return regrouped
	}
	return nil
}

// redirect has the 200 tell a caller who named a constituent that the call is its regroup's.
func (a *answer) redirect(named, serving *directory.Group) {
	a.warnings = append(a.warnings, groupIsRegrouped)
	a.parts = body.Parts{body.Info{CallingGroupID: serving.ID, AssociatedGroupID: named.ID}.Part()}
}

// displaced reports whether a leg's group has ceased to have calls of its own. An emergency or a peril is not cut off.
func (e *Edge) displaced(l *leg) bool {
	group := e.directory.Group(l.Group())
	return group != nil && l.Call == device.Call(group.Key) && hasNoCalls(group) && e.levelOf(l) == emergency.LevelNormal
}

// hasNoCalls reports whether a group has no ordinary call in which all may talk.
func hasNoCalls(group *directory.Group) bool {
	return group.TemplateOnly || group.RegroupedIn != "" || group.Kind == directory.Broadcast
}

// configureKinds adds the radios of the calls whose group has just ceased to have any.
func (e *Edge) configureKinds(entries map[string]*directory.Entry, concerned radios) {
	for _, entry := range entries {
		if entry != nil && entry.Group != nil && hasNoCalls(entry.Group) && e.sessions[device.Call(entry.Group.Key)] != nil {
			maps.Copy(concerned, e.affiliated[entry.Group.Key])
		}
	}
}

// namedConstituent is the group that a request to a regroup is really from, if it says.
func (e *Edge) namedConstituent(req *request) directory.Key {
	if group := e.directory.FindGroup(cmp.Or(req.info.AssociatedGroupID, req.target())); group != nil {
		return group.Key
	}
	return ""
}

func (e *Edge) withServedTargets(user *directory.User) *directory.User {
	return route.WithServedTargets(e.directory, user)
}

// whyOut is the reason in the BYE of a leg that may not stay.
func (e *Edge) whyOut(l *leg) string {
	switch {
	case !e.displaced(l):
		return "the radio is no longer affiliated, or its user no longer allowed"
	case e.directory.Group(l.Group()).RegroupedIn != "":
		return "the group is regrouped"
	}
	return "the group takes no calls of this kind"
}
