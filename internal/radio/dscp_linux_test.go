package radio_test

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

func TestPacketsShowTheirDSCP(t *testing.T) {
	g := registered(t, radio.Config{ReadDSCP: true})
	call, leg := g.invited(north)
	clip := radio.Clip(chief, radio.FrameTime)
	leg.SetDSCP(44)
	leg.SendSpeech(clip)
	must(t, call.Hear(g.ctx, clip))
	equal(t, "DSCP", call.Packets()[0].DSCP, 44)
}
