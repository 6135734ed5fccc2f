package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/emiago/sipgo/sip"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// TestPartners has two systems of its own, which restart what dies. Its stories take turns.
func TestPartners(t *testing.T) {
	t.Parallel()
	direct := border{city: ownSite(t, system.Options{}), county: ownSite(t, system.Options{})}
	direct.city.domain, direct.county.domain = cityDomain, countyDomain
	direct.toCity, direct.toCounty = addressesOf(t, direct.city), addressesOf(t, direct.county)
	for _, turn := range []struct {
		name  string
		tell  func(alliance)
		terms []string
	}{
		{"group call", groupCallCrosses, nil},
		{"group call on TCP", groupCallCrosses, []string{"transport: TCP"}},
		{"the home system authorises", homeAuthorises, nil},
		{"rights end at once", rightsAbroadEndAtOnce, nil},
		{"members who are notified", notifiedMembersJoinLate, []string{"callEntry: Notify"}},
		{"many radios", manyRadiosCross, nil},
		{"chat", chatCrosses, nil},
		{"alert", alertCrosses, nil},
		{"emergency call", emergencyCallCrosses, nil},
		{"drill", drillStaysAtHome, nil},
		{"private call", privateCallCrosses, []string{privateCalling}},
		{"private emergency", privateEmergencyCrosses, []string{privateCalling}},
		{"broadcast", broadcastCrosses, nil},
		{"regrouped", partnersEmergencyStaysInTheConstituent, nil},
		{"radio restarts", restartedRadioCatchesUpAbroad, nil},
		{"partner does not know us yet", affiliationWaitsToBeKnown, nil},
		{"pods drained", func(a alliance) { callOutlivesPodsOnBothSides(a, fault{"drained", syscall.SIGTERM}) }, nil},
		{"pods killed", func(a alliance) { callOutlivesPodsOnBothSides(a, fault{"killed", syscall.SIGKILL}) }, nil},
		{"broadcast outlives its caller's pod", broadcastOutlivesAPod, nil},
		{"partner down", partnerGoesAndComesBack, nil},
	} {
		t.Run(turn.name, func(t *testing.T) { turn.tell(direct.alliance(t, turn.terms...)) })
	}
	t.Run("samples", func(t *testing.T) { samplesWork(alliance{direct, direct.city.story(t), direct.county.story(t)}) })
	t.Run("through Kamailio", func(t *testing.T) {
		p := direct.startProxy(t)
		through := func(name string, tell func(alliance)) {
			t.Run(name, func(t *testing.T) { tell(direct.through(p).alliance(t, privateCalling)) })
		}
		through("group call", groupCallCrosses)
		through("emergency call", emergencyCallCrosses)
		through("private call", privateCallCrosses)
		through("broadcast", broadcastCrosses)
		through("loops", loopsEnd)
		for _, method := range []string{"ACK", "INVITE", "NOTIFY", "BYE"} {
			if log := p.log(); !strings.Contains(log, "along the route set: "+method) || strings.Contains(log, "off the route set") {
				t.Errorf("no %s kept to the route set, or a request left it", method)
			}
		}
	})
}

func groupCallCrosses(a alliance) {
	north, ann, bob, cat := a.incident()
	north.showsAffiliated(3)
	bob.user.showsAffiliations(north.id)
	a.county.showsPartner(true)

	options := ordinaryCall
	options.RequestFloor, options.OctetAligned, options.PayloadType = true, true, 104
	bob.callsWith(north, options, ann, cat)
	bob.wasAnsweredWithTheFloor(true)
	equal(a.county, "Cat's invitation", cat.invitation().Info,
		body.Info{SessionType: "prearranged", RequestURI: cat.ID(), CallingUserID: bob.ID(), CallingGroupID: north.id})
	bob.keepsTalking(ann, cat)
	ann.getsInCall(radio.TakenBy(bob.ID()))
	taken := cat.getsInCall(radio.TakenBy(bob.ID())).Floor
	equal(a.county, "the SSRC of the voice", cat.getsInCall(radio.Is(radio.Speech)).SSRC, taken.AudioSSRC)
	cat.isQueuedAt(1)
	bob.releasesFloor()
	cat.getsFloor()
	cat.says(ann, bob)
	ann.says(bob, cat)
	north.showsCall(3)

	second := a.county.onAir("bob", podB, north)
	second.enters(north)
	ann.says(bob, second, cat)
	second.affiliates()
	second.isReleased()
	endCall(bob, ann, cat)

	ann.calls(north, bob, cat)
	a.county.must(cat.SwitchOff(a.county.soon()))
	north.showsAffiliated(2)
	endCall(ann, bob)
}

// manyRadiosCross has more legs than either system spreads over ports of their own.
func manyRadiosCross(a alliance) {
	north, ann, bob, cat := a.incident()
	listeners := []*handset{ann, cat}
	for range 18 { // one user's radios are all visitors at one pod
		listeners = append(listeners, a.county.onAir("bob", podA, north))
	}
	bob.calls(north, listeners...)
	bob.says(listeners...)
	listeners[len(listeners)-1].says(ann, bob, cat)
}

func homeAuthorises(a alliance) {
	s := a.county
	north := a.city.group("north", fmt.Sprintf("members: [{selector: {}}, {partnerUser: %q, receiveOnly: true}]", s.idOf("bob")))
	secret, unlisted := a.city.group("secret", allOfTheCounty), a.city.group("unlisted", everybody)
	secret.showsCondition(v1alpha1.ConditionResolvedRefs, metav1.ConditionFalse, v1alpha1.ReasonGroupNotShared)
	ann, bob, cat := a.city.onAir("ann", podA, north), s.switchOn("bob", podA), s.switchOn("cat", podB)

	s.refused(bob.triesToCall(north, ordinaryCall), sip.StatusForbidden, 120)
	s.refused(cat.triesToCall(north, ordinaryCall), sip.StatusForbidden, 116)
	s.refused(bob.triesToCall(secret, ordinaryCall), sip.StatusNotFound, 113)
	s.refused(bob.triesToCall(unlisted, ordinaryCall), sip.StatusNotFound, 113)
	s.refused(bob.triesToCallUser(ann.ID(), privateCall), sip.StatusForbidden, 107)
	_, err := cat.Alert(s.soon(), north.id, nil)
	equal(s, "alert-ind in the refusal", s.refused(err, sip.StatusForbidden, 120).Alert, body.False)
	cat.user.showsAbroad("")

	left, _ := errors.AsType[*radio.NotAffiliated](bob.Affiliate(s.soon(), north.id, secret.id, unlisted.id))
	equal(s, "what was left out", left, &radio.NotAffiliated{Groups: []string{secret.id, unlisted.id}})
	_ = cat.Affiliate(s.soon(), north.id) // the notice says more
	equal(s, "why Cat is not affiliated", cat.gets(radio.Is(radio.Notice)).Info.Failed.Groups,
		[]body.FailedGroup{{ID: north.id, Status: 403, Warning: "116 user is not part of the MCPTT group"}})
	ann.calls(north, bob)
	bob.isDenied(mcpt.DenyReceiveOnly)
	ann.says(bob)
}

func rightsAbroadEndAtOnce(a alliance) {
	north, ann, bob, _ := a.incident()
	dan := a.city.onAir("dan", podB, north)
	ann.calls(north, bob, dan)
	for _, change := range []struct{ take, give func() }{
		{func() { north.apply(everybody, "hangTime: 1h") }, func() { north.apply(allOfTheCounty, "hangTime: 1h") }},
		{func() { a.cityShares(nil) }, func() { a.cityShares([]string{"north"}) }},
		{func() { a.countyUses(nil) }, func() { a.countyUses([]string{"north"}) }},
		{func() { a.city.setsSystem("domain: " + cityDomain) }, func() { a.cityShares([]string{"north"}) }},
	} {
		bob.keepsTalking(ann)
		change.take()
		bob.isReleased()
		bob.isAffiliatedTo()
		north.showsAffiliated(2)
		dan.says(ann)

		change.give()
		north.shows("a whole spec", func(status groupStatus) bool {
			return !slices.ContainsFunc(status.Conditions, func(c metav1.Condition) bool { return c.Type == "ResolvedRefs" && c.Status == "False" })
		})
		bob.affiliates(north)
		bob.enters(north)
	}
}

func notifiedMembersJoinLate(a alliance) {
	north, ann, bob, cat := a.incident()
	answered := a.city.inBackground(func(ctx context.Context) (err error) {
		ann.call, err = ann.Call(ctx, north.id, ordinaryCall)
		return err
	})
	for _, h := range []*handset{bob, cat} {
		equal(a.county, "the kind of call", h.gets(notice(north).From(ann.ID())).Info.SessionType, "prearranged")
	}
	bob.calls(north)
	a.city.must(answered())
	ann.says(bob)
	cat.neverGot(radio.Is(radio.Invited))

	ann.upgrades(radio.Upgrade{})
	cat.enters(north)
	ann.says(bob, cat)
	ann.cancels(north, theEmergency)
}

func chatCrosses(a alliance) {
	north := a.city.group("north", "type: Chat", allOfTheCounty)
	ann, bob := a.city.switchOn("ann", podA), a.county.switchOn("bob", podB)
	bob.callsWith(north, radio.CallOptions{Chat: true})
	bob.isAffiliatedTo(north)
	ann.callsWith(north, radio.CallOptions{Chat: true})
	ann.talksWith(bob)
}

func privateCallCrosses(a alliance) {
	ann, bob := a.city.switchOn("ann", podB), a.county.switchOn("bob", podA)
	for _, options := range privateCalls {
		bob.callsUser(ann, options)
		bob.talksWith(ann)
		endCall(ann, bob)
	}

	ctx, giveUp := context.WithCancel(a.city.soon())
	outcome := ann.rings(ctx, manualCall, bob)
	giveUp()
	bob.isReleased()
	equal(a.city, "the caller gave up", errors.Is(outcome(), context.Canceled), true)

	outcome = ann.rings(a.city.soon(), manualCall, bob)
	bob.hangsUp()
	a.city.refused(outcome(), sip.StatusTemporarilyUnavailable, 110)
	a.city.refused(ann.triesToCallUser(a.county.idOf("nobody"), privateCall), sip.StatusNotFound, 141)
	a.city.user("ann", "permissions: [PrivateCall, ForceAutoAnswer]")
	a.city.refused(ann.triesToCallUser(bob.ID(), radio.CallOptions{Commencement: radio.Forced}), sip.StatusForbidden, 143)

	ann.callsUser(bob, privateCall)
	a.city.user("ann", "permissions: []")
	bob.isReleased()
	a.city.refused(ann.triesToCallUser(bob.ID(), privateCall), sip.StatusForbidden, 107)
}

func broadcastCrosses(a alliance) {
	s := a.county
	s.user("bob", mayBroadcast)
	north, south, secret := a.city.group("north", everybody), a.city.group("south", everybody), a.city.group("secret", everybody)
	ann, dan := a.city.onAir("ann", podA, north), a.city.onAir("dan", podB, south)
	own := s.group("own", everybody)
	bob, cat := s.switchOn("bob", podA), s.onAir("cat", podB, own)
	for _, g := range []*group{north, south, own} {
		g.showsAffiliated(1)
	}
	s.refused(cat.triesToCall(north, broadcast), sip.StatusForbidden, 119)

	bob.broadcasts("", radio.CallOptions{Groups: []string{own.id, north.id, south.id, secret.id}}, ann, dan, cat)
	equal(s, "the groups that failed", bob.getsInCall(radio.Is(radio.CallInfo)).Info.Failed.Groups,
		[]body.FailedGroup{{ID: secret.id, Status: 404, Warning: "113 group document does not exist"}})
	equal(s, "Dan's invitation", dan.invitation().Info,
		body.Info{SessionType: "prearranged", RequestURI: dan.ID(), CallingUserID: bob.ID(), CallingGroupID: south.id, Broadcast: true})
	own.showsBroadcast(bob, 4) // one for each of the partner's groups
	bob.speaksTo(ann, dan, cat)
	ann.isDenied(mcpt.DenyReceiveOnly)
	bob.endsBroadcast(ann, dan, cat)

	bob.broadcasts(north.id, broadcast, ann)
	bob.speaksTo(ann)
	a.cityShares([]string{"south"})
	ann.isReleased()
	bob.isReleased()
	failed := s.refused(bob.triesToCall(north, broadcast), sip.StatusTemporarilyUnavailable, noCode).Failed
	equal(s, "the groups in the refusal", failed.Groups, []body.FailedGroup{{ID: north.id, Status: 404, Warning: "113 group document does not exist"}})

	south.apply(fmt.Sprintf("members: [{selector: {}}, {partnerUser: %q}]", bob.ID()))
	bob.broadcasts("", radio.CallOptions{Groups: []string{south.id}, Emergency: true}, dan)
	dan.getsInCall(radio.Is(radio.Invited).Emergency(true))
	south.showsEmergency(bob.ID())
	bob.speaksTo(dan)
	bob.endsBroadcast(dan)
	bob.cancels(south, theEmergency)
	dan.gets(notice(south).Emergency(false))
	bob.user.showsAbroad("")
}

// speaksTo talks once each listener's own system has given the floor to the talker.
func (h *handset) speaksTo(listeners ...*handset) burst {
	h.s.Helper()
	h.s.must(h.call.TakeFloor(h.s.soon()))
	for _, l := range listeners {
		l.getsInCall(radio.TakenBy(h.ID()))
	}
	b := h.keepsSending(h.call.Talk, nil) // its first frame may pass the gateway's own Floor Granted, and be dropped
	for _, l := range listeners {
		l.hearsMoreOf(b)
	}
	return b
}

// samplesWork takes the steps of the manual, with the ports that these systems have.
func samplesWork(a alliance) {
	ports := strings.NewReplacer("127.0.0.1:5060", a.city.address(podA), "127.0.0.1:5061", a.city.address(podB),
		"127.0.0.1:5070", a.county.address(podA), "127.0.0.1:5071", a.county.address(podB))
	for name, s := range map[string]*story{"city": a.city, "county": a.county} {
		sample, err := os.ReadFile(filepath.Join(testkit.Root(), "config", "samples", "partners", name+".yaml"))
		s.must(err)
		_, err = s.site.KubectlWithInput(s.soon(), ports.Replace(string(sample)), "apply", "--server-side", "--field-manager=e2e", "-f", "-")
		s.must(err)
	}
	for _, applied := range []resource[v1alpha1.Observed]{
		{a.city, "MCPTTGroup", "city", "mutual-aid"}, {a.city, "MCPTTUser", "city", "dispatch"}, {a.county, "MCPTTUser", "county", "chief"},
	} {
		applied.showsCondition(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonApplied)
	}
	s, mutualAid := a.city, &group{id: "sip:mutual-aid@city.example"}
	dispatch := s.onAir("dispatch", podA, mutualAid, knownAs("sip:dispatch@city.example"), func(c *radio.Config) { c.Password = "change-me" })
	chief := exec.CommandContext(s.soon(), system.Binary(), "radio", "--server", a.county.address(podA), "--id", "sip:chief@county.example",
		"--group", mutualAid.id, "--alert", "--call", "--cancel")
	chief.Env = append(os.Environ(), "MCPTT_PASSWORD=change-me")
	if out, err := chief.CombinedOutput(); err != nil {
		s.Fatalf("mcptt radio: %v\n%s", err, out)
	}
	dispatch.gets(radio.Is(radio.Invited).In(mutualAid.id).From("sip:chief@county.example"))
	dispatch.gets(radio.Is(radio.Notice, radio.Reinvited).In(mutualAid.id).Emergency(false))
}
