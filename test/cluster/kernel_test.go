package cluster

import (
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestTheKernelPathGivesOnlyTheDataplanesTwoCapabilities(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "helm")
	s := shell{T: t}
	plain, kernel := s.ask(render), s.ask(render+"--set dataplane.voicePath=Kernel")
	for text, want := range map[string][2]int{
		"--voice-path=kernel": {0, 1}, "add: [": {0, 1}, "capabilities: {drop: [ALL], add: [BPF, NET_ADMIN]}": {0, 1},
		"runAsUser: 0": {0, 1}, "runAsNonRoot: true": {3, 3}, "allowPrivilegeEscalation: false": {3, 3}, "readOnlyRootFilesystem: true": {3, 3},
	} {
		if got := [2]int{strings.Count(plain, text), strings.Count(kernel, text)}; got != want {
			t.Errorf("%q is there %v times, without and with the kernel path; want %v", text, got, want)
		}
	}
	if _, err := s.try(render + "--set dataplane.voicePath=eBPF"); err == nil || !strings.Contains(err.Error(), "/dataplane/voicePath") {
		t.Errorf("a wrong path: got %v", err)
	}
}
