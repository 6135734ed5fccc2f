package media

import (
	"encoding/binary"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

// Rights are what a leg may do in its session, whoever has the floor. The zero value is an ordinary participant's.
type Rights struct {
	ReceiveOnly     bool   // its Floor Taken says that it may not request the floor
	HearsOverridden bool   // it gets an overridden talker's voice as well as the holder's
	Duplex          bool   // it needs no grant to be heard
	SSRC            uint32 // of its voice, with Duplex
}

// SetRights applies from the next packet on, until the leg leaves the session.
func (s *Session) SetRights(id string, rights Rights) {
	s.relay.change(func() {
		if leg := s.legs[id]; leg != nil && leg.rights != rights {
			leg.rights = rights
			s.roster.Store(nil)
		}
	})
}

// audience is who gets a packet of voice.
type audience struct {
	holder, overridden string // the talkers, where known
	onBearer           bool   // those who listen to a subchannel have it from there
}

func (a audience) includes(m *member, v voice) bool {
	switch {
	case !m.listen || m.id == a.holder || a.onBearer && m.onBearer:
		return false
	case v.kind == overriddenVoice:
		return m.rights.HearsOverridden && m.id != a.overridden
	case v.kind == duplexVoice && a.holder == "": // from another pod, which the talker may just have left for this one
		return m.rights.SSRC != binary.BigEndian.Uint32(v.packet[rtpSSRCOffset:])
	}
	return true
}

// hasSpeech reports whether a payload's table of contents (RFC 4867 sections 4.3.2 and 4.4.2) lists more than comfort
// noise and empty frames.
func hasSpeech(payload []byte, octetAligned bool) bool {
	at, step := 4, 6 // in bits
	if octetAligned {
		at, step = 8, 8
	}
	for more := true; more && at/8+2 <= len(payload); at += step {
		entry := binary.BigEndian.Uint16(payload[at/8:]) << (at % 8)
		if frameType := entry >> 11 & 0xf; frameType < amr.Silence {
			return true
		}
		more = entry>>15 != 0
	}
	return false
}
