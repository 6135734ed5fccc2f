package media

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

const otherSSRC = 0x33333333

func noFloor(sdp *Remote) { sdp.Floor = Remote{}.Floor }

func (d *radio) hearsOther(sequence uint16) {
	d.t.Helper()
	d.reads(d.voice, d.ports.audio.port, marshal(packet(d.sdp, otherSSRC, sequence)))
}

// twoPods are rigs that send each other their voice.
func twoPods(t *testing.T) (near, far *rig) {
	near = newRig(t, Config{SendVoice: func(_ []pod.ID, frame []byte) { far.relay.ReceiveVoice(frame) }})
	far = newRig(t, Config{SendVoice: func(_ []pod.ID, frame []byte) { near.relay.ReceiveVoice(frame) }})
	near.SetPods([]pod.ID{"far"})
	far.SetPods([]pod.ID{"near"})
	return near, far
}

func (r *rig) joinHearer(id string, edits ...func(*Remote)) *radio {
	d := r.join(id, edits...)
	r.SetRights(id, Rights{HearsOverridden: true})
	return d
}

var (
	beforeOverride = Grant{Term: term, Number: 1, Holder: "first", SSRC: otherSSRC}
	override       = Grant{Term: term, Number: 2, Holder: "second", SSRC: grantSSRC, Overridden: "first", OverriddenSSRC: otherSSRC}
)

func TestOverriddenVoiceReachesOnlyThoseWhoMayHearIt(t *testing.T) {
	near, far := twoPods(t)
	first, second := near.joinHearer("first"), far.joinHearer("second")
	hearers := []*radio{near.joinHearer("a", aligned), far.joinHearer("b")}
	others := []*radio{first, near.join("c"), far.join("d")}
	near.SetGrant(override)
	far.SetGrant(override)
	first.say(1)
	for _, d := range hearers {
		d.hearsOther(1)
	}
	second.say(2)
	for _, d := range append(others, hearers...) {
		d.hears(2)
	}
	far.SetRights("b", Rights{})
	first.say(3)
	hearers[0].hearsOther(3)
	far.play(4)
	hearers[1].hears(4)
	second.hears(4)
}

func TestOverriddenVoiceIsKeptFromOthersWhicheverPodLearnsFirst(t *testing.T) {
	for name, learn := range map[string]func(talkers, listeners *rig){
		"the talker's pod":   func(talkers, _ *rig) { talkers.SetGrant(override) },
		"the listeners' pod": func(_, listeners *rig) { listeners.SetGrant(override) },
	} {
		t.Run(name, func(t *testing.T) {
			near, far := twoPods(t)
			first, hearer, other := near.join("first"), far.joinHearer("hearer"), far.join("other")
			near.SetGrant(beforeOverride)
			far.SetGrant(beforeOverride)
			learn(near, far)
			first.say(1)
			hearer.hearsOther(1)
			far.play(2)
			other.hears(2)
		})
	}
	t.Run("neither, but the overriding voice has come", func(t *testing.T) {
		near, far := twoPods(t)
		first, other := near.join("first"), far.join("other")
		near.SetGrant(beforeOverride)
		far.SetGrant(beforeOverride)
		far.relay.ReceiveVoice(remoteFrame(term, override.Number, 1))
		first.say(2)
		far.dropped("stale_grant", 1)
		far.play(3)
		other.hears(1, 3)
	})
}

func TestDuplexLegsHearEachOtherWithNoGrant(t *testing.T) {
	near, far := twoPods(t)
	for _, at := range []*rig{near, far} {
		a, b := near.join("a", noFloor), at.join("b", noFloor, aligned)
		near.SetRights("a", Rights{Duplex: true, SSRC: grantSSRC})
		at.SetRights("b", Rights{Duplex: true, SSRC: otherSSRC})
		a.say(1)
		b.say(2)
		a.hearsOther(2)
		b.hears(1)
		b.Close()
	}
}

func TestDuplexLegThatHasMovedHearsNoEcho(t *testing.T) {
	near, far := twoPods(t)
	old, moved, b := near.join("a"), far.join("a"), far.join("b")
	near.SetRights("a", Rights{Duplex: true, SSRC: grantSSRC})
	far.SetRights("a", Rights{Duplex: true, SSRC: grantSSRC})
	far.SetRights("b", Rights{Duplex: true, SSRC: otherSSRC})
	old.say(1)
	b.hears(1)
	b.say(2)
	moved.hearsOther(2)
}

func TestDuplexComfortNoiseIsPassedOnButIsNotSpeech(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a", noFloor), r.join("b", noFloor)
	r.SetRights("a", Rights{Duplex: true, SSRC: grantSSRC})
	r.SetRights("b", Rights{Duplex: true, SSRC: otherSSRC})
	noise := packet(a.sdp, grantSSRC, 1)
	noise.Payload = amr.AppendPayload(nil, false, amr.Frame{Type: amr.Silence, Good: true})
	a.keepAlive()
	a.sendAudio(marshal(noise))
	b.reads(b.voice, b.ports.audio.port, marshal(noise))
	b.say(2)
	r.expect("b media 11111111")
}

func TestWhichPayloadsHoldSpeech(t *testing.T) {
	noise, none, lost := amr.Frame{Type: amr.Silence}, amr.Frame{Type: amr.NoData}, amr.Frame{Type: amr.Lost}
	for _, c := range []struct {
		frames []amr.Frame
		want   bool
	}{
		{[]amr.Frame{speech}, true},
		{[]amr.Frame{{Type: 8}}, true},
		{[]amr.Frame{none, noise, none, none, {Type: 0}}, true},
		{[]amr.Frame{noise}, false},
		{[]amr.Frame{none}, false},
		{[]amr.Frame{noise, none, lost, noise, noise, noise}, false},
	} {
		for _, octetAligned := range []bool{false, true} {
			payload := amr.AppendPayload(nil, octetAligned, c.frames...)
			if got := hasSpeech(payload, octetAligned); got != c.want {
				t.Errorf("%x, octet-aligned %t: %t", payload, octetAligned, got)
			}
			if hasSpeech(payload[:1], octetAligned) {
				t.Errorf("speech in the first byte of %x", payload)
			}
		}
	}
}

func TestVoiceOfALegWithoutFloorControlIsNoOffence(t *testing.T) {
	r := onePort(t)
	listener, b := r.join("listener", noFloor), r.join("b")
	listener.say(1)
	r.dropped("not_holder", 1)
	r.grant(1, "b")
	b.say(2)
	listener.hears(2)
	r.expect("b media 11111111")
}

func TestReceiveOnlyLegIsToldThatItMayNotRequestTheFloor(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.join("b")
	r.SetRights("a", Rights{ReceiveOnly: true})
	forbidding := mcpt.Message{Type: mcpt.Taken, Has: mcpt.HasGrantedParty | mcpt.HasPermission, GrantedParty: "sip:c"}
	taken := forbidding
	taken.Permission = true
	r.Broadcast(taken)
	r.Send("a", taken)
	r.SetRights("a", Rights{})
	r.Broadcast(taken)
	a.gets(forbidding, forbidding, taken)
	b.gets(taken, taken)
}

func TestARetiredLegIsHeardButHearsNothing(t *testing.T) {
	r := newRig(t, Config{})
	moved, listener := r.join("moved"), r.join("listener")
	moved.Retire()
	r.grant(1, "moved")
	moved.say(1)
	listener.hears(1)
	r.grant(2, "listener")
	listener.say(2)
	r.Broadcast(idle(1))
	listener.gets(idle(1))
	r.Send("moved", idle(2)) // an answer that is owed to it
	moved.gets(idle(2))
	if members := r.members(); len(members) != 1 || len(members[0].members) != 1 {
		t.Errorf("voice goes to %+v", members)
	}
}
