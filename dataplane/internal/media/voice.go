package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

const (
	rtpVersion       = 2
	rtpHeaderSize    = 12
	rtpBareFirstByte = rtpVersion << 6 // no padding, extension or CSRC
	rtpMarker        = 0x80            // shares the second byte with the payload type
	rtpSSRCOffset    = 8

	// noSpeechSize is the size of a payload that holds one frame of no data, in either packing.
	noSpeechSize = 2
	// reportInterval is the least time between two calls of Handler.Media for one leg and grant.
	reportInterval = 250 * time.Millisecond
)

// voice is a packet on its way to listeners: RTP with a bare header, or with endToEnd just as it came.
type voice struct {
	packet       []byte
	octetAligned bool
	kind         voiceKind
	endToEnd     bool
}

// voiceKind is the right by which a packet passes.
type voiceKind uint8

const (
	holderVoice voiceKind = iota
	overriddenVoice
	duplexVoice
)

// voiceReader takes the packets of one audio port, one at a time, and reuses its memory for each.
type voiceReader struct {
	relay  *Relay
	book   *addressBook
	whole  []byte // the packet, without the leg's own encryption
	parsed rtp.Packet
	opened [maxDatagram]byte
	bare   [maxDatagram]byte
	frame  []byte
}

func newVoiceReader(r *Relay, ports *portSet) *voiceReader {
	return &voiceReader{relay: r, book: ports.audioBook}
}

func (v *voiceReader) receive(datagram []byte, source netip.AddrPort) {
	now := time.Now()
	if from, ok := v.read(datagram, source, now); ok {
		if why := v.relayFrom(from, now); why != notDropped {
			v.relay.metrics.drop(why)
		}
	}
}

// read decrypts and parses a packet, and finds its leg. It counts what it drops.
func (v *voiceReader) read(datagram []byte, source netip.AddrPort, now time.Time) (from sender, ok bool) {
	metrics, p := v.relay.metrics, &v.parsed
	if isRTCP(datagram) {
		metrics.drop(dropRTCP)
		return from, false
	}
	if metrics.voice.received.Inc(); v.relay.stale() {
		return from, false
	}
	var proven *path
	if v.whole, proven = v.relay.unseal(v.book, source, datagram, v.opened[:0]); v.whole == nil {
		return from, false
	}
	size, err := p.Header.Unmarshal(v.whole)
	if err != nil || p.Version != rtpVersion {
		metrics.drop(dropMalformed)
		return from, false
	}
	// The count of padding is the last byte, unless the packet is encrypted end to end. So only the leg can tell.
	unpadded := p.Padding && p.Unmarshal(v.whole) == nil
	if !unpadded {
		p.Payload = v.whole[size:]
	}
	from, ok = v.relay.identify(v.book, arrival{source, p.PayloadType, proven, p.Padding && !unpadded}, now)
	switch {
	case !ok:
	case from.format.endToEnd:
		p.Payload = v.whole[size:]
	case p.Padding && !unpadded:
		metrics.drop(dropMalformed)
		return from, false
	}
	return from, ok
}

// outgoing is the packet that was read, as it goes to listeners.
func (v *voiceReader) outgoing(from sender, kind voiceKind, ssrc uint32) voice {
	if from.format.endToEnd {
		return voice{packet: v.whole, kind: kind, endToEnd: true}
	}
	p := &v.parsed
	bare := rtp.Packet{Payload: p.Payload, Header: rtp.Header{
		Version: rtpVersion, Marker: p.Marker, PayloadType: p.PayloadType,
		SequenceNumber: p.SequenceNumber, Timestamp: p.Timestamp, SSRC: ssrc,
	}}
	size, _ := bare.MarshalTo(v.bare[:]) // it is no longer than it came
	return voice{packet: v.bare[:size], octetAligned: from.format.octetAligned, kind: kind}
}

// isRTCP tells RTCP from RTP on a shared port (RFC 5761 section 4).
func isRTCP(datagram []byte) bool {
	return len(datagram) >= 2 && datagram[0]>>6 == rtpVersion && 192 <= datagram[1] && datagram[1] <= 223
}

func (v *voiceReader) relayFrom(from sender, now time.Time) dropReason {
	p := &v.parsed
	if !from.format.carries(p.PayloadType) {
		return dropPayloadType
	}
	if from.rights.Duplex {
		return v.relayDuplex(from, now)
	}
	grant, why := from.session.gate.admitLeg(from.id, now)
	// A listener behind NAT has to send something in order to hear. That is no attempt to talk.
	silent := len(p.Payload) <= noSpeechSize || from.format.endToEnd && !from.leg.pace.isSpeech(p.Payload, now)
	if len(p.Payload) == 0 || why != notDropped && silent {
		return dropKeepAlive
	}
	if why == notDropped {
		why = v.forward(from, grant, now)
	}
	// A radio without floor control cannot be told to stop, so its voice is no offence.
	if from.hasFloor || grant.Holder != "" {
		v.report(from, grant, now)
	}
	return why
}

func (v *voiceReader) relayDuplex(from sender, now time.Time) dropReason {
	payload := v.parsed.Payload
	if len(payload) == 0 {
		return dropKeepAlive
	}
	why := v.forward(from, Grant{Holder: from.id, SSRC: from.rights.SSRC}, now)
	if sealed := from.format.endToEnd; sealed && from.leg.pace.isSpeech(payload, now) || !sealed && hasSpeech(payload, from.format.octetAligned) {
		v.report(from, Grant{}, now)
	}
	return why
}

func (v *voiceReader) report(from sender, grant Grant, now time.Time) {
	if from.leg.reported.due(grant, now) {
		from.session.handler.Media(from.id, v.parsed.SSRC)
	}
}

func (v *voiceReader) forward(from sender, grant Grant, now time.Time) dropReason {
	if !from.leg.voiceRate.AllowN(now, 1) {
		return dropRateLimit
	}
	s := from.session
	kind, ssrc := holderVoice, grant.SSRC
	switch {
	case from.rights.Duplex:
		kind = duplexVoice
	case from.id != grant.Holder:
		kind, ssrc = overriddenVoice, grant.OverriddenSSRC
	}
	out := v.outgoing(from, kind, ssrc)
	if pods := *s.pods.Load(); len(pods) > 0 { // first, so that the other pods copy while this one does
		v.frame = appendFrame(v.frame[:0], s.call, grant, out)
		v.relay.sendVoice(pods, v.frame)
		v.relay.metrics.mesh.sent.Add(float64(len(pods)))
	}
	if kind == holderVoice {
		v.relay.voiceOnBearers(s.call, out)
	}
	s.fanOut(delivery{out, audience{holder: grant.Holder, overridden: grant.Overridden}, now, &v.relay.metrics.fromRadio})
	return notDropped
}

// report is a leg's last call of Handler.Media.
type report struct {
	grant stamp
	at    time.Time
}

// due reports whether to call again, and notes it. The grant is zero unless the leg holds the floor.
func (r *report) due(grant Grant, now time.Time) bool {
	first := grant.Holder != "" && grant.stamp() != r.grant
	if !first && now.Sub(r.at) < reportInterval {
		return false
	}
	*r = report{grant.stamp(), now}
	return true
}

// ReceiveVoice copies another pod's frame, already authenticated, to the call's listeners. It does not keep the frame.
func (r *Relay) ReceiveVoice(data []byte) {
	if r.metrics.mesh.received.Inc(); r.stale() {
		return
	}
	f, ok := parseFrame(data)
	if !ok {
		r.metrics.drop(dropMalformed)
		return
	}
	r.mu.RLock()
	s := r.sessions[string(f.call)]
	r.mu.RUnlock()
	if s == nil {
		r.metrics.drop(dropNoCall)
		return
	}
	now := time.Now()
	to, ok := s.gate.admitFrame(&f, now)
	if !ok {
		r.metrics.drop(dropStaleGrant)
		return
	}
	s.fanOut(delivery{f.voice, to, now, &r.metrics.fromPod})
}
