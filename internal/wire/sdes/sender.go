package sdes

import (
	"crypto/rand"
	"encoding/binary"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

const (
	rtpHeaderSize                 = 12
	sequenceOffset, rtpSSRCOffset = 2, 8
	rtcpHeaderSize, rtcpSSRC      = 8, 4

	// MaxSources is how many SSRCs one key keeps state for. None can be forgotten, or its indices could be used again.
	MaxSources = 1024
	// lateWindow is how far a packet may be overtaken and still be sent in its place.
	lateWindow = 64
	// maxGap is the longest step that is passed on. A receiver loses its rollover counter at twice this.
	maxGap = 1 << 14
	// nearRollover is too late to start at: a receiver that missed the first packets would never find the counter.
	nearRollover = 0xff00
)

// sender encrypts under a key that it has made itself, so no two senders ever have the same.
type sender struct {
	crypto  Crypto
	context *srtp.Context // nil until the first packet, since most keys that are offered are not taken up
	sources map[uint32]*numbering
	last    uint32 // the SSRC that speaks for all beyond MaxSources
	rtp     rtp.Header
	rtcp    rtcp.Header
}

func newSender(tag uint32, suite Suite) *sender {
	material := make([]byte, ciphers[suite].key+ciphers[suite].salt)
	_, _ = rand.Read(material) // never fails
	return &sender{crypto: Crypto{Tag: tag, Suite: suite, Key: Key{material: string(material)}}}
}

func (s *sender) start() {
	if s.context == nil {
		s.context, s.sources = s.crypto.context(), map[uint32]*numbering{}
	}
}

func (s *sender) sealRTP(packet []byte) ([]byte, error) {
	if len(packet) < rtpHeaderSize {
		return nil, ErrUnauthentic
	}
	s.start()
	ssrc, sequence := binary.BigEndian.Uint32(packet[rtpSSRCOffset:]), binary.BigEndian.Uint16(packet[sequenceOffset:])
	n := s.sources[ssrc]
	switch {
	case n != nil:
	case len(s.sources) == MaxSources:
		n = s.sources[s.last]
		binary.BigEndian.PutUint32(packet[rtpSSRCOffset:], s.last)
	default:
		n = new(numbering)
		s.sources[ssrc], s.last = n, ssrc
	}
	index, fresh := n.next(sequence)
	if !fresh {
		return nil, ErrReplayed
	}
	binary.BigEndian.PutUint16(packet[sequenceOffset:], uint16(index))
	return s.context.EncryptRTP(packet, packet, &s.rtp)
}

func (s *sender) sealRTCP(packet []byte) ([]byte, error) {
	s.start()
	return s.context.EncryptRTCP(packet, packet, &s.rtcp)
}

// numbering gives one SSRC's packets indices that never repeat. A relay cannot just use the talkers' sequence numbers:
// they choose those, and their SSRCs too, and two packets under one index give away the key stream.
type numbering struct {
	sequence uint16 // the talker's, at highest
	highest  int64
	used     uint64 // bit n stands for highest-n; zero before the first packet
}

// next keeps the talker's steps, so that loss and reordering show, and closes up a jump.
func (n *numbering) next(sequence uint16) (index int64, fresh bool) {
	switch step := int64(int16(sequence - n.sequence)); {
	case n.used == 0:
		if n.highest, n.used = int64(sequence), 1; sequence >= nearRollover {
			n.highest -= maxGap
		}
	case step > maxGap || step <= -lateWindow:
		n.highest, n.used = n.highest+1, 1<<lateWindow-1
	case step > 0:
		n.highest, n.used = n.highest+step, n.used<<step|1
	default:
		fresh = n.used&(1<<-step) == 0 && n.highest+step >= 0
		n.used |= 1 << -step
		return n.highest + step, fresh
	}
	n.sequence = sequence
	return n.highest, true
}
