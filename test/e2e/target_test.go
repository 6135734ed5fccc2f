package e2e

import (
	"errors"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

var announcedBothWays = body.Announcement{Mode: body.AnnounceBoth}

// isGiven waits for these settings. An announcement that they leave out is the default.
func (h *handset) isGiven(want body.EmergencySettings) {
	h.s.Helper()
	if want.Sending == (body.Announcement{}) {
		want.Sending, want.Receiving = announcedBothWays, announcedBothWays
	}
	h.gets(radio.Is(radio.Configured).And(func(e radio.Event) bool { return e.Settings.EmergencySettings == want }))
}

// alertTo matches the notice of an alert that was sent to one user.
func alertTo(recipient, sender *handset) radio.Match {
	return radio.Is(radio.Notice).To(recipient.ID()).From(sender.ID()).Alert(true)
}

func (h *handset) alertIsRefused(target string) {
	h.s.Helper()
	_, err := h.Alert(h.s.soon(), target, nil)
	if _, refused := errors.AsType[*radio.Refusal](err); !refused {
		h.s.Fatalf("%s's alert: got %v, want a refusal", h.name, err)
	}
}

func TestFixedGroupAsTarget(t *testing.T) {
	s := newStory(t)
	north, south := s.group("north", everybody), s.group("south", everybody)
	s.user("ann", "emergency: {group: north}")
	ann, bob, cat := s.onAir("ann", podA, south), s.onAir("bob", podB, north), s.onAir("cat", podB, south)
	ann.isGiven(body.EmergencySettings{AlertTarget: north.id})

	s.refused(ann.triesToCall(south, emergencyCall), sip.StatusForbidden, noCode)
	for _, selected := range []string{"", south.id} {
		equal(s, "the group in the receipt", ann.raises(radio.AlertOptions{Target: selected}).CallingGroupID, north.id)
		bob.gets(alertOf(ann, north))
	}
	north.showsAlerts("ann")
	wereNotTold(ann, cat)
	ann.cancels(south, ownAlert)
	north.showsCancelled(ann.ID())

	s.user("ann", "emergency: {group: south}")
	ann.isGiven(body.EmergencySettings{AlertTarget: south.id})
	ann.raises(radio.AlertOptions{})
	cat.gets(alertOf(ann, south))

	s.user("ann") // The selected group.
	ann.isGiven(body.EmergencySettings{})
	ann.alertIsRefused("")
	ann.alerts(north, bob)
}

func TestUserAsTarget(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	control := s.switchOn("control", podB) // no dispatcher: being the target is enough to cancel
	s.user("ann", "emergency: {user: control, privateCallTo: control}")
	ann.isGiven(body.EmergencySettings{AlertTarget: control.ID(), PrivateCallTo: control.ID()})

	equal(s, "the user in the receipt", ann.raises(radio.AlertOptions{Location: &eiffelTower}).CalledPartyID, control.ID())
	equal(s, "the notice has the location", near(control.gets(alertTo(control, ann)).Location, eiffelTower), true)
	for _, u := range []*user{ann.user, control.user} {
		alert := u.showsAlerts("ann").Alerts[0]
		equal(s, "to whom, in "+u.name+"'s status", alert.To, "control")
		equal(s, "it has the location", showsNear(alert, eiffelTower), true)
	}
	ann.user.showsState(v1alpha1.StateEmergency)
	control.user.showsState(v1alpha1.StateNormal)

	_, err := control.Cancel(s.soon(), ann.ID(), radio.Cancellation{AlertOf: ann.ID()})
	s.must(err)
	ann.gets(radio.Is(radio.Notice).From(control.ID()).AlertOf(ann.ID()).Alert(false))
	ann.user.showsState(v1alpha1.StateNormal)
	control.user.showsAlerts()

	// A radio that names its selected group all the same.
	ann.raises(radio.AlertOptions{Target: north.id})
	control.gets(alertTo(control, ann))
	ann.cancels(north, ownAlert)
	control.gets(radio.Is(radio.Notice).From(ann.ID()).Alert(false))
	wereNotTold(ann, bob, cat)
	equal(s, "the group's last cancellation", north.showsState(v1alpha1.StateNormal).LastCancellation, nil)
}

func TestFixedGroupForImminentPeril(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	south := s.group("south", everybody)
	s.user("ann", "emergency: {imminentPerilGroup: north}")
	ann.isGiven(body.EmergencySettings{ImminentPerilGroup: north.id})
	peril := radio.CallOptions{ImminentPeril: true}

	equal(s, "imminentperil-ind of the refusal", s.refused(ann.triesToCall(south, peril), sip.StatusForbidden, noCode).ImminentPeril, body.False)
	ann.callsWith(north, peril, bob, cat)
	north.showsState(v1alpha1.StateImminentPeril)
	south.showsState(v1alpha1.StateNormal)
}

func TestAnnouncements(t *testing.T) {
	s := newStory(t)
	silent, audio := body.Announcement{Mode: body.AnnounceSilent}, body.Announcement{Mode: body.AnnounceAudio}
	visual := body.Announcement{Mode: body.AnnounceVisual, UserMayChange: true}
	s.user("ann", "emergency: {announce: {sending: {mode: Silent}}}")
	s.user("bob", "emergency: {announce: {receiving: {mode: Visual, userMayChange: true}}}")
	north, ann, bob, cat := s.station()
	annsCar := s.onAir("ann", podB, north)
	ann.isGiven(body.EmergencySettings{Sending: silent, Receiving: announcedBothWays})
	bob.isGiven(body.EmergencySettings{Sending: announcedBothWays, Receiving: visual})
	alertIsAnnounced := func(toAnn, toBob body.Announcement) {
		t.Helper()
		equal(s, "in the receipt", ann.raises(radio.AlertOptions{Target: north.id}).Announce, toAnn)
		for h, want := range map[*handset]body.Announcement{annsCar: toAnn, bob: toBob, cat: announcedBothWays} {
			equal(s, "in "+h.name+"'s notice", h.gets(alertOf(ann, north)).Info.Announce, want)
		}
	}
	alertIsAnnounced(silent, visual)

	s.user("ann", "emergency: {announce: {sending: {mode: Visual, userMayChange: true}}}")
	s.user("bob", "emergency: {announce: {receiving: {mode: Audio}}}")
	for _, h := range []*handset{ann, annsCar} {
		h.isGiven(body.EmergencySettings{Sending: visual, Receiving: announcedBothWays})
	}
	bob.isGiven(body.EmergencySettings{Sending: announcedBothWays, Receiving: audio})
	alertIsAnnounced(visual, audio)
	cat.gotOnce(radio.Is(radio.Configured))
}

func (u *user) showsReachable() {
	u.s.Helper()
	u.showsCondition(v1alpha1.ConditionEmergencyReachable, metav1.ConditionTrue, v1alpha1.ReasonReachable)
}

// showsUnreachable wants the message to name what the administrator has to change.
func (u *user) showsUnreachable(reason, names string) {
	u.s.Helper()
	if c := u.showsCondition(v1alpha1.ConditionEmergencyReachable, metav1.ConditionFalse, reason); !strings.Contains(c.Message, names) {
		u.s.Fatalf("%q does not name %s", c.Message, names)
	}
}

func TestEmergencyReachable(t *testing.T) {
	s := newStory(t)
	ann, bob := s.switchOn("ann", podA), s.switchOn("bob", podB)
	ann.user.showsUnreachable(v1alpha1.ReasonNoGroup, "members")

	north := s.group("north", "members: [{user: ann}]")
	ann.user.showsUnreachable(v1alpha1.ReasonNobodyToTell, "north")
	s.policy("alert: {alsoNotify: [bob]}")
	ann.user.showsReachable()
	ann.alerts(north, bob)
	ann.cancels(north, ownAlert)

	s.policy("alert: {alsoNotify: [bob], disabled: true}")
	ann.user.showsUnreachable(v1alpha1.ReasonAlertNotAllowed, "alert.disabled")
	ann.alertIsRefused(north.id)

	s.group("south", "members: [{user: bob}]")
	s.policy("alert: {initiators: {users: [bob]}}")
	s.user("ann", "emergency: {group: south}")
	ann.user.showsUnreachable(v1alpha1.ReasonNotAMember, "south")
	ann.alertIsRefused("")

	s.user("ann", "emergency: {user: bob}")
	ann.user.showsUnreachable(v1alpha1.ReasonAlertNotAllowed, "alert.initiators")
	ann.alertIsRefused("")
	s.policy()
	ann.user.showsReachable()
	ann.raises(radio.AlertOptions{})
	bob.gets(alertTo(bob, ann))

	s.user("bob", "disabled: true")
	bob.user.showsUnreachable(v1alpha1.ReasonDisabled, "disabled")
	ann.user.showsUnreachable(v1alpha1.ReasonNobodyToTell, "bob")

	twin := &user{resource[userStatus]{s, "MCPTTUser", s.namespace, "twin"}}
	_, err := twin.submit("mcpttID: '" + ann.ID() + "'")
	s.must(err)
	twin.showsUnreachable(v1alpha1.ReasonNotServed, "mcpttID")
}
