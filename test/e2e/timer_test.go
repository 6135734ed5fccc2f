package e2e

import (
	"context"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const byTheTimer = "autoCancelAfter"

// getsAfter is gets for something that must not come sooner than this long after the start.
func (h *handset) getsAfter(start time.Time, d time.Duration, match radio.Match) radio.Event {
	h.s.Helper()
	e := h.gets(match)
	if after := e.Time.Sub(start); after < d {
		h.s.Fatalf("after only %s of %s, %s got: %s", after, d, h.name, e)
	}
	return e
}

// TestAlertsOnTheirOwnSystem has the stories of alerts that change the MCPTTSystem or stop a process. They take turns.
func TestAlertsOnTheirOwnSystem(t *testing.T) {
	t.Parallel()
	own := ownSite(t, system.Options{NoRestart: true})
	t.Run("reporting follows the system", func(t *testing.T) { reportingFollowsTheSystem(own.story(t)) })
	operatorIsBack := t.Run("timers with the operator down and across a restart", func(t *testing.T) { timersNeedNobody(own.story(t)) })
	if operatorIsBack {
		t.Run("another domain", func(t *testing.T) { anotherDomainEndsNothing(own.story(t)) })
	}
}

func timersNeedNobody(s *story) {
	const (
		short, long = 3 * time.Second, 8 * time.Second
		timer       = ": {autoCancelAfter: 3s}"
	)
	north, ann, bob, cat := s.station()
	south, east := s.group("south", everybody), s.group("east", everybody, "emergencyPolicy: long")
	dan, eve, fay := s.onAir("dan", podA, south), s.onAir("eve", podB, south), s.switchOn("fay", podA)
	s.policy("alert"+timer, "emergencyCall"+timer, "imminentPeril"+timer, "privateCall"+timer)
	resource[v1alpha1.Observed]{s, "EmergencyPolicy", s.namespace, "long"}.apply("alert: {autoCancelAfter: " + long.String() + "}")
	eve.affiliates(south, east)
	s.must(s.site.Signal("operator", syscall.SIGKILL))

	raised := time.Now()
	ann.callsWith(north, alertAndCall, bob, cat)
	dan.callsWith(south, radio.CallOptions{ImminentPeril: true}, eve)
	private, err := fay.CallUser(s.soon(), eve.ID(), radio.CallOptions{Emergency: true, Commencement: radio.Automatic})
	s.must(err)
	bothEnded := anyWord.In(north.id).Alert(false).Emergency(false)
	ends := []struct {
		at    *handset
		match radio.Match
	}{
		{ann, bothEnded}, {bob, bothEnded}, {cat, bothEnded},
		{dan, anyWord.In(south.id).ImminentPeril(false)}, {eve, anyWord.In(south.id).ImminentPeril(false)},
		{fay, anyWord.With(eve.ID()).Emergency(false)}, {eve, anyWord.With(fay.ID()).Emergency(false)},
	}
	for _, end := range ends {
		end.at.getsAfter(raised, short, end.match)
	}
	s.must(private.HangUp(s.soon()))
	endCall(ann, bob, cat)
	endCall(dan, eve)

	raised = time.Now()
	fay.alerts(east, eve)
	confirmed := time.Now()
	ctx, cancel := context.WithTimeout(s.Context(), startPatience)
	defer cancel()
	s.must(s.site.Restart(ctx))

	for _, h := range []*handset{eve, fay} {
		h.getsAfter(raised, long, endOfAlert(fay, east))
	}
	if ended := east.showsCancelled(byTheTimer).LastCancellation.Time; ended.After(confirmed.Add(long)) {
		s.Errorf("the restart put the end off: it came %s after the alert", ended.Sub(confirmed))
	}
	north.showsCancelled(byTheTimer)
	south.showsCancelled(byTheTimer)
	for _, h := range []*handset{ann, dan, fay} {
		h.user.showsRaised(v1alpha1.StateNormal)
	}
	// That end may come twice: two pods that start before they have found each other both take the radios over.
	for _, end := range ends {
		end.at.gotOnce(end.match)
	}
}

func TestShorterTimerEndsNothingThatStands(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.incident("alert: {autoCancelAfter: 1h}")
	s.policy("alert: {autoCancelAfter: 1s}", "emergencyCall: {autoCancelAfter: 1s}")

	cat.alerts(north)
	cat.gets(endOfAlert(cat, north))
	north.shows("the end of Cat's alert", func(status groupStatus) bool { return status.LastCancellation != nil })
	north.showsIncident()
	bob.catchesUp()
	bob.neverGot(anyWord.Emergency(false))
	bob.neverGot(endOfAlert(ann, north))
}

// stillStands wants Ann's incident in status as before, and told to a dispatcher who comes now and can cancel it.
func (g *group) stillStands(before groupStatus, ann, control *handset) {
	s := g.s
	s.Helper()
	status := g.showsIncident()
	equal(s, "the emergency", status.Emergency, before.Emergency)
	equal(s, "the alert", status.Alerts[0].Initiator, before.Alerts[0].Initiator)
	ann.user.showsRaised(v1alpha1.StateEmergency, "Alert", "Emergency", "UserEmergency")

	control.affiliates(g)
	told := control.gets(notice(g).Alert(true).Emergency(true))
	control.cancels(g, radio.Cancellation{AlertOf: told.Info.CallingUserID, Emergency: true})
	g.showsCancelled(control.ID())
	ann.user.showsRaised(v1alpha1.StateNormal)
}

func TestEditsEndAndHideNothing(t *testing.T) {
	t.Parallel()
	for name, edit := range map[string]func(*story, *group){
		"another MCPTT ID": func(s *story, _ *group) { s.user("ann", "mcpttID: '"+s.idOf("anne")+"'") },
		"another group ID": func(s *story, north *group) {
			north.id = s.idOf("nord")
			north.apply(everybody, "groupID: '"+north.id+"'")
		},
		"a removed member": func(_ *story, north *group) { north.apply("members: [{user: bob}, {user: cat}, {user: control}]") },
		"a disabled user":  func(s *story, _ *group) { s.user("ann", "disabled: true") },
		"a policy that allows none": func(s *story, _ *group) {
			s.policy("alert: {disabled: true}", "emergencyCall: {disabled: true}")
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			s.user("control", dispatcher)
			north, ann, _, cat := s.incident()
			before, edited := north.showsIncident(), time.Now()

			edit(s, north)
			cat.catchesUp()
			cat.neverGot(anyWord.Since(edited))
			north.stillStands(before, ann, s.switchOn("control", podB))
			cat.gets(radio.Is(radio.Notice).Alert(false).Emergency(false))
		})
	}
}

func TestRemovedMemberCanCancelTheirOwn(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.incident()
	north.apply("members: [{user: bob}, {user: cat}]")

	ann.cancels(north, radio.Cancellation{Alert: true, Emergency: true})
	bob.gets(endOfAlert(ann, north).Emergency(false))
	north.showsCancelled(ann.ID())
}

func TestWhoWasToldIsToldOfTheEndAfterAnEdit(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	control := s.neighbour().switchOn("control", podB)
	s.policy("alert: {alsoNotify: [" + control.user.ref() + "]}")
	ann.alerts(north, bob, cat, control)

	s.policy()
	north.apply("members: [{user: ann}, {user: cat}]")
	s.user("ann", "emergency: {user: cat}")
	cancelled := time.Now()
	ann.cancels(north, ownAlert)
	for _, h := range []*handset{bob, cat, control} {
		h.getsAfter(cancelled, 0, endOfAlert(ann, north))
	}
	north.showsCancelled(ann.ID())
}

// anotherDomainEndsNothing changes every default ID, so no story can follow it on its system.
func anotherDomainEndsNothing(s *story) {
	s.user("control", dispatcher)
	north, ann, _, _ := s.incident()
	before := north.showsIncident()

	s.setsSystem("domain: example.org")
	north.id = "sip:north@" + s.namespace + ".example.org"
	north.shows("its new ID", func(status groupStatus) bool { return status.GroupID == north.id })
	north.stillStands(before, ann, s.switchOn("control", podB, knownAs("sip:control@"+s.namespace+".example.org")))
}
