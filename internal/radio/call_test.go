package radio_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// dial starts a call, and gives its INVITE and a way to wait for the outcome.
func (g *rig) dial(ctx context.Context, opts radio.CallOptions) (*sip.Request, func() (*radio.Call, error)) {
	var call *radio.Call
	done := begin(func() (err error) { call, err = g.radio.Call(ctx, north, opts); return err })
	return g.Expect(sip.INVITE), func() (*radio.Call, error) { err := <-done; return call, err }
}

func (g *rig) call(opts radio.CallOptions, answer ...peer.Content) (*radio.Call, *peer.Leg) {
	g.t.Helper()
	invite, outcome := g.dial(g.ctx, opts)
	leg := g.Accept(invite, answer...)
	call, err := outcome()
	must(g.t, err)
	return call, leg
}

func invitation(group string) peer.Content {
	return peer.Parts(body.Info{SessionType: body.SessionPrearranged, CallingUserID: chief, CallingGroupID: group}.Part())
}

func (g *rig) invited(group string, contents ...peer.Content) (*radio.Call, *peer.Leg) {
	g.t.Helper()
	leg := peer.NewLeg(g.t, peer.NewDialog())
	g.Invite(leg, append(contents, invitation(group))...)
	call, err := g.radio.AwaitCall(g.ctx, group)
	must(g.t, err)
	return call, leg
}

func TestAnEmergencyCallFromChallengeToHangUp(t *testing.T) {
	overBoth(t, func(t *testing.T, cfg radio.Config) {
		g := registered(t, cfg)
		invite, outcome := g.dial(g.ctx, radio.CallOptions{
			Emergency: true, Alert: true, Location: &body.Location{Latitude: 45}, RequestFloor: true, Priority: 9, Queueing: true,
			PayloadType: 104, OctetAligned: true, SessionExpires: 90 * time.Second,
		})
		g.Reply(invite, 401, challenge)
		g.Expect(sip.ACK)
		invite = g.Expect(sip.INVITE)
		checkDigest(t, invite, "SHA-256")
		equal(t, "info", g.info(invite), body.Info{
			SessionType: "prearranged", RequestURI: north, Emergency: body.True, Alert: body.True, ClientID: g.radio.ClientID(),
		})
		equal(t, "headers", []string{peer.Header(invite, "Resource-Priority"), peer.Header(invite, "Session-Expires")}, []string{"mcpttp.15", "90"})
		equal(t, "latitude", peer.Read(t, invite, body.TypeLocation, body.ParseLocation).Latitude, 45)

		leg := g.Accept(invite, peer.Headers(`Warning: 399 h "149 SIP INFO request pending", 399 h "123 MCPTT session already exists"`,
			"Record-Route: <sip:far.example.org;lr>, <sip:near.example.org;lr>"))
		equal(t, "audio", leg.Radio.Audio, sdp.Audio{Addr: leg.Radio.Audio.Addr, PayloadType: 104, OctetAligned: true})
		equal(t, "floor", leg.Radio.Floor, sdp.Floor{
			Addr: leg.Radio.Floor.Addr, Queueing: true, ImplicitRequest: true, Granted: true, HasPriority: true, Priority: 9,
		})
		call, err := outcome()
		must(t, err)
		status := call.Status()
		equal(t, "joined, emergency, floor", []bool{status.Joined, status.Emergency, status.HasFloor}, []bool{true, true, false})
		leg.ExpectFloor(mcpt.Ack)
		leg.ExpectRTP(false)
		leg.SendFloor(mcpt.Message{Type: mcpt.Granted})
		must(t, call.AwaitFloor(g.ctx))

		done := begin(func() error { return call.HangUp(g.ctx) })
		bye := g.Expect(sip.BYE)
		equal(t, "target, route and tag", []string{bye.Recipient.String(), peer.Header(bye, "Route"), bye.To().Params.GetOr("tag", "")},
			[]string{"sip:session@example.org", "<sip:near.example.org;lr>", "server"})
		g.Reply(bye, 200)
		must(t, <-done)
		g.await(radio.Is(radio.CallEnded).In(north))
		equal(t, "calls", len(g.radio.Calls()), 0)
	})
}

func TestEachRepeatOfThe200IsAcknowledged(t *testing.T) {
	g := registered(t, radio.Config{})
	invite, outcome := g.dial(g.ctx, radio.CallOptions{RequestFloor: true})
	leg := peer.NewLeg(t, peer.DialogOf(invite))
	leg.Local.Floor.Granted = true
	ok := g.Reply(invite, 200, leg.SDP())
	call, err := outcome()
	must(t, err)
	equal(t, "granted by the answer", call.Status().HasFloor, true)
	g.Write(ok.String())
	for range 2 {
		equal(t, "CSeq", g.Expect(sip.ACK).CSeq().SeqNo, invite.CSeq().SeqNo)
	}
}

func TestGivingUpOnACall(t *testing.T) {
	for name, crossed := range map[string]bool{"cancelled": false, "the 200 crosses the CANCEL": true} {
		t.Run(name, func(t *testing.T) {
			g := registered(t, radio.Config{})
			ctx, giveUp := context.WithCancel(g.ctx)
			invite, outcome := g.dial(ctx, radio.CallOptions{})
			giveUp()
			g.Reply(invite, 100)
			cancel := g.Expect(sip.CANCEL)
			equal(t, "Via", cancel.Via().Value(), invite.Via().Value())
			g.Reply(cancel, 200)
			if crossed {
				g.Accept(invite)
				g.Reply(g.Expect(sip.BYE), 200)
			} else {
				g.Reply(invite, 487)
				g.Expect(sip.ACK)
			}
			_, err := outcome()
			wantError(t, err, context.Canceled)
			equal(t, "calls", len(g.radio.Calls()), 0)
		})
	}
}

func TestAnAnswerWithoutSpeechEndsTheCall(t *testing.T) {
	g := registered(t, radio.Config{})
	invite, outcome := g.dial(g.ctx, radio.CallOptions{})
	g.Reply(invite, 200, peer.Parts(body.Part{Type: body.TypeSDP, Data: []byte("v=0\r\nm=audio 0 RTP/AVP 96\r\n")}))
	g.Expect(sip.ACK)
	g.Reply(g.Expect(sip.BYE), 200)
	_, err := outcome()
	wantError(t, err, sdp.ErrNoSpeech)
}

func TestTheAnswerIsRepeatedUntilItsAck(t *testing.T) {
	g := registered(t, radio.Config{})
	leg := peer.NewLeg(t, peer.NewDialog())
	leg.Local.Floor.Queueing, leg.Local.Floor.HasPriority, leg.Local.Floor.Priority = true, true, 7
	invite := g.Send(leg.Dialog, sip.INVITE, leg.SDP(), invitation(north), peer.Headers("Session-Expires: 1800"))
	first, second := g.Response(invite, 200), g.Response(invite, 200)
	equal(t, "repeat", second.String(), first.String())
	equal(t, "Session-Expires", peer.Header(first, "Session-Expires"), "1800;refresher=uas")
	answer := peer.Read(t, first, body.TypeSDP, sdp.Parse).Floor
	equal(t, "floor", answer, sdp.Floor{Addr: answer.Addr, Queueing: true, HasPriority: true, Priority: 7})

	leg.RadioTag = first.To().Params.GetOr("tag", "")
	g.Response(g.Send(leg.Dialog, sip.BYE), 200) // It overtakes the ACK.
	g.await(radio.Is(radio.CallEnded))
}

func TestDeclining(t *testing.T) {
	g := registered(t, radio.Config{Answer: radio.Decline})
	leg := peer.NewLeg(t, peer.NewDialog())
	res := g.Response(g.Send(leg.Dialog, sip.INVITE, leg.SDP(), invitation(north)), 480)
	equal(t, "Warning", peer.Header(res, "Warning"), `399 example.org "110 user declined the call invitation"`)
	g.await(radio.Is(radio.Invited).In(north).From(chief))
}

func TestRinging(t *testing.T) {
	g := registered(t, radio.Config{Answer: radio.Ring})
	ring := func() (*radio.Call, *peer.Leg, *sip.Request) {
		leg := peer.NewLeg(t, peer.NewDialog())
		invite := g.Send(leg.Dialog, sip.INVITE, leg.SDP(), invitation(north))
		g.Response(invite, 180)
		return g.await(radio.Is(radio.Invited)).Call, leg, invite
	}
	call, leg, invite := ring()
	g.Response(g.Send(leg.Dialog, sip.CANCEL), 200)
	g.Response(invite, 487)
	<-call.Done()

	call, _, invite = ring()
	must(t, call.HangUp(g.ctx))
	g.Response(invite, 480)

	call, _, invite = ring()
	must(t, call.Answer())
	g.Response(invite, 200)
}

func TestTwoCallsAtOnce(t *testing.T) {
	overBoth(t, func(t *testing.T, cfg radio.Config) {
		g := registered(t, cfg)
		northCall, northLeg := g.call(radio.CallOptions{OctetAligned: true, PayloadType: 110})
		southCall, southLeg := g.invited(south)
		northClip, southClip := radio.Clip(north, time.Second), radio.Clip(south, time.Second)
		northLeg.SendSpeech(northClip)
		southLeg.SendSpeech(southClip)
		must(t, northCall.Hear(g.ctx, northClip))
		must(t, southCall.Hear(g.ctx, southClip))
		equal(t, "heard", southCall.Heard(), southClip)
		equal(t, "bursts", len(g.radio.Events(radio.Is(radio.Speech))), 2)

		g.Response(g.Send(&peer.Dialog{CallID: southLeg.CallID, RadioTag: "wrong", CSeq: 8}, sip.BYE), 481)
		g.Response(g.Send(southLeg.Dialog, sip.BYE), 200)
		wantError(t, southCall.Hear(g.ctx, northClip), radio.ErrCallEnded)
		equal(t, "calls", g.radio.Calls(), []*radio.Call{northCall})
	})
}

func TestUpgradeAndCancel(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.invited(north)
	upgrade := func() error { return call.Upgrade(g.ctx, radio.Upgrade{RequestFloor: true}) }

	done := begin(upgrade)
	g.Reply(g.Expect(sip.INVITE), 403)
	equal(t, "status", errorAs[*radio.Refusal](t, <-done).Status, 403)
	equal(t, "emergency after a refusal", call.Status().Emergency, false)

	done = begin(upgrade)
	crossed := g.Expect(sip.INVITE)
	g.Response(g.Send(leg.Dialog, sip.INVITE, leg.SDP()), 491)
	g.Reply(crossed, 491)
	again := g.Expect(sip.INVITE)
	offer := peer.Read(t, again, body.TypeSDP, sdp.Parse)
	equal(t, "implicit request and version", []any{offer.Floor.ImplicitRequest, offer.Version}, []any{true, leg.Radio.Version + 1})
	equal(t, "indicators", []body.Ind{g.info(again).Emergency, g.info(again).Alert}, []body.Ind{body.True, body.False})
	g.Reply(again, 200, leg.SDP())
	must(t, <-done)
	equal(t, "emergency", call.Status().Emergency, true)

	done = begin(func() error { return call.CancelEmergency(g.ctx, radio.Cancellation{AlertOf: chief}) })
	cancel := g.Expect(sip.INVITE)
	equal(t, "info", g.info(cancel), body.Info{
		SessionType: "prearranged", RequestURI: north, Emergency: body.False, Alert: body.False, OriginatedBy: chief, ClientID: g.radio.ClientID(),
	})
	equal(t, "implicit request", peer.Read(t, cancel, body.TypeSDP, sdp.Parse).Floor.ImplicitRequest, false)
	g.Reply(cancel, 200, leg.SDP())
	must(t, <-done)
	equal(t, "emergency", call.Status().Emergency, false)
	g.Response(g.Send(leg.Dialog, sip.INFO, peer.Parts(body.Info{Alert: body.True}.Part())), 200)
	g.await(radio.Is(radio.CallInfo).Alert(true))

	g.Invite(leg, peer.Parts(body.Info{Emergency: body.True}.Part()), peer.Headers("Resource-Priority: mcpttp.15"))
	equal(t, "priority", g.await(radio.Is(radio.Reinvited).Emergency(true)).ResourcePriority, "mcpttp.15")
	equal(t, "emergency", call.Status().Emergency, true)
}

func TestAServerThatTheCallHasLeftIsNotHeard(t *testing.T) {
	g := registered(t, radio.Config{})
	call, old := g.invited(north)
	leg := peer.NewLeg(t, old.Dialog)
	g.Invite(leg)
	round := 0
	testkit.Eventually(t, "only the new address is heard", func() error {
		round++
		stale, fresh := radio.Clip(fmt.Sprint("old", round), radio.FrameTime), radio.Clip(fmt.Sprint("new", round), radio.FrameTime)
		old.SendSpeech(stale)
		leg.SendSpeech(fresh)
		must(t, call.Hear(g.ctx, fresh))
		if slices.ContainsFunc(call.Heard(), func(f amr.Frame) bool { return radio.SameFrame(f, stale[0]) }) {
			return errors.New("the old one is too")
		}
		return nil
	})
}

func TestSpeechFromBothServersIsHeardWhole(t *testing.T) {
	g := registered(t, radio.Config{})
	call, old := g.invited(north)
	leg := peer.NewLeg(t, old.Dialog)
	g.Invite(leg)
	clip := radio.Clip(chief, 3*radio.FrameTime)
	for i, frame := range clip {
		old.SendFrame(7, i == 0, frame)
		leg.SendFrame(7, i == 0, frame)
	}
	must(t, call.Hear(g.ctx, clip))
}

func TestMovingToAnotherServer(t *testing.T) {
	overBoth(t, func(t *testing.T, cfg radio.Config) {
		g := registered(t, cfg)
		call, old := g.invited(north)
		next := peer.UDP(t)
		if cfg.TCP {
			next = peer.TCP(t)
		}
		done := begin(func() error { return g.radio.MoveTo(g.ctx, next.Addr) })
		register := next.Expect(sip.REGISTER)
		next.Reply(register, 200)
		must(t, <-done)
		if !cfg.TCP {
			equal(t, "socket", register.Source(), g.Response(g.Send(peer.NewDialog(), sip.OPTIONS), 200).Source())
		}

		old.CSeq += 1000
		leg := peer.NewLeg(t, old.Dialog)
		next.Invite(leg, peer.Headers("Contact: <sip:adopted@example.org>"))
		equal(t, "the radio's description", leg.Radio, old.Radio)
		leg.ExpectRTP(false)
		done = begin(func() error { return call.TakeFloor(g.ctx) })
		leg.ExpectFloor(mcpt.Request)
		leg.SendFloor(mcpt.Message{Type: mcpt.Granted})
		must(t, <-done)

		done = begin(func() error { return call.HangUp(g.ctx) })
		bye := next.Expect(sip.BYE)
		equal(t, "target", bye.Recipient.String(), "sip:adopted@example.org")
		next.Reply(bye, 200)
		must(t, <-done)
	})
}

func TestSessionTimers(t *testing.T) {
	t.Run("refreshed by UPDATE where that is allowed", func(t *testing.T) {
		g := registered(t, radio.Config{})
		call, _ := g.call(radio.CallOptions{}, peer.Headers("Session-Expires: 4;refresher=uac", "Allow: INVITE, UPDATE"))
		update := g.Expect(sip.UPDATE)
		equal(t, "Session-Expires", peer.Header(update, "Session-Expires"), "4;refresher=uac")
		g.Reply(update, 481)
		<-call.Done()
		equal(t, "why", g.await(radio.Is(radio.CallEnded)).Text, "the server does not know the call")
	})
	t.Run("refreshed by re-INVITE otherwise", func(t *testing.T) {
		g := registered(t, radio.Config{})
		_, leg := g.invited(north, peer.Headers("Session-Expires: 4"))
		equal(t, "offer", peer.Read(t, g.Expect(sip.INVITE), body.TypeSDP, sdp.Parse), leg.Radio)
	})
	t.Run("expired when the server stops refreshing", func(t *testing.T) {
		g := registered(t, radio.Config{})
		_, leg := g.call(radio.CallOptions{})
		res := g.Response(g.Send(leg.Dialog, sip.UPDATE, peer.Headers("Session-Expires: 1;refresher=uac")), 200)
		equal(t, "Session-Expires", peer.Header(res, "Session-Expires"), "1;refresher=uac")
		g.Expect(sip.BYE)
		equal(t, "why", g.await(radio.Is(radio.CallEnded)).Text, "the session expired")
	})
}
