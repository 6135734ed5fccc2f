package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	mayRegroup = "permissions: [Regroup]"
	redCrew    = "members: [{user: ann}, {user: dee}]"
	blueCrew   = "members: [{user: bob}, {user: dee}]"
)

// twoCrews has Ann in "red" at one pod and Bob in "blue" at the other. Dee is a dispatcher in both, who may regroup.
func (s *story) twoCrews(blueSpec ...string) (red, blue *group, ann, bob, dee *handset) {
	s.Helper()
	s.user("ann")
	s.user("bob")
	s.user("dee", dispatcher, mayRegroup)
	red, blue = s.group("red", redCrew), s.group("blue", append(blueSpec, blueCrew)...)
	return red, blue, s.onAir("ann", podA, red), s.onAir("bob", podB, blue), s.onAir("dee", podA, red)
}

// overTheAir is a group that has no resource.
func (s *story) overTheAir(name string) *group { return &group{id: s.idOf(name)} }

// regroups makes a regroup, and has the others be told of it.
func (h *handset) regroups(asked body.Regroup, others ...*handset) []radio.Warning {
	h.s.Helper()
	warnings, err := h.Regroup(h.s.soon(), asked)
	h.s.must(err)
	for _, other := range others {
		other.gets(radio.Is(radio.Regrouped).In(asked.ID).From(h.ID()))
	}
	return warnings
}

func (h *handset) triesToRegroup(asked body.Regroup) error {
	_, err := h.Regroup(h.s.soon(), asked)
	return err
}

func (h *handset) removes(g *group, others ...*handset) {
	h.s.Helper()
	h.s.must(h.RemoveRegroup(h.s.soon(), g.id))
	for _, other := range others {
		other.gets(removalOf(g))
	}
}

func joining(as *group, groups ...*group) body.Regroup {
	return body.Regroup{ID: as.id, Groups: ids(groups)}
}

func regroupedAs(g *group) radio.Match { return radio.Is(radio.Regrouped).In(g.id) }

func removalOf(g *group) radio.Match { return radio.Is(radio.RegroupRemoved).In(g.id) }

func listsRegroups(shown v1alpha1.Regrouped, want []*group) bool {
	return int(shown.TotalRegroups) == len(want) &&
		slices.EqualFunc(shown.Regroups, want, func(r v1alpha1.ActiveRegroup, g *group) bool { return r.GroupID == g.id })
}

func (g *group) showsRegroups(want ...*group) []v1alpha1.ActiveRegroup {
	g.s.Helper()
	return g.shows(fmt.Sprint("the regroups ", ids(want)), func(status groupStatus) bool { return listsRegroups(status.Regrouped, want) }).Regroups
}

func (u *user) showsRegroups(want ...*group) {
	u.s.Helper()
	u.shows(fmt.Sprint("the regroups ", ids(want)), func(status userStatus) bool { return listsRegroups(status.Regrouped, want) })
}

func expiringAt(t time.Time) string {
	return "regroup: {expires: '" + t.UTC().Format(time.RFC3339) + "'}"
}

func TestGroupRegroupOverTheAir(t *testing.T) {
	s := newStory(t)
	red, blue, ann, bob, dee := s.twoCrews("securityLevel: 4")
	fire := s.overTheAir("fire")
	ann.calls(red, dee)

	asked := joining(fire, red, blue)
	asked.Priority, asked.SecurityLevel = new(uint8(200)), new(uint8(1))
	warnings := dee.regroups(asked, ann, dee)
	equal(s, "warnings", warnings, []radio.Warning{{Text: "the security level is raised from 1 to 4, which a constituent has"}})
	// Bob's pod knows of it by the time of the 200, and he has not been affiliated by anybody's request.
	s.refused(bob.triesToCall(blue, ordinaryCall), sip.StatusForbidden, 148)
	told := bob.gets(regroupedAs(fire)).Regroup
	equal(s, "priority, level, and level asked", []uint8{*told.Priority, *told.SecurityLevel, *told.RaisedFrom}, []uint8{200, 4, 1})
	equal(s, "constituents", told.Groups, ids([]*group{red, blue}))
	equal(s, "the constituent's call says why it ends", strings.Contains(ann.isReleased().Text, "regrouped"), true)
	bob.isAffiliatedTo(blue, fire)
	bob.calls(fire, ann, dee)
	bob.says(ann, dee)

	shown := blue.showsRegroups(fire)[0]
	shown.Since = metav1.Time{}
	equal(s, "status", shown, v1alpha1.ActiveRegroup{GroupID: fire.id, CreatedBy: dee.ID(), Priority: 200, SecurityLevel: 4})

	late := s.switchOn("bob", podA)
	late.neverGot(regroupedAs(fire))
	s.must(late.Affiliate(s.soon(), blue.id))
	late.gets(regroupedAs(fire))
	late.enters(fire)
	late.gotOnce(regroupedAs(fire))

	red.apply("members: [{user: dee}]")
	ann.isReleased()
	ann.gets(removalOf(fire))
	s.refused(ann.triesToCall(fire, ordinaryCall), sip.StatusForbidden, 116)

	dee.removes(fire, bob, late, dee)
	bob.isReleased()
	bob.isAffiliatedTo(blue)
	bob.gotOnce(regroupedAs(fire))
	bob.calls(blue, late)
	blue.showsRegroups()
	equal(s, "no spec was written", blue.showsCall(2).ObservedGeneration, 1)
}

func TestUserRegroupOverTheAir(t *testing.T) {
	s := newStory(t)
	fire := s.neighbour()
	fire.user("eve", "allowGroupsFrom: ["+s.namespace+"]")
	fire.user("fay")
	red, _, ann, bob, dee := s.twoCrews()
	template := s.group("template", "regroupTemplate: true", "priority: 7", "securityLevel: 3", "members: [{user: bob, receiveOnly: true}]")
	s.refused(bob.triesToCall(template, emergencyCall), sip.StatusForbidden, 167)
	_, err := bob.Alert(s.soon(), template.id, nil)
	s.refused(err, sip.StatusForbidden, 168)

	team := s.overTheAir("team")
	warnings := dee.regroups(body.Regroup{ID: team.id, Template: template.id, Users: []string{ann.ID(), bob.ID(), fire.idOf("eve"), fire.idOf("fay")}}, ann, bob)
	equal(s, "the warning names Fay", len(warnings) == 1 && strings.HasSuffix(warnings[0].Text, "1, the first being "+fire.idOf("fay")), true)
	eve := fire.switchOn("eve", podB)
	told := eve.gets(regroupedAs(team)).Regroup
	equal(s, "the template's terms", []uint8{*told.Priority, *told.SecurityLevel}, []uint8{7, 3})
	eve.user.showsRegroups(team)

	s.must(ann.Affiliate(s.soon(), red.id)) // a radio's own list does not take it out
	ann.calls(team, bob, eve)
	eve.says(ann, bob)
	equal(s, "Bob, who only listens in the template, may talk", bob.call.TakeFloor(s.soon()) == nil, false)
	dee.calls(red, ann) // no group is blocked

	eve.alerts(team, ann, bob)
	s.refused(dee.RemoveRegroup(s.soon(), team.id), sip.StatusForbidden, 169)
	eve.cancels(team, ownAlert)
	ann.gets(endOfAlert(eve, team))

	fire.user("eve")
	eve.isReleased()
	eve.gets(removalOf(team))
	template.delete()
	ann.user.shows("the level of the template that has gone", func(status userStatus) bool {
		return len(status.Regroups) == 1 && status.Regroups[0].Priority == 100 && status.Regroups[0].SecurityLevel == 3
	})
	dee.removes(team, ann, bob)
	ann.user.showsRegroups()
}

func TestRegroupRefusals(t *testing.T) {
	s := newStory(t)
	other := s.neighbour()
	other.user("oz", mayRegroup)
	oz := other.switchOn("oz", podB)
	red, blue, ann, _, dee := s.twoCrews("allowGroupsFrom: [" + other.namespace + "]")
	one, two := other.overTheAir("one"), s.overTheAir("two")

	s.refused(ann.triesToRegroup(joining(one, red)), sip.StatusForbidden, 160)
	s.refused(dee.triesToRegroup(joining(blue, red)), sip.StatusForbidden, 165)
	s.refused(oz.triesToRegroup(joining(two, blue)), sip.StatusForbidden, 165) // not in his domain
	s.refused(dee.triesToRegroup(body.Regroup{ID: ann.ID(), Groups: []string{red.id}}), sip.StatusForbidden, 165)
	s.refused(dee.triesToRegroup(joining(one, red, two)), sip.StatusTemporarilyUnavailable, noCode)
	s.refused(dee.triesToRegroup(body.Regroup{ID: one.id, Template: two.id, Groups: []string{red.id}}), sip.StatusTemporarilyUnavailable, noCode)
	s.refused(dee.triesToRegroup(body.Regroup{ID: one.id, Users: []string{oz.ID()}}), sip.StatusTemporarilyUnavailable, noCode)
	s.refused(oz.triesToRegroup(joining(one, red, blue)), sip.StatusTemporarilyUnavailable, noCode)
	s.refused(dee.RemoveRegroup(s.soon(), one.id), sip.StatusForbidden, 163)
	s.refused(dee.RemoveRegroup(s.soon(), red.id), sip.StatusForbidden, 163)

	oz.regroups(joining(one, blue))
	s.refused(dee.triesToRegroup(joining(one, red)), sip.StatusForbidden, 165)
	s.refused(dee.triesToRegroup(joining(two, red, blue)), sip.StatusForbidden, 148)
	s.refused(ann.RemoveRegroup(s.soon(), one.id), sip.StatusForbidden, 161)
	s.refused(dee.RemoveRegroup(s.soon(), one.id), sip.StatusForbidden, 161)
	ann.calls(red, dee) // no refusal has left anything behind

	blue.apply(blueCrew) // its consent ends at once
	dee.regroups(joining(two, red, blue), ann)
	s.refused(dee.RemoveRegroup(s.soon(), s.group("declared", "regroup: {}").id), sip.StatusForbidden, 161)
}

func TestTwoRegroupsAtOnceComeToOne(t *testing.T) {
	s := newStory(t)
	red, blue, ann, _, dee := s.twoCrews()
	dispatchers := []*handset{dee, s.switchOn("dee", podB)}
	for round := range 3 {
		var made []*group
		outcomes := make([]chan error, len(dispatchers))
		for i, h := range dispatchers {
			made, outcomes[i] = append(made, s.overTheAir(fmt.Sprint("r", round, "-", i))), make(chan error, 1)
			asked, ctx := joining(made[i], red, blue), s.soon()
			go func() { _, err := h.Regroup(ctx, asked); outcomes[i] <- err }()
		}
		errs := []error{<-outcomes[0], <-outcomes[1]}
		winner := max(0, slices.Index(errs, nil))
		s.must(errs[winner])
		s.refused(errs[1-winner], sip.StatusForbidden, 148)
		ann.isAffiliatedTo(red, made[winner])
		dispatchers[1-winner].removes(made[winner], ann)
		s.refused(dee.RemoveRegroup(s.soon(), made[1-winner].id), sip.StatusForbidden, 163)
	}
}

func TestEmergencyCarriesIntoARegroupAndOutlastsIt(t *testing.T) {
	s := newStory(t)
	red, blue, ann, bob, dee := s.twoCrews()
	ann.callsWith(red, radio.CallOptions{Emergency: true, Alert: true, Location: &eiffelTower}, dee)
	before := red.showsEmergency("ann")

	fire := s.overTheAir("fire")
	dee.regroups(joining(fire, red, blue), ann, bob)
	carried := bob.gets(alertOf(ann, fire).Emergency(true))
	equal(s, "where it was raised", carried.Info.AssociatedGroupID, red.id)
	ann.says(dee) // the emergency call is not cut off
	endCall(ann, dee)
	bob.calls(fire, ann, dee)
	equal(s, "the regroup's call is an emergency call", dee.call.Status().Emergency, true)
	red.showsReceipts(2, 2) // Dee was told twice

	dee.removes(fire, ann, bob)
	bob.isReleased()
	equal(s, "the emergency", red.showsEmergency("ann").Emergency, before.Emergency)
	blue.showsState(v1alpha1.StateNormal)
	dee.cancels(red, radio.Cancellation{Emergency: true, AlertOf: ann.ID()})
	bob.gets(endOfAlert(ann, fire).From(dee.ID()))
	red.showsCancelled(dee.ID())
}

func TestEmergencyToAConstituentIsServedInTheRegroup(t *testing.T) {
	s := newStory(t)
	red, blue, ann, bob, dee := s.twoCrews()
	fire := s.overTheAir("fire")
	asked := joining(fire, red, blue)
	asked.Affiliate = body.False
	dee.regroups(asked, ann, bob, dee)
	ann.catchesUp()
	equal(s, "Ann's affiliations", ann.Affiliations(), []string{red.id})

	call, err := bob.Call(s.soon(), blue.id, emergencyCall)
	s.must(err)
	equal(s, "the call's group", call.Group(), fire.id)
	bob.settlesIn(call)
	ann.enters(fire)
	dee.enters(fire)
	equal(s, "the invitation", ann.invitation().Info.Emergency, body.True)
	bob.says(ann, dee)
	blue.showsEmergency("bob")
	s.refused(dee.RemoveRegroup(s.soon(), fire.id), sip.StatusForbidden, 169)
	dee.cancels(fire, radio.Cancellation{Emergency: true, AlertOf: bob.ID()})
	ann.gets(reinvited.Emergency(false))
	blue.showsCancelled(dee.ID())

	equal(s, "the receipt's group", dee.raises(radio.AlertOptions{Target: red.id}).CallingGroupID, fire.id)
	bob.gets(alertOf(dee, fire))
	ann.gotOnce(radio.Is(radio.Notice).AlertOf(dee.ID()))
	dee.removes(fire, ann, bob)
	ann.gets(alertOf(dee, red))
	red.showsAlerts("dee") // Dee is in both, and named this one
}

func TestDeclaredGroupRegroup(t *testing.T) {
	s := newStory(t)
	resource[v1alpha1.Observed]{s, "EmergencyPolicy", s.namespace, "discreet"}.apply("alert: {locationInStatus: None}")
	red, blue, ann, bob, dee := s.twoCrews("securityLevel: 4", "emergencyPolicy: discreet")
	bob.alerts(blue)
	fire := s.group("fire", "groups: [red, blue]", "priority: 9", "securityLevel: 2")
	s.refused(ann.triesToCall(red, ordinaryCall), sip.StatusForbidden, 148)
	equal(s, "priority", *ann.gets(regroupedAs(fire)).Regroup.Priority, 9)
	ann.gets(alertOf(bob, fire))
	fire.showsCondition(v1alpha1.ConditionSecurityLevelRaised, metav1.ConditionTrue, v1alpha1.ReasonConstituentIsHigher)
	status := fire.showsAlerts("bob")
	equal(s, "composition", status.GroupComposition, v1alpha1.GroupComposition{SecurityLevel: 4, Constituents: []string{"blue", "red"}, TotalConstituents: 2})
	equal(s, "members", status.Members, 3)
	equal(s, "the location that the constituent hides", status.Alerts[0].Location, nil)
	equal(s, "name", red.showsRegroups(fire)[0].Name, "fire")
	s.cancellation("false-alarm").completes(v1alpha1.ReasonEnded, "group: fire", records(status.Alerts[0].ID))
	fire.showsState(v1alpha1.StateNormal)

	rival := s.group("rival", "groups: [blue]")
	rival.showsCondition(v1alpha1.ConditionActive, metav1.ConditionFalse, v1alpha1.ReasonNoMembers)
	rival.apply("groups: [blue]", "members: [{user: dee}]")
	equal(s, "the younger's condition", rival.showsCondition(v1alpha1.ConditionActive, metav1.ConditionTrue, v1alpha1.ReasonConstituentsLeftOut).Message,
		"radios can use it, but "+blue.id+" is in the regroup "+fire.id)
	rival.delete()
	blue.apply(blueCrew, "securityLevel: 5")
	equal(s, "the new level", *ann.gets(regroupedAs(fire)).Regroup.SecurityLevel, 5)

	ann.callsWith(fire, emergencyCall, bob, dee)
	fire.showsEmergency("ann")
	fire.apply("groups: [red, blue]", expiringAt(time.Now()))
	bob.isReleased()
	bob.gets(removalOf(fire))
	fire.showsCondition(v1alpha1.ConditionActive, metav1.ConditionFalse, v1alpha1.ReasonExpired)
	fire.showsState(v1alpha1.StateNormal)
	red.showsRegroups()
	dee.gets(notice(red).Emergency(true))
	red.showsEmergency("ann")
}

func TestACancelInARegroupsCallLeavesAnotherConstituentsPeril(t *testing.T) {
	s := newStory(t)
	red, blue, ann, bob, dee := s.twoCrews()
	fire := s.overTheAir("fire")
	dee.regroups(joining(fire, red, blue), ann, bob)
	ann.callsWith(fire, perilCall, bob, dee)
	bob.upgrades(radio.Upgrade{ImminentPeril: true})
	blue.showsPerilOf("bob")

	s.must(ann.call.CancelImminentPeril(s.soon()))
	ann.gets(radio.Is(radio.CallInfo).ImminentPeril(true))
	equal(s, "the level of Ann's call", ann.call.Status().Level, radio.ImminentPeril)
	red.showsNoPeril(ann.ID())
	blue.showsPerilOf("bob")

	s.must(bob.call.CancelImminentPeril(s.soon()))
	dee.gets(reinvited.ImminentPeril(false))
	blue.showsNoPeril(bob.ID())
}

func TestARegroupGivesNoRightToCancelInAnotherNamespace(t *testing.T) {
	s := newStory(t)
	fire := s.neighbour()
	fire.user("eve")
	engines := fire.group("engines", everybody, "allowGroupsFrom: ["+s.namespace+"]")
	s.user("dee", dispatcher)
	red := s.group("red", everybody)
	both := s.group("both", "groups: [red, "+fire.namespace+"/engines]", "members: [{user: dee}]")
	eve, dee := fire.onAirBeside("eve", podA, engines, both), s.onAirBeside("dee", podB, red, both)

	eve.alerts(both, dee)
	_, err := dee.Cancel(s.soon(), both.id, radio.Cancellation{AlertOf: eve.ID()})
	s.refused(err, sip.StatusForbidden, 100)
	id := engines.showsAlerts("eve").Alerts[0].ID
	both.showsState(v1alpha1.StateAlert)
	s.cancellation("not-ours").completes(v1alpha1.ReasonUnknownRecords, "group: both", records(id))
	fire.cancellation("ours").completes(v1alpha1.ReasonEnded, "group: engines", records(id))
	dee.gets(endOfAlert(eve, both))
}

func TestExpiryOfAUserRegroupWaitsForItsEmergency(t *testing.T) {
	s := newStory(t)
	s.user("ann", "emergency: {group: team}")
	s.user("bob")
	north := s.group("north", everybody)
	team := s.group("team", everybody, "regroup: {}")
	ann, bob := s.onAirBeside("ann", podA, north, team), s.onAirBeside("bob", podB, north, team)
	bob.user.showsRegroups(team)
	ann.alerts(team, bob)

	team.apply(everybody, expiringAt(time.Now()))
	team.showsCondition(v1alpha1.ConditionActive, metav1.ConditionTrue, v1alpha1.ReasonEmergencyStands)
	s.switchOn("bob", podA).gets(alertOf(ann, team))
	ann.cancels(team, ownAlert)
	bob.gets(removalOf(team))
	team.showsCondition(v1alpha1.ConditionActive, metav1.ConditionFalse, v1alpha1.ReasonExpired)
	ann.gets(removalOf(team))
	ann.callsWith(north, emergencyCall, bob) // her button does not lead nowhere
}

// onAirBeside makes a radio that affiliates to a group, and is put in a regroup as well.
func (s *story) onAirBeside(name string, at pod, g, regroup *group) *handset {
	s.Helper()
	h := s.switchOn(name, at)
	s.must(h.Affiliate(s.soon(), g.id))
	h.gets(regroupedAs(regroup))
	h.isAffiliatedTo(g, regroup)
	return h
}

func TestRegroupWithChatBroadcastsAndTheAffiliationLimit(t *testing.T) {
	s := newStory(t)
	red, blue, ann, bob, dee := s.twoCrews("type: Chat")
	s.user("bob", "maxAffiliations: 1")
	s.user("dee", "permissions: [Regroup, BroadcastCall]")
	all, fire := s.group("all", "type: Broadcast", "groups: [red, blue]"), s.overTheAir("fire")
	dee.regroups(joining(fire, red, blue), ann, bob)
	bob.isAffiliatedTo(blue, fire)

	s.refused(dee.triesToCall(red, broadcast), sip.StatusForbidden, 148)
	for _, to := range []*group{all, fire} {
		dee.broadcasts(to.id, broadcast, ann, bob)
		dee.keepsTalking(ann, bob)
		dee.endsBroadcast(ann, bob)
	}
}

func partnersEmergencyStaysInTheConstituent(a alliance) {
	north, ann, bob, cat := a.incident()
	fire := a.city.group("fire", "groups: [north]")
	ann.gets(regroupedAs(fire))
	a.county.refused(bob.triesToCall(north, ordinaryCall), sip.StatusForbidden, 148)

	ann.alerts(fire)
	bob.gets(alertOf(ann, north))
	ann.cancels(fire, ownAlert)
	bob.gets(endOfAlert(ann, north))

	bob.callsWith(north, emergencyCall, ann, cat)
	bob.says(ann, cat)
	fire.showsEmergency(bob.ID())
	ann.cancels(fire, radio.Cancellation{Emergency: true, AlertOf: bob.ID()})
	bob.isReleased()
	north.showsCancelled(ann.ID())
	bob.neverGot(radio.Is(radio.Regrouped))
}
