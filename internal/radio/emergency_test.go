package radio_test

import (
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/radio/internal/peer"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestRequestsGoToTheRealmOnceItIsKnown(t *testing.T) {
	for realm, want := range map[string]string{"county.example": "sip:mcptt@county.example", "County Radios": "sip:mcptt@example.org"} {
		t.Run(realm, func(t *testing.T) {
			g := newRig(t, radio.Config{})
			done := begin(func() error { return g.radio.Register(g.ctx) })
			g.Reply(g.Expect(sip.REGISTER), 401, peer.Headers(`WWW-Authenticate: Digest realm="`+realm+`", nonce="n1"`))
			g.Reply(g.Expect(sip.REGISTER), 200)
			must(t, <-done)
			done = begin(func() error { _, err := g.radio.Alert(g.ctx, north, nil); return err })
			equal(t, "Request-URI", g.Grant().Recipient.String(), want)
			must(t, <-done)
		})
	}
}

func TestAnUnregisteredRadioAlertsWithoutATarget(t *testing.T) {
	g := newRig(t, radio.Config{})
	done := begin(func() error {
		_, err := g.radio.RaiseAlert(g.ctx, radio.AlertOptions{PersonDown: true, NearbyRadiusMeters: 200})
		return err
	})
	alert := g.Expect(sip.MESSAGE)
	equal(t, "info", g.info(alert), body.Info{Alert: body.True, PersonDown: true, NearbyRadiusMeters: 200, ClientID: g.radio.ClientID()})
	g.Reply(alert, 200)
	g.Message(body.Info{Alert: body.True, AlertReceived: body.True, CalledPartyID: chief, ClientID: g.radio.ClientID()}.Part())
	must(t, <-done)
	equal(t, "alerts", g.radio.Alerts(), []radio.KnownAlert{{User: medic, Target: chief}})

	g.Message(body.Info{Alert: body.False, CallingUserID: chief, CalledPartyID: chief, OriginatedBy: medic}.Part())
	g.await(radio.Is(radio.Notice).To(chief).AlertOf(medic).Alert(false))
	equal(t, "in emergency", g.radio.InEmergency(), false)
}

func TestTheServerMaySendAnAlertElsewhere(t *testing.T) {
	g := registered(t, radio.Config{})
	done := begin(func() error { _, err := g.radio.Alert(g.ctx, north, nil); return err })
	g.Reply(g.Expect(sip.MESSAGE), 200)
	g.Message(body.Info{Alert: body.True, AlertReceived: body.True, CallingGroupID: south, ClientID: g.radio.ClientID()}.Part())
	must(t, <-done)
	equal(t, "alerts", g.radio.Alerts(), []radio.KnownAlert{{User: medic, Target: south}})
}

func TestImminentPeril(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.call(radio.CallOptions{ImminentPeril: true})
	stands := func(level radio.Level, priority string) {
		t.Helper()
		equal(t, "level and priority", []any{call.Status().Level, call.Status().ResourcePriority}, []any{level, priority})
	}
	modify := func(act func() error, want body.Ind) {
		t.Helper()
		done := begin(act)
		invite := g.Expect(sip.INVITE)
		equal(t, "indicators", []body.Ind{g.info(invite).ImminentPeril, g.info(invite).Emergency}, []body.Ind{want, body.Absent})
		g.Reply(invite, 200, leg.SDP())
		must(t, <-done)
	}
	stands(radio.ImminentPeril, "mcpttp.8")
	done := begin(func() error { return call.TakeFloor(g.ctx) })
	equal(t, "floor indicator", leg.ExpectFloor(mcpt.Request).Indicator, mcpt.ImminentPeril)
	leg.SendFloor(mcpt.Message{Type: mcpt.Granted})
	must(t, <-done)

	modify(func() error { return call.CancelImminentPeril(g.ctx) }, body.False)
	stands(radio.Normal, "mcpttp.0")
	modify(func() error { return call.Upgrade(g.ctx, radio.Upgrade{ImminentPeril: true}) }, body.True)
	g.Invite(leg, peer.Headers("Resource-Priority: mcpttp.14"))
	stands(radio.ImminentPeril, "mcpttp.14")
	g.Invite(leg, peer.Parts(body.Info{Emergency: body.True}.Part()))
	stands(radio.Emergency, "mcpttp.14")
	g.Invite(leg, peer.Parts(body.Info{Emergency: body.False}.Part()))
	stands(radio.Normal, "mcpttp.14")

	done = begin(func() error {
		_, err := g.radio.Cancel(g.ctx, north, radio.Cancellation{ImminentPeril: true})
		return err
	})
	equal(t, "by MESSAGE", g.info(g.Grant()), body.Info{RequestURI: north, ImminentPeril: body.False, ClientID: g.radio.ClientID()})
	must(t, <-done)
}

func TestARefusalSaysThatTheEmergencyStands(t *testing.T) {
	g := registered(t, radio.Config{})
	invite, outcome := g.dial(g.ctx, radio.CallOptions{Emergency: true})
	g.Reply(invite, 480, peer.Parts(body.Info{Emergency: body.True}.Part()))
	_, err := outcome()
	equal(t, "said and known", []bool{strings.Contains(err.Error(), "the emergency stands"), g.radio.InEmergency()}, []bool{true, true})
}

func TestNoticesCanBeMissed(t *testing.T) {
	g := registered(t, radio.Config{Notices: radio.RefuseNotices})
	alert := peer.Parts(body.Info{Alert: body.True, CallingUserID: chief, CallingGroupID: north}.Part())
	g.Response(g.Send(peer.NewDialog(), sip.MESSAGE, alert), 480)
	g.await(radio.Is(radio.Missed))
	g.radio.SetNotices(radio.IgnoreNotices)
	ignored := g.Send(peer.NewDialog(), sip.MESSAGE, alert)
	g.await(radio.Is(radio.Missed))
	equal(t, "alerts", len(g.radio.Alerts()), 0)

	g.radio.SetNotices(radio.AcknowledgeNotices)
	g.Write(ignored.String())
	g.Response(ignored, 200)
	g.await(radio.Is(radio.Notice).From(chief))
}

func TestLocationIsReportedAsConfigured(t *testing.T) {
	g := registered(t, radio.Config{})
	reported := func() body.Location {
		t.Helper()
		req := g.Expect(sip.MESSAGE)
		g.Reply(req, 200)
		return peer.Read(t, req, body.TypeLocation, body.ParseLocation)
	}
	wantError(t, g.radio.ReportLocation(g.ctx), radio.ErrNoPosition)
	g.radio.SetPosition(body.Location{Latitude: 45})
	done := begin(func() error { return g.radio.ReportLocation(g.ctx) })
	equal(t, "on demand", reported(), body.Location{Latitude: 45})
	must(t, <-done)

	want := radio.Settings{
		EmergencySettings: body.EmergencySettings{AlertTarget: north}, Reporting: body.Reporting{Every: time.Hour, EmergencyEvery: time.Second},
	}
	g.Message(body.Info{Settings: want.EmergencySettings}.Part(), want.Reporting.Part())
	equal(t, "settings", []radio.Settings{g.await(radio.Is(radio.Configured)).Settings, g.radio.Settings()}, []radio.Settings{want, want})
	equal(t, "notices", len(g.radio.Events(radio.Is(radio.Notice))), 0)
	equal(t, "the first routine report", reported(), body.Location{Latitude: 45})

	g.radio.SetPosition(body.Location{Latitude: -45})
	g.call(radio.CallOptions{Emergency: true})
	for range 2 {
		equal(t, "in the emergency", reported(), body.Location{Latitude: -45, Emergency: true})
	}
	g.Message(body.Info{Emergency: body.False, CallingUserID: chief, CallingGroupID: north}.Part())
	equal(t, "in emergency", g.radio.InEmergency(), false)
}

func TestDualFloor(t *testing.T) {
	g := registered(t, radio.Config{})
	call, leg := g.invited(north)
	dual := mcpt.Message{Type: mcpt.Taken, Has: mcpt.HasIndicator, Indicator: mcpt.Emergency | mcpt.DualFloor}
	leg.SendFloor(mcpt.Message{Type: mcpt.Granted}, dual)
	g.await(radio.Floor(mcpt.Taken).DualFloor(true))
	equal(t, "the overridden talker goes on", call.Status().HasFloor, true)
	leg.SendFloor(mcpt.Message{Type: mcpt.Taken})
	g.await(radio.Floor(mcpt.Taken).DualFloor(false))
	equal(t, "has the floor", call.Status().HasFloor, false)

	first, second := radio.Clip(medic, time.Second), radio.Clip(chief, time.Second)
	for i := range first {
		leg.SendFrame(1, i == 0, first[i])
		leg.SendFrame(2, i == 0, second[i])
	}
	must(t, call.Hear(g.ctx, first))
	must(t, call.Hear(g.ctx, second))
	equal(t, "the second stream", call.Streams()[2], second)
	equal(t, "bursts", len(g.radio.Events(radio.Is(radio.Speech))), 2)
}
