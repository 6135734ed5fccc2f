package status

import (
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/board"
)

func TestVoicePathsAreShownOnceTheKernelIsAskedFor(t *testing.T) {
	lines := func(pods ...v1alpha1.Pod) []string {
		p := page{Board: &board.Board{System: board.System{Dataplanes: pods}}}
		p.voicePaths()
		return p.lines
	}
	plain := v1alpha1.Pod{Name: "a", VoicePath: v1alpha1.VoiceInUserSpace}
	if got := lines(plain, v1alpha1.Pod{Name: "old"}); got != nil {
		t.Errorf("by default: %q", got)
	}
	got := lines(plain, v1alpha1.Pod{Name: "b", VoicePath: v1alpha1.VoiceInKernel},
		v1alpha1.Pod{Name: "c", VoicePath: v1alpha1.VoiceInUserSpace, VoicePathMessage: "it lacks CAP_BPF"},
		v1alpha1.Pod{Name: "d", VoicePath: v1alpha1.VoiceInKernel})
	if !slices.Equal(got, []string{
		"Voice        copied in user space by a",
		"             copied in the kernel by b, d",
		"             copied in user space (it lacks CAP_BPF) by c",
	}) {
		t.Errorf("got %q", got)
	}
}
