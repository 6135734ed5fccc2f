package interop

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// media is a peer's sockets for speech and floor control.
type media struct {
	audio, floor *channel
	// floorParameters go in its SDP.
	floorParameters string
}

type channel struct {
	site   *site
	conn   *net.UDPConn
	server netip.AddrPort
	inbox  *inbox[[]byte]
}

func (s *site) newMediaAt(ip string) *media {
	open := func() *channel {
		c := &channel{site: s, conn: s.listen(ip), inbox: newInbox[[]byte]()}
		go readDatagrams(c.conn, func(data []byte, _ netip.AddrPort) { c.inbox.put(data) })
		return c
	}
	return &media{audio: open(), floor: open(), floorParameters: "mc_queueing;mc_priority=100"}
}

func (c *channel) port() string { return fmt.Sprint(c.conn.LocalAddr().(*net.UDPAddr).Port) }

func (c *channel) send(datagram []byte) {
	if _, err := c.conn.WriteToUDPAddrPort(datagram, c.server); err != nil {
		c.site.Error(err)
	}
}

// sdp serves as an offer and as an answer.
func (m *media) sdp(moreFloorParameters string) part {
	return part{typeSDP, strings.Join([]string{
		"v=0", "o=- 1 1 IN IP4 " + loopback, "s=-", "c=IN IP4 " + loopback, "t=0 0",
		"m=audio " + m.audio.port() + " RTP/AVP 96", "i=speech", "a=rtpmap:96 AMR-WB/16000",
		"m=application " + m.floor.port() + " udp MCPTT", "a=fmtp:MCPTT " + m.floorParameters + moreFloorParameters, "",
	}, "\r\n")}
}

// Floor control messages with no fields (TS 24.380 8.2).
var (
	floorRequest         = []byte("\x80\xcc\x00\x02\x00\x00\x00\x01MCPT")
	floorRelease         = []byte("\x94\xcc\x00\x02\x00\x00\x00\x01MCPT") // asks for a Floor Ack
	queuePositionRequest = []byte("\x88\xcc\x00\x02\x00\x00\x00\x01MCPT")
)

const rtpHeader = 12

// speech is an RTP packet with one bandwidth-efficient frame of AMR-WB mode 0 (RFC 4867 4.3).
func speech(n uint16) []byte {
	packet := binary.BigEndian.AppendUint16([]byte{0x80, 96}, n)
	packet = binary.BigEndian.AppendUint32(packet, uint32(n)*320)
	packet = binary.BigEndian.AppendUint32(packet, 1)
	return append(append(packet, 0xf0, 0x40), make([]byte, 16)...)
}

// talk sends speech until it is stopped, so that the floor is kept however slowly a test runs.
func (m *media) talk() (stop func()) {
	var talking sync.WaitGroup
	done := make(chan struct{})
	talking.Go(func() {
		for n := uint16(0); ; n++ {
			m.audio.send(speech(n))
			select {
			case <-done:
				return
			case <-time.After(radio.FrameTime):
			}
		}
	})
	stop = sync.OnceFunc(func() {
		close(done)
		talking.Wait()
	})
	m.audio.site.Cleanup(stop)
	return stop
}

// hear has a radio talk, and gives the packet that comes of it. The talker waits for the listener's Floor Taken, since
// one leg of a call may be set up before another.
func (m *media) hear(talker *radio.Call) []byte {
	s := m.audio.site
	s.Helper()
	m.floor.inbox.discard()
	s.must(talker.TakeFloor(s.patience()))
	m.floor.inbox.take(s, "Floor Taken", func(datagram []byte) bool { return subtype(datagram) == mcpt.Taken })
	s.must(talker.Say(s.patience(), radio.Clip(s.Name(), radio.FrameTime)))
	return m.audio.inbox.take(s, "speech", func(packet []byte) bool { return len(packet) > rtpHeader })
}

func subtype(datagram []byte) mcpt.Type { return mcpt.Type(datagram[0] & 0x0f) }
