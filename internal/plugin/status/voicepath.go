package status

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

// voicePaths has a line for each way in which pods copy voice. It has none unless some pod was asked to use the kernel.
func (p *page) voicePaths() {
	const plain = "copied in user space"
	var ways []string
	pods, refused := map[string][]string{}, map[string]bool{}
	for _, pod := range p.System.Dataplanes {
		way := plain
		if pod.VoicePath == v1alpha1.VoiceInKernel {
			way = "copied in the kernel"
		} else if pod.VoicePathMessage != "" {
			way += " (" + pod.VoicePathMessage + ")"
			refused[way] = true
		}
		if pods[way] == nil {
			ways = append(ways, way)
		}
		pods[way] = append(pods[way], pod.Name)
	}
	if slices.Equal(ways, []string{plain}) {
		return
	}
	title := "Voice"
	for _, way := range ways {
		text := p.lastKnown(way + " by " + some(pods[way], len(pods[way]), fewNames))
		if refused[way] && !p.Stale {
			text = p.Paint(kit.Yellow, text)
		}
		p.field(title, text)
		title = ""
	}
}
