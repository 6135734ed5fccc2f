package e2e

import (
	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The emergency's waiver keeps these radios, which have no SRTP, in the call. It does not reach to multicast.
func protectedGroupStaysOffTheBearers(s *story) {
	g := s.gateway(1)
	resource[v1alpha1.Observed]{s, "MCPTTSystem", "mcptt-system", "default"}.apply(
		"multicast: {bearers: ["+g.spec()+"]}", "encryption: {requiredFromLevel: 3, inEmergency: Waived}")
	north := s.group("north", everybody, "securityLevel: 2")
	ann, bob := s.onAir("ann", podA, north), g.listener("bob", podB, north)
	ann.callsWith(north, radio.CallOptions{Emergency: true}, bob)
	before := ann.keepsTalking()
	leaveUnicast(bob)
	g.carriesAlone(before)

	north.apply(everybody, "securityLevel: 3")
	bob.hearsByUnicast(before)
	g.said(1, mcpt.UnmapGroup, north)
	ann.releasesFloor()
	equal(s, "frames on the bearer", g.framesOf(ann.says(bob)), 0)
}
