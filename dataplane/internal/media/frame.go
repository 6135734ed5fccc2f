package media

import "encoding/binary"

// frame is one packet of voice between pods. Its slices point into the bytes that it was read from.
//
//	byte 0       frameVersion
//	byte 1       flags
//	bytes 2-9    the owner's term
//	bytes 10-17  the grant's number
//	then         the owner and the call, each after its length as a varint
//	then         RTP with a bare header and the grant's SSRC, or with flagEndToEnd the talker's own packet
type frame struct {
	term, number uint64
	owner, call  []byte
	voice        voice
}

const (
	frameVersion     = 1
	frameFixedSize   = 18
	flagOctetAligned = 0x01
	kindShift        = 1 // the two flags above that one are the voiceKind
	// flagEndToEnd makes a kind that an older pod drops, where it would otherwise rewrite the packet.
	flagEndToEnd = 0x80
)

func appendFrame(buf []byte, call string, g Grant, v voice) []byte {
	flags := byte(v.kind) << kindShift
	if v.octetAligned {
		flags |= flagOctetAligned
	}
	if v.endToEnd {
		flags |= flagEndToEnd
	}
	buf = append(buf, frameVersion, flags)
	buf = binary.BigEndian.AppendUint64(buf, g.Term.N)
	buf = binary.BigEndian.AppendUint64(buf, g.Number)
	buf = appendText(appendText(buf, string(g.Term.Pod)), call)
	return append(buf, v.packet...)
}

func parseFrame(b []byte) (f frame, ok bool) {
	if len(b) < frameFixedSize || b[0] != frameVersion {
		return frame{}, false
	}
	f.voice.octetAligned, f.voice.kind = b[1]&flagOctetAligned != 0, voiceKind(b[1]&^flagEndToEnd>>kindShift)
	f.voice.endToEnd = b[1]&flagEndToEnd != 0
	f.term, f.number = binary.BigEndian.Uint64(b[2:]), binary.BigEndian.Uint64(b[10:])
	f.owner, b = cutText(b[frameFixedSize:])
	f.call, f.voice.packet = cutText(b)
	size := len(f.voice.packet)
	return f, f.voice.kind <= duplexVoice && rtpHeaderSize < size && size <= maxDatagram && (f.voice.endToEnd || f.voice.packet[0] == rtpBareFirstByte)
}

func appendText(buf []byte, text string) []byte {
	return append(binary.AppendUvarint(buf, uint64(len(text))), text...)
}

// cutText undoes appendText. Nothing is left of b if it is too short.
func cutText(b []byte) (text, rest []byte) {
	size, n := binary.Uvarint(b)
	if n <= 0 || size > uint64(len(b)-n) {
		return nil, nil
	}
	return b[n : n+int(size)], b[n+int(size):]
}
