package load

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
)

// FrameTime is the speech in one packet.
const FrameTime = 20 * time.Millisecond

// Each packet is one frame of AMR-WB at 12.65 kbit/s, whose first bits are a mark and the time of its sending.
const (
	rtpHeader, samplesPerFrame = 12, 320
	speechMode, speechBytes    = 2, 32
	mark                       = 0x4c6f6164
)

var be = binary.BigEndian

// Heard is what a radio has had of a call's speech.
type Heard struct {
	Packets     int // a packet that comes twice running counts once
	First, Last time.Time
	// FirstSent is when the first packet left its talker, if that is one of a fleet.
	FirstSent time.Time
}

type speechState struct {
	sequence  uint16
	heard     Heard
	lastStamp uint64
	first     chan struct{} // nil until somebody waits
}

// appendRTP begins the next packet. It needs the lock.
func (c *Call) appendRTP(b []byte, first bool) []byte {
	kind := c.remote.Audio.PayloadType
	if first {
		kind |= 0x80
	}
	c.speech.sequence++
	b = be.AppendUint16(append(b, 0x80, kind), c.speech.sequence)
	return be.AppendUint32(be.AppendUint32(b, uint32(time.Since(c.Began).Round(FrameTime)/FrameTime)*samplesPerFrame), c.ssrc)
}

// Talk sends so many packets, 50 a second, while the radio has the floor. It gives how many it sent.
func (c *Call) Talk(ctx context.Context, packets int) (sent int, err error) {
	return c.talk(ctx, packets, func(time.Time) {})
}

func (c *Call) talk(ctx context.Context, packets int, note func(sent time.Time)) (sent int, err error) {
	r := c.Radio
	speech, packet := make([]byte, speechBytes), make([]byte, 0, 64)
	be.PutUint32(speech, mark)
	due, timer := time.Now(), time.NewTimer(FrameTime)
	defer timer.Stop()
	for ; sent < packets; sent++ {
		if sent > 0 {
			due = due.Add(FrameTime)
			timer.Reset(time.Until(due))
			select {
			case <-timer.C:
			case <-c.ended:
				return sent, ErrCallEnded
			case <-ctx.Done():
				return sent, ctx.Err()
			}
		}
		r.mu.Lock()
		held, audio, socket := c.floor.held, c.remote.Audio, r.audio
		packet = c.appendRTP(packet[:0], sent == 0)
		if r.mu.Unlock(); !held {
			return sent, ErrNoFloor
		}
		now := time.Now()
		be.PutUint64(speech[4:], uint64(now.UnixNano()))
		packet = amr.AppendPayload(packet, audio.OctetAligned, amr.Frame{Type: speechMode, Good: true, Speech: speech})
		socket.send(r.ip, audio.Addr, packet, 0)
		r.fleet.Lag.Add(now.Sub(due))
		r.fleet.spoken.Add(1)
		note(now)
	}
	return sent, nil
}

// stampOf gives the time that Talk put in a payload, or 0 for other speech.
func stampOf(payload []byte, octetAligned bool) uint64 {
	if len(payload) <= speechBytes {
		return 0
	}
	// The frame begins after 16 bits, or else after 10.
	head, stamp := be.Uint32(payload[2:]), be.Uint64(payload[6:])
	if !octetAligned {
		head, stamp = uint32(be.Uint64(payload[1:])>>30), be.Uint64(payload[5:])<<2|uint64(payload[13]>>6)
	}
	if head != mark {
		return 0
	}
	return stamp
}

func (r *Radio) onSpeech(d datagram) {
	if len(d.data) <= rtpHeader {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	c := r.callFrom(d.from)
	if c == nil || d.arrived.Before(c.Began) { // it is left from an earlier call
		return
	}
	s, stamp := &c.speech, stampOf(d.data[rtpHeader:], c.remote.Audio.OctetAligned)
	if stamp != 0 && stamp == s.lastStamp {
		return
	}
	if s.lastStamp = stamp; stamp != 0 {
		r.fleet.MouthToEar.Add(time.Duration(d.arrived.UnixNano() - int64(stamp)))
	}
	r.fleet.heard.Add(1)
	s.heard.Last = d.arrived
	if s.heard.Packets++; s.heard.Packets == 1 {
		if stamp != 0 {
			s.heard.FirstSent = time.Unix(0, int64(stamp))
		}
		if s.heard.First = d.arrived; s.first != nil {
			close(s.first)
		}
	}
}

// Heard gives what has been read so far. That may be a few milliseconds behind what has arrived; the times are not.
func (c *Call) Heard() Heard {
	c.Radio.mu.Lock()
	defer c.Radio.mu.Unlock()
	return c.speech.heard
}

// AwaitSpeech gives the arrival of the call's first packet of speech.
func (c *Call) AwaitSpeech(ctx context.Context) (time.Time, error) {
	c.Radio.mu.Lock()
	if c.speech.first == nil {
		c.speech.first = make(chan struct{})
	}
	heard, first := c.speech.heard, c.speech.first
	if c.Radio.mu.Unlock(); heard.Packets > 0 {
		return heard.First, nil
	}
	select {
	case <-first:
		return c.Heard().First, nil
	case <-c.ended:
		return time.Time{}, ErrCallEnded
	case <-ctx.Done():
		return time.Time{}, ctx.Err()
	}
}
