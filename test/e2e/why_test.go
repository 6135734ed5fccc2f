package e2e

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

func TestWhyAgreesWithTheAir(t *testing.T) {
	s := newStory(t)
	s.user("ann")
	s.user("bob", dispatcher, mayBroadcast)
	s.user("cat", "emergency: {imminentPerilGroup: south}")
	s.group("south", everybody)
	s.policy("alert: {initiators: {users: [ann, cat]}}", "emergencyCall: {initiators: {participantTypes: [Dispatcher]}}")
	north, ann, bob, cat := s.station()

	standings := map[*handset]rights.Standing{}
	for _, h := range []*handset{ann, bob, cat} {
		var standing rights.Standing
		s.must(json.Unmarshal([]byte(s.plugin("why", h.ID(), "north", "-o", "json").ends(0).stdout), &standing))
		standings[h] = standing
	}
	agree := func(h *handset, right rights.Right, allowed bool, err error) {
		s.Helper()
		equal(s, fmt.Sprintf("%s of %s, by why and on the air (%v)", right, h.ID(), err), []bool{standings[h].Of(right).Allowed, err == nil}, []bool{allowed, allowed})
	}
	agree(ann, rights.EmergencyCall, false, ann.triesToCall(north, radio.CallOptions{Emergency: true}))
	agree(cat, rights.PerilCall, false, cat.triesToCall(north, radio.CallOptions{ImminentPeril: true}))
	agree(cat, rights.Broadcast, false, cat.triesToCall(north, broadcast))
	_, err := bob.RaiseAlert(s.soon(), radio.AlertOptions{Target: north.id})
	agree(bob, rights.Alert, false, err)
	_, err = ann.RaiseAlert(s.soon(), radio.AlertOptions{Target: north.id})
	agree(ann, rights.Alert, true, err)
	bob.gets(alertOf(ann, north))
	annsAlert := radio.Cancellation{AlertOf: ann.ID()}
	_, err = cat.Cancel(s.soon(), north.id, annsAlert)
	agree(cat, rights.CancelAlert, false, err)
	_, err = bob.Cancel(s.soon(), north.id, annsAlert)
	agree(bob, rights.CancelAlert, true, err)

	// Somebody who may list three kinds in one namespace, and nothing else.
	s.kubectl("create", "role", "reader", "--verb=list", "--resource=mcpttusers,mcpttgroups,emergencypolicies")
	s.kubectl("create", "rolebinding", "reader", "--role=reader", "--user=reader-of-"+s.namespace)
	s.user("dan")
	s.plugin("suspend", "dan", "--yes").ends(0)
	s.users["dan"].shows("the suspension", func(status userStatus) bool { return status.Suspended })
	s.plugin("why", "dan", "north").ends(2, "MCPTTSuspension "+s.namespace+"/", "kubectl mcptt resume")
	s.plugin("why", "dan", "north", "--as", "reader-of-"+s.namespace).ends(2, "the user is suspended", "may not read every namespace")
	s.plugin("why", "ann", "north", "--as", "stranger").ends(1, "forbidden")
}
