package media

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mb2u"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// gateway is a receiver on loopback, to which the rig's call is mapped.
type gateway struct {
	t    testing.TB
	conn *net.UDPConn
	Subchannel
}

func (r *rig) mapToBearer() *gateway {
	r.t.Helper()
	g := &gateway{t: r.t, conn: udp(r.t, loopback)}
	g.Subchannel = Subchannel{
		Route: Route{Gateway: address(g.conn), Source: loopback, DSCP: 40}, SSRC: 7,
		Audio: netip.MustParseAddrPort("233.252.0.1:5004"), Floor: netip.MustParseAddrPort("233.252.0.1:5006"),
	}
	if err := r.relay.OpenGateways(); err != nil {
		r.t.Fatal(err)
	}
	r.relay.SetSubchannels(map[string][]Subchannel{callKey: {g.Subchannel}})
	return g
}

func (g *gateway) gets(to netip.AddrPort, payload []byte) {
	g.t.Helper()
	buf := make([]byte, maxDatagram)
	_ = g.conn.SetReadDeadline(time.Now().Add(testkit.Patience))
	n, _ := g.conn.Read(buf)
	if p, err := mb2u.Parse(buf[:n]); err != nil || p.To != to || p.DSCP != g.DSCP || !bytes.Equal(p.Payload, payload) {
		g.t.Fatalf("the gateway read %x, %v; want %x for %s", buf[:n], err, payload, to)
	}
}

func (g *gateway) hears(sequences ...uint16) {
	g.t.Helper()
	for _, n := range sequences {
		g.gets(g.Audio, marshal(packet(Remote{PayloadType: sdp.BearerPayloadType}, grantSSRC, n)))
	}
}

// onBearer adds a radio that has left unicast.
func (r *rig) onBearer(id string, edits ...func(*Remote)) *radio {
	d := r.join(id, edits...)
	d.LeaveUnicast()
	r.members() // as the next packet would
	return d
}

func taken(sequence uint16) mcpt.Message {
	return mcpt.Message{Type: mcpt.Taken, Has: mcpt.HasSequence | mcpt.HasPermission, Sequence: sequence, Permission: true}
}

func TestOnlyTheTalkersPodSendsVoiceOnTheBearer(t *testing.T) {
	r := newRig(t, Config{})
	g, a, b := r.mapToBearer(), r.join("a", aligned, func(sdp *Remote) { sdp.PayloadType = 110 }), r.join("b")
	r.grant(1000, "a")
	a.say(1)
	b.hears(1)
	r.play(2) // from another pod
	a.say(3)
	g.hears(1, 3)
	if got := r.relay.Talking(); !slices.Equal(got, []string{callKey}) {
		t.Errorf("talking: %q", got)
	}
	r.grant(1000, "")
	if last, next := r.relay.Talking(), r.relay.Talking(); len(last) != 1 || len(next) != 0 {
		t.Errorf("after the burst: %q, then %q", last, next)
	}
}

func TestAGatewayThatCannotBeSentToIsReported(t *testing.T) {
	r := newRig(t, Config{})
	g := r.mapToBearer()
	other := g.Subchannel
	other.Gateway = netip.AddrPortFrom(netip.IPv6Loopback(), g.Gateway.Port()) // the relay has only IPv4
	r.relay.SetSubchannels(map[string][]Subchannel{callKey: {other, g.Subchannel}})
	m := taken(1)
	m.SSRC = g.SSRC
	r.relay.FloorOnBearers(callKey, m)
	g.gets(g.Floor, m.Append(nil))
	if failed := r.relay.FailedGateways(); len(failed) != 1 || failed[other.Gateway] == nil {
		t.Errorf("failed: %v", failed)
	}
	r.relay.SendOnBearer(g.Route, g.Floor, mcpt.BearerMessage{Type: mcpt.UnmapGroup, Group: "sip:north@example.org"})
	if failed := r.relay.FailedGateways(); len(failed) != 0 {
		t.Errorf("failed afterwards: %v", failed)
	}
}

func TestReturningLegGetsWhatItMissedOnceAndInOrder(t *testing.T) {
	r := newRig(t, Config{})
	b := r.onBearer("b", aligned)
	r.play(1)
	c := r.onBearer("c")
	r.Broadcast(taken(1))
	r.Broadcast(taken(2), "b")
	for n := uint16(2); n <= 100; n++ {
		if r.play(n); n == 50 {
			b.ReturnToUnicast(time.Hour)
			c.ReturnToUnicast(time.Hour)
		}
	}
	b.hears(1)
	for n := uint16(2); n <= 100; n++ {
		b.hears(n)
		c.hears(n)
	}
	r.Broadcast(idle(3))
	b.gets(taken(1), idle(3))
	c.gets(taken(1), taken(2), idle(3))
}

func TestReplayIsBounded(t *testing.T) {
	r := newRig(t, Config{})
	late, later, removed := r.onBearer("late"), r.onBearer("later"), r.onBearer("removed")
	for n := range uint16(historySize + 10) {
		r.play(n)
	}
	r.Remove("removed")
	removed.ReturnToUnicast(time.Hour)
	later.ReturnToUnicast(0)
	late.ReturnToUnicast(time.Hour)
	late.hears(10, 11)
	r.Add("removed", removed.Leg)
	r.play(1000)
	later.hears(1000)
	removed.hears(1000)
}

func TestFloorMessagesThatStayOnUnicast(t *testing.T) {
	r := newRig(t, Config{})
	g, listener, former, talker, muted := r.mapToBearer(), r.onBearer("listener"), r.onBearer("former"), r.onBearer("talker"), r.onBearer("muted")
	r.SetRights("muted", Rights{ReceiveOnly: true})
	r.grant(1, "former")
	r.grant(2, "talker")
	r.Broadcast(taken(1), "talker")
	r.grant(2, "")
	r.Broadcast(idle(2))
	for _, id := range []string{"listener", "muted"} {
		r.Send(id, idle(3))
	}
	forbidding := taken(1)
	forbidding.Permission = false
	listener.gets(idle(3))
	former.gets(taken(1))
	talker.gets(idle(2))
	muted.gets(forbidding, idle(3))

	m := taken(1)
	m.AckWanted = true
	r.relay.FloorOnBearers(callKey, m)
	m.AckWanted, m.SSRC = false, g.SSRC
	g.gets(g.Floor, m.Append(nil))

	m.Has, m.Indicator = m.Has|mcpt.HasIndicator, mcpt.Broadcast
	r.relay.FloorOnBearers(callKey, m)
	m.Permission = false
	g.gets(g.Floor, m.Append(nil))
}

func TestOverriddenVoiceStaysOffTheBearer(t *testing.T) {
	r := newRig(t, Config{})
	g, first, second, controller := r.mapToBearer(), r.join("first"), r.join("second"), r.onBearer("controller")
	r.SetRights("controller", Rights{HearsOverridden: true})
	r.SetGrant(Grant{Term: term, Number: 1, Holder: "second", SSRC: grantSSRC, Overridden: "first", OverriddenSSRC: grantSSRC})
	second.say(1)
	g.hears(1)
	first.say(2)
	controller.hears(2)
	second.say(3)
	g.hears(3)
}
