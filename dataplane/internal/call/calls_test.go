package call

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

func TestVoiceAndFloorAcrossPods(t *testing.T) {
	n := newNetwork(t)
	alice, bob := n.establish(podB, podC)
	if first := bob.floorMessages()[0]; first.Type != mcpt.Taken || first.GrantedParty != "alice" {
		t.Errorf("the first member was first sent %s", first)
	}
	alice.talkTo(bob)
	bob.press(mcpt.Request)
	bob.expect(mcpt.QueuePositionInfo)
	alice.press(mcpt.Release)
	bob.expect(mcpt.Granted)
	bob.talkTo(alice)
	n.awaitOwner(podA)

	n.pods[podC].Leave(group, "bob")
	n.await("the call has ended everywhere", func() bool {
		return len(n.pods[podA].ended) == 1 && len(n.pods[podB].ended) == 1 && len(n.pods[podC].ended) == 1
	})
	n.awaitOwner("")
	n.checkDropped(map[string]Reason{"alice": Released})
}

func TestTwoCallersAtOnce(t *testing.T) {
	for name, cut := range map[string]bool{"equal views": false, "different views": true} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			if cut {
				n.isolate(podC)
			}
			n.setDelay(5 * time.Millisecond)
			alice, bob := n.join(podB, "alice", Caller), n.join(podC, "bob", Caller)
			if cut {
				n.await("each side has a call", func() bool { return len(n.pods[podB].started) == 1 && len(n.pods[podC].started) == 1 })
				n.heal(podC)
			}
			a, b := alice.admission(), bob.admission()
			if a.Session.ID != b.Session.ID || a.Existing == b.Existing || a.Granted == a.Existing || b.Granted == b.Existing {
				t.Fatalf("admitted as %+v and %+v, want one call that one of them started and talks in", a, b)
			}
			if b.Granted {
				alice, bob = bob, alice
			}
			alice.talkTo(bob)
			n.checkDropped(nil)
		})
	}
}

func TestTheTalkerOutlivesTheOwner(t *testing.T) {
	n := newNetwork(t)
	alice, bob := n.establish(podB, podC)
	alice.talkTo(bob)
	n.pods[podA].Close()
	n.isolate(podA)
	n.awaitOwner(podB)
	alice.talkTo(bob)
	alice.press(mcpt.Release)
	bob.expect(mcpt.Idle)
	bob.press(mcpt.Request)
	bob.expect(mcpt.Granted)
	bob.talkTo(alice)

	var last uint16
	for _, m := range bob.floorMessages() {
		if m.Has&mcpt.HasSequence != 0 {
			if m.Sequence <= last {
				t.Errorf("sequence number %d came after %d", m.Sequence, last)
			}
			last = m.Sequence
		}
	}
	n.checkDropped(nil)
}

func TestWrongSuspicionIsHarmless(t *testing.T) {
	n := newNetwork(t)
	alice, bob := n.establish(podA, podC)
	n.pods[podB].PeerDown(podA)
	n.pods[podB].PeerUp(podA)
	n.awaitOwner(podB)
	alice.talkTo(bob)
	alice.press(mcpt.Release)
	bob.expect(mcpt.Idle)
	n.checkDropped(nil)
}

func TestEmergencyThenHandOver(t *testing.T) {
	n := newNetwork(t)
	alice, bob := n.establish(podB, podC)
	n.locked(func() { n.level = Emergency })
	n.pods[podA].Reconfigure(group)
	n.await("bob is told that the call is an emergency", func() bool {
		return bob.messages[len(bob.messages)-1].Indicator&mcpt.Emergency != 0
	})
	n.pods[podC].Upgrade(group, Participant{Leg: "bob", MCPTTID: "bob", Level: Emergency})
	n.await("the upgrade is granted", func() bool { return n.admitted["bob"].Granted })
	alice.expect(mcpt.Revoke)
	bob.talkTo(alice)

	n.pods[podC].Release(group, "bob", podA)
	bob = n.join(podA, "bob", Member)
	bob.expect(mcpt.Granted)
	bob.talkTo(alice)
	n.pods[podA].Update(group, Participant{Leg: "bob", MCPTTID: "bob", ReceiveOnly: true})
	bob.expect(mcpt.Revoke)
	alice.expect(mcpt.Idle)
	n.checkDropped(nil)
}

func TestTwoCallsSideBySide(t *testing.T) {
	n := newNetwork(t)
	alice, bob := n.establish(podB, podC)
	southAlice := n.joinCall("south", podB, "alice in the south", Caller)
	southBob := n.joinCall("south", podC, "bob in the south", Caller)
	if southAlice.admission(); southBob.admission().Granted {
		southAlice, southBob = southBob, southAlice
	}
	southAlice.talkTo(southBob)
	alice.talkTo(bob)
}

func TestPrivateCallWithoutFloorControlOutlivesItsOwner(t *testing.T) {
	n := newNetwork(t)
	n.private = Private{On: true, Duplex: true}
	alice := n.join(podB, "alice", Caller)
	n.await("the callee's pod is told to invite", func() bool { return len(n.pods[podC].started) == 1 })
	bob := n.join(podC, "bob", Member)
	if a := bob.admission(); a.Session.Private != n.private {
		t.Errorf("admitted to %+v", a.Session)
	}
	alice.talkTo(bob)
	bob.talkTo(alice)
	n.isolate(podA)
	bob.talkTo(alice)
	alice.talkTo(bob)
	n.pods[podB].Leave(group, "alice")
	n.await("the call has ended", func() bool { return len(n.pods[podC].ended) == 1 })
	n.checkDropped(map[string]Reason{"bob": Released})
	if messages := append(alice.floorMessages(), bob.floorMessages()...); len(messages) > 0 {
		t.Errorf("floor messages were sent: %v", messages)
	}
}

func TestDispatcherHearsBothTalkersAcrossPods(t *testing.T) {
	n := newNetwork(t)
	alice, bob := n.establish(podB, podC)
	dispatcher, eve := n.join(podC, "dispatcher", Member), n.join(podC, "eve", Member)
	dispatcher.admission()
	eve.admission()
	dispatcher.participant.HearsOverridden, eve.participant.Level = true, Emergency
	n.pods[podC].Update(group, dispatcher.participant)
	n.pods[podC].Upgrade(group, eve.participant)
	eve.expect(mcpt.Granted)
	alice.talkTo(dispatcher)
	for _, listener := range []*radio{dispatcher, alice, bob} {
		eve.talkTo(listener)
	}
	n.locked(func() {
		for _, packet := range bob.heard {
			if talker := packet[11]; talker != 'e' { // the last byte of the SSRC
				t.Errorf("bob heard %c", talker)
			}
		}
	})
	eve.press(mcpt.Release)
	alice.talkTo(bob)
}
