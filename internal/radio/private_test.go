package radio_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func TestADuplexCallFromQueueToSpeech(t *testing.T) {
	g := registered(t, radio.Config{})
	var call *radio.Call
	done := begin(func() (err error) {
		call, err = g.radio.CallUser(g.ctx, chief, radio.CallOptions{Duplex: true, Commencement: radio.Manual})
		return err
	})
	invite := g.Expect(sip.INVITE)
	equal(t, "info", g.info(invite), body.Info{SessionType: body.SessionPrivate, ClientID: g.radio.ClientID()})
	equal(t, "callee", peer.Read(t, invite, body.TypeResourceLists, body.ParseResourceList), []string{chief})
	equal(t, "Answer-Mode", peer.Header(invite, "Answer-Mode"), "Manual")
	g.Reply(invite, 182)
	g.await(radio.Is(radio.Queued).With(chief))
	g.Reply(invite, 180)
	g.await(radio.Is(radio.Ringing).With(chief))
	leg := g.Accept(invite)
	must(t, <-done)
	equal(t, "lines offered", len(leg.Radio.Lines), 1)

	clip := radio.Clip(chief, 2*radio.FrameTime)
	leg.SendSpeech(clip)
	must(t, call.Say(g.ctx, clip))
	leg.ExpectRTP(true)
	must(t, call.Hear(g.ctx, clip))
}

func TestTheSettingsNameTheCalleeThatWasLeftOut(t *testing.T) {
	g := registered(t, radio.Config{})
	done := begin(func() error { _, err := g.radio.CallUser(g.ctx, "", radio.CallOptions{Emergency: true}); return err })
	g.Message(body.Info{Settings: body.EmergencySettings{PrivateCallTo: chief}}.Part())
	g.Accept(g.Expect(sip.INVITE))
	must(t, <-done)
	call, err := g.radio.AwaitPrivateCall(g.ctx, chief)
	must(t, err)
	equal(t, "level", call.Status().Level, radio.Emergency)
}

func TestHangingUpWhileItRingsCancels(t *testing.T) {
	g := registered(t, radio.Config{})
	invite, outcome := g.dial(g.ctx, radio.CallOptions{})
	g.Reply(invite, 180)
	call := g.await(radio.Is(radio.Ringing)).Call
	done := begin(func() error { return call.HangUp(g.ctx) })
	g.Reply(g.Expect(sip.CANCEL), 200)
	g.Reply(invite, 487)
	must(t, <-done)
	_, err := outcome()
	wantError(t, err, radio.ErrCallEnded)
}

func TestWhoDecidesWhetherAPrivateCallRings(t *testing.T) {
	for _, c := range []struct {
		setting radio.AnswerMode
		header  string
		status  int
	}{
		{radio.AutoAnswer, "Subject: none", 200},
		{radio.AutoAnswer, "Answer-Mode: manual;require", 180},
		{radio.Ring, "Answer-Mode: Auto", 180},
		{radio.Ring, "Priv-Answer-Mode: Auto", 200},
	} {
		t.Run(c.header, func(t *testing.T) {
			g := registered(t, radio.Config{Answer: c.setting})
			leg, info := peer.NewLeg(t, peer.NewDialog()), body.Info{SessionType: body.SessionPrivate, CallingUserID: chief}
			g.Response(g.Send(leg.Dialog, sip.INVITE, leg.SDP(), peer.Parts(info.Part()), peer.Headers(c.header)), c.status)
			equal(t, "ringing", g.await(radio.Is(radio.Invited).With(chief)).Call.Status().Ringing, c.status == 180)
		})
	}
}
