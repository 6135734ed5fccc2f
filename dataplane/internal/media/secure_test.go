package media

import (
	"bytes"
	"net"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
)

// keyedRadio has SRTP and SRTCP.
type keyedRadio struct {
	*radio
	audioKeys, floorKeys *sdes.Stream
}

// offered is a radio that has answered the server's offer of keys. The leg has yet to get that answer.
func (r *rig) offered(peer Peer) keyedRadio {
	d := keyedRadio{r.dial(peer), new(sdes.Stream), new(sdes.Stream)}
	audio, floor := d.Propose()
	d.audioKeys.Take(audio)
	d.floorKeys.Take(floor)
	d.sdp.AudioKeys, d.sdp.FloorKeys = d.audioKeys.Answer(), d.floorKeys.Answer()
	return d
}

func (r *rig) joinKeyed(peer Peer, edits ...func(*Remote)) keyedRadio {
	d := r.offered(peer)
	r.admit(d.radio, edits...)
	return d
}

func must(packet []byte, err error) []byte {
	if err != nil {
		panic(err)
	}
	return packet
}

func (d keyedRadio) speech(n uint16) []byte {
	return must(d.audioKeys.SealRTP(marshal(packet(d.sdp, radioSSRC, n))))
}

func (d keyedRadio) message(t mcpt.Type) []byte {
	return must(d.floorKeys.SealRTCP(mcpt.Message{Type: t}.Append(nil)))
}

func (d *radio) read(conn *net.UDPConn) []byte {
	d.t.Helper()
	buf := make([]byte, 2*maxDatagram)
	_ = conn.SetReadDeadline(time.Now().Add(testkit.Patience))
	n, err := conn.Read(buf)
	if err != nil {
		d.t.Fatal(err)
	}
	return buf[:n]
}

func (d keyedRadio) hears(n uint16) {
	d.t.Helper()
	if got, err := d.audioKeys.OpenRTP(nil, d.read(d.voice)); !bytes.Equal(got, marshal(packet(d.sdp, grantSSRC, n))) {
		d.t.Fatalf("%s heard %x, %v; want packet %d", d.peer.Device, got, err, n)
	}
}

func (d keyedRadio) gets(want mcpt.Message) {
	d.t.Helper()
	want.SSRC = d.relay.ssrc
	if got, err := d.floorKeys.OpenRTCP(nil, d.read(d.ctrl)); !bytes.Equal(got, want.Append(nil)) {
		d.t.Fatalf("%s got %x, %v; want %v", d.peer.Device, got, err, want)
	}
}

func sharingPods(t *testing.T) (near, far *rig) {
	far = onePort(t)
	near = newRig(t, Config{SendVoice: func(_ []pod.ID, frame []byte) { far.relay.ReceiveVoice(frame) }})
	near.relay.unopened = near.relay.unopened[:1]
	near.SetPods([]pod.ID{"far"})
	return near, far
}

func TestEachLegHasItsOwnKeyAndPacking(t *testing.T) {
	near, far := sharingPods(t)
	a, b := near.joinKeyed(Peer{Device: "a", IP: loopback}), near.join("b", aligned)
	c := far.joinKeyed(Peer{Device: "c", IP: loopback}, aligned)
	request := a.message(mcpt.Request)
	a.sendFloor(request)
	a.sendFloor(request)
	a.press(mcpt.Release)
	c.message(mcpt.Release)
	a.sendFloor(c.message(mcpt.Release)) // under another key, with an index that is still to come
	a.sendFloor(a.message(mcpt.QueuePositionRequest))
	near.expect("a Request", "a "+mcpt.QueuePositionRequest.String())

	near.grant(1, "a")
	first := a.speech(1)
	a.sendAudio(first)
	a.sendAudio(first)
	a.say(2)
	a.sendAudio(a.speech(3))
	b.hears(1, 3)
	c.hears(1)
	c.hears(3)
	near.dropped("replayed", 2)
	near.dropped("unauthenticated", 3)
	near.Broadcast(idle(1))
	a.gets(idle(1))
	b.gets(idle(1))
}

func TestPlainTalkerCannotMakeAnIndexRepeat(t *testing.T) {
	r := onePort(t)
	a, b := r.join("a"), r.joinKeyed(Peer{Device: "b", IP: loopback})
	r.grant(1, "a")
	a.say(1, 1, 2)
	b.hears(1)
	b.hears(2)
	r.dropped("replayed", 1)
}

func TestOnlyAuthenticPacketsTeachAnAddress(t *testing.T) {
	r := onePort(t)
	a := r.joinKeyed(Peer{Device: "a", IP: loopback, NAT: true}, private)
	neighbour := a.stranger()
	neighbour.press(mcpt.Request)
	neighbour.say(1)
	r.dropped("unauthenticated", 2)

	ack, keepAlive := a.message(mcpt.Ack), a.speech(1)
	a.sendFloor(ack)
	r.expect("a learnt")
	a.sendAudio(keepAlive)
	r.expect("a media 11111111")
	neighbour.sendFloor(ack)
	neighbour.sendAudio(keepAlive)
	r.dropped("unknown_source", 1) // SRTCP does not even look like a floor message
	r.play(1)
	r.Broadcast(idle(1))
	a.hears(1)
	a.gets(idle(1))
}

func TestKeysTellNeighboursApart(t *testing.T) {
	r := onePort(t)
	a, b := r.joinKeyed(Peer{Device: "a", IP: loopback}, private), r.joinKeyed(Peer{Device: "b", IP: loopback}, private)
	r.join("squatter", func(sdp *Remote) { sdp.Floor = address(a.ctrl) })
	b.sendFloor(b.message(mcpt.Request))
	a.sendFloor(a.message(mcpt.Request))
	r.expect("b learnt", "b Request", "a learnt", "a Request")
	r.Send("squatter", idle(1))
	r.Send("a", idle(2))
	a.gets(idle(2))
}

func TestPlainFloorControlDoesNotMoveEncryptedSpeech(t *testing.T) {
	r := onePort(t)
	a := r.joinKeyed(Peer{Device: "a", IP: loopback}, func(sdp *Remote) { sdp.FloorKeys = sdes.Keying{} })
	mapped := a
	mapped.radio = a.stranger()
	mapped.sendAudio(a.speech(1))
	r.expect("a media 11111111")
	a.press(mcpt.Request)
	r.expect("a Request")
	r.play(1)
	mapped.hears(1)
}

func TestPacketThatOvertakesItsKeyIsLearntFrom(t *testing.T) {
	r := onePort(t)
	a := r.offered(Peer{Device: "a", IP: loopback, NAT: true})
	a.sendAudio(a.speech(1))
	a.stranger().say(1)
	r.dropped("unknown_source", 2)
	r.admit(a.radio, private)
	r.play(1)
	a.hears(1)
}

func TestAdoptedLegIsSilentUntilItHasKeys(t *testing.T) {
	r := onePort(t)
	left := sdes.Keying{Crypto: sdes.Crypto{Tag: 1, Suite: sdes.AES128CM}}
	a := r.join("a", func(sdp *Remote) { sdp.AudioKeys, sdp.FloorKeys = left, left })
	r.play(1)
	r.Broadcast(idle(1))
	a.press(mcpt.Request)
	r.dropped("no_key", 2)
	r.dropped("unauthenticated", 1)
	if a.Close(); a.ports.audioBook.keyed.Load()+a.ports.floorBook.keyed.Load() != 0 {
		t.Error("plain legs would go on paying for it")
	}
}

func TestWithheldLegLearnsNothing(t *testing.T) {
	r := onePort(t)
	a := r.join("a")
	a.Withhold(true)
	r.play(1)
	r.Broadcast(mcpt.Message{Type: mcpt.Taken, Has: mcpt.HasGrantedParty | mcpt.HasAudioSSRC, GrantedParty: "sip:b@example.org"})
	a.gets(mcpt.Message{Type: mcpt.Taken})
	a.Withhold(false)
	r.play(2)
	a.hears(2)
}

func endToEnd(sdp *Remote) { sdp.EndToEnd = true }

func TestEndToEndSpeechPassesUntouchedAndOnlyToItsKind(t *testing.T) {
	near, far := sharingPods(t)
	a, b, c := near.join("a", endToEnd), near.join("b"), far.join("c", endToEnd, aligned, func(sdp *Remote) { sdp.PayloadType = 100 })
	// It has padding, whose count only the other radios can read.
	sealed := func(n byte) []byte {
		return append([]byte{0xa0, payloadType, 0, n, 0, 0, 0, 0, 1, 2, 3, 4}, bytes.Repeat([]byte{0xff}, 60)...)
	}
	a.sendAudio(sealed(1)[:rtpHeaderSize+28])
	near.dropped("keep_alive", 1)
	a.sendAudio(sealed(2))
	near.dropped("not_holder", 1)
	near.grant(1, "a")
	a.sendAudio(sealed(3))
	c.reads(c.voice, c.ports.audio.port, sealed(3))

	near.grant(2, "b")
	b.say(4)
	b.sendAudio(sealed(5))
	near.dropped("malformed", 1)
	near.dropped("other_encryption", 2)
	far.dropped("other_encryption", 1)
}
