package e2e

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

var missed = radio.Is(radio.Missed)

func TestNoticesAreRetriedUntilAcknowledged(t *testing.T) {
	t.Parallel()
	for name, mode := range map[string]radio.NoticeMode{"unanswered": radio.IgnoreNotices, "refused": radio.RefuseNotices} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.station()

			bob.SetNotices(mode)
			ann.alerts(north, cat)
			bob.gets(missed.Alert(true))
			bob.gets(missed.Alert(true))
			north.showsReceipts(2, 1)
			bob.SetNotices(radio.AcknowledgeNotices)
			bob.gets(alertOf(ann, north))
			north.showsReceipts(2, 2)

			bob.SetNotices(mode)
			ann.cancels(north, ownAlert)
			bob.gets(missed.Alert(false))
			bob.SetNotices(radio.AcknowledgeNotices)
			bob.gets(endOfAlert(ann, north))
			cat.gotOnce(alertOf(ann, north))
			cat.gotOnce(endOfAlert(ann, north))
		})
	}
}

func TestNoticesFollowARadioThatRegistersAtTheOtherPod(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()

	bob.SetNotices(radio.RefuseNotices)
	ann.alerts(north, cat)
	north.showsReceipts(2, 1)
	bob.movesTo(podA)
	bob.SetNotices(radio.AcknowledgeNotices)
	bob.gets(alertOf(ann, north))
	north.showsReceipts(2, 2)

	bob.SetNotices(radio.RefuseNotices)
	ann.cancels(north, ownAlert)
	bob.gets(missed.Alert(false))
	bob.movesTo(podB)
	bob.SetNotices(radio.AcknowledgeNotices)
	bob.gets(endOfAlert(ann, north))
}

func TestNoticesWaitForARadioWhoseBatteryIsChanged(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	sameRadio := func(c *radio.Config) { c.ClientID = bob.ClientID() }

	bob.Close()
	ann.alerts(north, cat)
	north.showsReceipts(2, 1)
	bob = s.switchOn("bob", podB, sameRadio)
	bob.gets(alertOf(ann, north))
	north.showsReceipts(2, 2)

	bob.Close()
	ann.cancels(north, ownAlert)
	cat.gets(endOfAlert(ann, north))
	s.switchOn("bob", podA, sameRadio).gets(endOfAlert(ann, north))
}

func TestRadioThatLogsOnAgainIsToldOfTheCancelItMissed(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.alerts(north, bob, cat)
	s.must(bob.Unregister(s.soon()))
	bob.user.showsDevices()

	ann.cancels(north, ownAlert)
	cat.gets(endOfAlert(ann, north))
	bob.movesTo(podA)
	bob.gets(endOfAlert(ann, north))
}

func TestAlsoNotify(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	county := s.neighbour()
	control, clerk := county.switchOn("control", podB), county.switchOn("clerk", podB)
	s.policy("alert: {alsoNotify: [bob, " + control.user.ref() + "]}")

	ann.alerts(north, bob, cat)
	told := control.gets(alertOf(ann, north))
	equal(s, "mc-org", told.Info.Organization, s.namespace)
	equal(s, "the notice has the location", near(told.Location, eiffelTower), true)
	north.showsReceipts(3, 3)
	bob.gotOnce(alertOf(ann, north))
	ann.cancels(north, ownAlert)
	control.gets(endOfAlert(ann, north))

	cat.alerts(north, ann, bob, control)
	control.cancels(north, radio.Cancellation{AlertOf: cat.ID()})
	for _, h := range []*handset{ann, bob, cat} {
		h.gets(endOfAlert(cat, north).From(control.ID()))
	}
	north.showsCancelled(control.ID())
	wereNotTold(ann, clerk)
}

func TestUnacknowledgedAlertIsEscalated(t *testing.T) {
	s := newStory(t)
	north := s.group("north", everybody)
	ann, bob := s.onAir("ann", podA, north), s.onAir("bob", podB, north, refusingNotices)
	annsCar := s.onAir("ann", podB, north) // Its acknowledgement brings her no help.
	chief := s.neighbour().switchOn("chief", podB)
	s.policy("alert: {escalate: {after: 1s, to: [" + chief.user.ref() + "]}}")

	raised := time.Now()
	ann.alerts(north, annsCar)
	bob.gets(missed.Alert(true))
	told := chief.getsAfter(raised, time.Second, alertOf(ann, north).Escalated())
	equal(s, "the notice has the location", near(told.Location, eiffelTower), true)
	equal(s, "status says that it was escalated", north.showsReceipts(2, 1).Escalated != nil, true)
	north.showsEvent(v1alpha1.EventAlertEscalated)
	chief.gotOnce(alertOf(ann, north))

	chief.cancels(north, radio.Cancellation{AlertOf: ann.ID()})
	ann.gets(endOfAlert(ann, north).From(chief.ID()))
	north.showsCancelled(chief.ID())
}

func TestAcknowledgedAlertIsNotEscalated(t *testing.T) {
	s := newStory(t)
	north, empty := s.group("north", everybody), s.group("empty", everybody)
	ann, bob := s.onAir("ann", podA, north), s.onAir("bob", podB, north)
	s.onAir("cat", podA, north, refusingNotices)
	dan, chief := s.switchOn("dan", podA), s.switchOn("chief", podA)
	s.policy("alert: {escalate: {after: 3s, to: [chief]}}")

	ann.alerts(north, bob)
	dan.alerts(empty)
	chief.gets(alertOf(dan, empty).Escalated())
	empty.shows("the escalation", func(status groupStatus) bool { return len(status.Alerts) == 1 && status.Alerts[0].Escalated != nil })
	wereNotTold(ann, chief)
	equal(s, "the escalation of Ann's alert", north.showsReceipts(2, 1).Escalated, nil)
}
