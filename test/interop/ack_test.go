package interop

import (
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// RFC 3261 13.3.1.4. It waits out 32 s, so its file's name has it start first.
func TestAckThatNeverComesFreesTheLegAndTheFloor(t *testing.T) {
	s := newSite(t, func(object client.Object) {
		if group, ok := object.(*v1alpha1.MCPTTGroup); ok {
			group.Spec.Floor.MaxTalkTime = "10m"
		}
	})
	p, other, third := s.member(medic, udp, 1), s.radio(engine, 1), s.radio(dispatch, 1)
	p.aimAt(p.expect(200, p.invite().carrying(p.sdp(";mc_implicit_request"), p.callInfo())))
	p.talk()
	s.answered(third)
	talking := s.event(other, radio.TakenBy(s.id(medic)))
	for ended := false; !ended; {
		ended = p.inbox.take(s, "200 or BYE", func(m message) bool { return m.status() == 200 || m.method() == "BYE" }).status() == 0
	}
	s.event(other, radio.Floor(mcpt.Idle).Since(talking.Time))
	s.awaitParticipants(2)
}
