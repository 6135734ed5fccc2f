package radio

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// FrameTime is how long one frame of speech lasts.
const FrameTime = 20 * time.Millisecond

const (
	samplesPerFrame = 320
	burstGap        = time.Second // of silence, after which speech is a new burst even without the marker bit
	maxBursts       = 2           // heard at once
)

// Packet is an RTP packet of speech that a radio heard.
type Packet struct {
	Time      time.Time
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	Marker    bool
	DSCP      uint8 // with Config.ReadDSCP
	Multicast bool  // it came on a bearer first
	Frames    []amr.Frame
}

// burst is a talker's speech, by when it was last heard.
type burst struct {
	ssrc uint32
	last time.Time
}

// Say takes the floor, talks and releases it. In a duplex call it just talks.
func (c *Call) Say(ctx context.Context, frames []amr.Frame) error {
	if c.Status().Duplex {
		_, err := c.Transmit(ctx, frames)
		return err
	}
	if err := c.TakeFloor(ctx); err != nil {
		return err
	}
	if _, err := c.Talk(ctx, frames); err != nil {
		if ctx.Err() != nil {
			c.media.letGo()
		}
		return err
	}
	return c.ReleaseFloor(ctx)
}

// Talk sends frames in real time and tells how many it sent. The radio must have the floor, and stops when it loses
// it: with ErrRevoked if the server took it, or ErrNoFloor if it was released. A duplex call needs no floor.
func (c *Call) Talk(ctx context.Context, frames []amr.Frame) (int, error) {
	if c.Status().Duplex {
		return c.Transmit(ctx, frames)
	}
	c.media.mu.Lock()
	grant := c.media.grant
	c.media.mu.Unlock()
	if grant == nil {
		return 0, ErrNoFloor
	}
	return c.media.play(ctx, grant.over, frames)
}

// Transmit is Talk without regard to the floor, as a faulty radio would do it.
func (c *Call) Transmit(ctx context.Context, frames []amr.Frame) (int, error) {
	return c.media.play(ctx, c.life, frames)
}

// play returns when the last frame has had its time, so that a Floor Release does not overtake it.
func (m *media) play(ctx, leave context.Context, frames []amr.Frame) (int, error) {
	ctx, stop := within(ctx, leave)
	defer stop()
	start := time.Now()
	timestamp := m.clock(start)
	var payload []byte
	for i, frame := range frames {
		m.mu.Lock()
		err := context.Cause(leave) // Under the lock, so that no frame follows our own Floor Release.
		if err == nil {
			payload = amr.AppendPayload(payload[:0], m.remote.Audio.OctetAligned, frame)
			err = m.sendRTP(payload, timestamp+uint32(i)*samplesPerFrame, i == 0)
		}
		m.mu.Unlock()
		if err != nil {
			return i, err
		}
		if err := pause(ctx, time.Until(start.Add(time.Duration(i+1)*FrameTime))); err != nil {
			return i + 1, err
		}
	}
	return len(frames), nil
}

// clock gives the RTP timestamp of a moment. It runs on between bursts.
func (m *media) clock(t time.Time) uint32 {
	return uint32(t.Sub(m.call.since)/FrameTime) * samplesPerFrame
}

func (m *media) sendRTP(payload []byte, timestamp uint32, marker bool) error {
	m.next.SequenceNumber++
	m.next.PayloadType, m.next.Timestamp, m.next.Marker = m.remote.Audio.PayloadType, timestamp, marker
	packet, err := (&rtp.Packet{Header: m.next, Payload: payload}).Marshal()
	if err != nil {
		return err
	}
	return m.write(m.audio, packet, m.remote.Audio.Addr)
}

// receiveSpeech takes the format of the bearer that the packet came on, or nil.
func (m *media) receiveSpeech(datagram []byte, at time.Time, dscp uint8, bearer *sdp.Audio) {
	var p rtp.Packet
	isRTCP := len(datagram) > 1 && datagram[1] >= 192 && datagram[1] <= 223 // RFC 5761
	if isRTCP || p.Unmarshal(datagram) != nil || len(p.Payload) == 0 {
		return
	}
	r := m.call.radio
	packet, err := m.hear(&p, at, dscp, bearer)
	if err != nil {
		r.fail(m.call, fmt.Errorf("speech: %w", err))
	} else if r.cfg.OnSpeech != nil && packet.Frames != nil {
		r.cfg.OnSpeech(m.call, packet)
	}
}

// hear gives a packet without frames for one that the radio has had already, or sent itself.
func (m *media) hear(p *rtp.Packet, at time.Time, dscp uint8, bearer *sdp.Audio) (Packet, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	payloadType, octetAligned := m.receiveType, m.remote.Audio.OctetAligned
	if bearer != nil {
		payloadType, octetAligned = bearer.PayloadType, bearer.OctetAligned
	}
	if p.PayloadType != payloadType {
		return Packet{}, fmt.Errorf("payload type %d where %d was agreed", p.PayloadType, payloadType)
	}
	if bearer != nil && p.SSRC == m.next.SSRC || m.seen.speech(p.Header) {
		return Packet{}, nil
	}
	frames, err := amr.ParsePayload(p.Payload, octetAligned)
	if err != nil {
		return Packet{}, err
	}
	packet := Packet{Time: at, SSRC: p.SSRC, Sequence: p.SequenceNumber, Timestamp: p.Timestamp, Marker: p.Marker, DSCP: dscp, Frames: frames}
	packet.Multicast = bearer != nil
	r := m.call.radio
	if r.cfg.OnSpeech == nil {
		m.heard = appendBounded(m.heard, packet, MaxHeard)
		m.arrived.raise()
	}
	if m.beginsBurst(packet) {
		r.log.add(Event{Kind: Speech, Time: at, Call: m.call, SSRC: p.SSRC, Text: fmt.Sprintf("ssrc=%x", p.SSRC)})
	}
	return packet, nil
}

func (m *media) beginsBurst(p Packet) bool {
	i := slices.IndexFunc(m.bursts, func(b burst) bool { return b.ssrc == p.SSRC })
	begins := i < 0 || p.Marker || p.Time.Sub(m.bursts[i].last) > burstGap
	if i >= 0 {
		m.bursts = slices.Delete(m.bursts, i, i+1)
	}
	m.bursts = appendBounded(m.bursts, burst{p.SSRC, p.Time}, maxBursts)
	return begins
}

// Packets gives the speech heard in the call, in the order of arrival.
func (c *Call) Packets() []Packet {
	c.media.mu.Lock()
	defer c.media.mu.Unlock()
	return slices.Clone(c.media.heard)
}

// Heard gives the frames of Packets.
func (c *Call) Heard() []amr.Frame { return framesOf(c.Packets()) }

// Streams gives the frames of Packets by SSRC, which tells the talkers of a dual floor apart.
func (c *Call) Streams() map[uint32][]amr.Frame { return streamsOf(c.Packets()) }

func streamsOf(packets []Packet) map[uint32][]amr.Frame {
	streams := map[uint32][]amr.Frame{}
	for _, p := range packets {
		streams[p.SSRC] = append(streams[p.SSRC], p.Frames...)
	}
	return streams
}

func framesOf(packets []Packet) []amr.Frame {
	frames := make([]amr.Frame, 0, len(packets))
	for _, p := range packets {
		frames = append(frames, p.Frames...)
	}
	return frames
}

// Hear waits until the call has carried exactly these frames, in order and with none between them but those of
// another stream. Once the call has moved a repeat does not count, since both servers send for a moment.
func (c *Call) Hear(ctx context.Context, want []amr.Frame) error {
	ctx, stop := within(ctx, c.life)
	defer stop()
	m := c.media
	m.mu.Lock()
	defer m.mu.Unlock()
	for {
		packets := m.heard
		if slices.ContainsFunc(m.former, func(f formerAddress) bool { return f.addr.IsValid() }) {
			packets = withoutRepeats(packets)
		}
		heard := framesOf(packets)
		run := longestPrefix(heard, want)
		for _, stream := range streamsOf(packets) {
			run = max(run, longestPrefix(stream, want))
		}
		if run == len(want) {
			return nil
		}
		if ctx.Err() != nil {
			return fmt.Errorf("%s heard the first %d of %d frames, among %d: %w",
				c.radio.cfg.ID, run, len(want), len(heard), context.Cause(ctx))
		}
		m.arrived.wait(ctx, &m.mu)
	}
}

// longestPrefix tells how much of the beginning of want occurs in heard.
func longestPrefix(heard, want []amr.Frame) int {
	longest := 0
	for start := range heard {
		n := 0
		for n < len(want) && start+n < len(heard) && SameFrame(heard[start+n], want[n]) {
			n++
		}
		longest = max(longest, n)
	}
	return longest
}

// SameFrame compares two frames.
func SameFrame(a, b amr.Frame) bool {
	return a.Type == b.Type && a.Good == b.Good && bytes.Equal(a.Speech, b.Speech)
}
