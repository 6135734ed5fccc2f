package e2e

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/pion/rtp"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mb2u"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// gateway stands for one bearer's gateway and cells: it keeps what it gets on loopback, and copies it to radios there.
type gateway struct {
	s                   *story
	name, tmgi, address string
	area                uint16
	conn                *net.UDPConn

	mu      sync.Mutex
	packets [][]byte
	radios  map[*handset]netip.AddrPort
}

// gateway makes the nth, whose bearer is sent in the service area n. The second has IPv6 inside.
func (s *story) gateway(n uint16) *gateway {
	s.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	s.must(err)
	s.Cleanup(func() { _ = conn.Close() })
	g := &gateway{
		s: s, name: fmt.Sprint("bearer-", n), tmgi: fmt.Sprintf("%06x00f110", n), address: fmt.Sprint("233.252.0.", n), area: n,
		conn: conn, radios: map[*handset]netip.AddrPort{},
	}
	if n == 2 {
		g.address = "ff01::db8:0:2"
	}
	go g.serve()
	return g
}

func (g *gateway) serve() {
	for buf := make([]byte, 2048); ; {
		n, err := g.conn.Read(buf)
		if err != nil {
			return
		}
		g.mu.Lock()
		g.packets = append(g.packets, slices.Clone(buf[:n]))
		for _, to := range g.radios {
			_, _ = g.conn.WriteToUDPAddrPort(buf[:n], to)
		}
		g.mu.Unlock()
	}
}

// spec is its bearer, with these further lines.
func (g *gateway) spec(more ...string) string {
	if strings.Contains(g.address, ":") {
		more = append(more, `source: "::1"`)
	}
	if !slices.ContainsFunc(more, func(line string) bool { return strings.HasPrefix(line, "serviceAreas") }) {
		more = append(more, fmt.Sprintf("serviceAreas: [%d]", g.area))
	}
	return fmt.Sprintf("{name: %s, tmgi: %q, address: %q, gateway: {address: 127.0.0.1, port: %d}, %s}",
		g.name, strings.ToUpper(g.tmgi), g.address, g.conn.LocalAddr().(*net.UDPAddr).Port, strings.Join(more, ", "))
}

func (s *story) setsBearers(specs ...string) {
	s.Helper()
	s.setsSystem("multicast: {bearers: [" + strings.Join(specs, ", ") + "]}")
}

func (g *gateway) reaches(h *handset) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.radios[h] = h.MulticastAddr()
}

// loses a radio without its knowing.
func (g *gateway) loses(h *handset) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.radios, h)
}

func receivingIn(areas ...uint16) setting {
	return func(c *radio.Config) { c.Multicast, c.ServiceAreas = netip.MustParseAddrPort("127.0.0.1:0"), areas }
}

// listener makes a radio in the bearer's area, which the server knows to listen to its general purpose subchannel.
func (g *gateway) listener(name string, at pod, in *group) *handset {
	g.s.Helper()
	h := g.s.onAir(name, at, in, receivingIn(g.area))
	g.reaches(h)
	h.gets(radio.Is(radio.Listening).And(of(nil)))
	return h
}

// leaveUnicast waits until the server has taken the radios' word that they have their calls on a bearer.
func leaveUnicast(radios ...*handset) {
	for _, h := range radios {
		h.s.Helper()
		h.getsInCall(radio.Is(radio.Listening))
	}
}

func (g *gateway) raw() [][]byte {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.packets)
}

// carried sorts what has come so far.
func (g *gateway) carried() (frames []amr.Frame, floor []mcpt.Message, control []mcpt.BearerMessage) {
	g.s.Helper()
	for _, data := range g.raw() {
		p, err := mb2u.Parse(data)
		g.s.must(err)
		var voice rtp.Packet
		if m, err := mcpt.DecodeBearer(p.Payload); err == nil {
			control = append(control, m)
		} else if m, _, err := mcpt.Decode(p.Payload); err == nil {
			floor = append(floor, m)
		} else {
			g.s.must(voice.Unmarshal(p.Payload))
			some, err := amr.ParsePayload(voice.Payload, false)
			g.s.must(err)
			frames = append(frames, some...)
		}
	}
	return frames, floor, control
}

func (g *gateway) framesOf(words speech) int {
	g.s.Helper()
	frames, _, _ := g.carried()
	return len(slices.DeleteFunc(frames, func(f amr.Frame) bool { return !words.has(f) }))
}

// carriedOnce wants each frame of some speech, and no floor message twice.
func (g *gateway) carriedOnce(words speech) {
	g.s.Helper()
	testkit.Eventually(g.s, g.name+" has carried the speech", func() error {
		if n := g.framesOf(words); n != len(words) {
			return fmt.Errorf("it has carried %d frames of %d", n, len(words))
		}
		return nil
	})
	_, floor, _ := g.carried()
	for i, m := range floor {
		equal(g.s, fmt.Sprint("repeated, or wanting an acknowledgement: ", m), slices.Contains(floor[:i], m) || m.AckWanted, false)
	}
}

// carriesAlone waits until a burst goes on the bearer, and to nobody by unicast.
func (g *gateway) carriesAlone(b burst) {
	g.s.Helper()
	copies, frames := -1, 0
	testkit.Eventually(g.s, g.name+" alone carries the speech", func() error {
		carried := g.framesOf(b.speech)
		if now := g.s.copies(threePods...); now != copies {
			copies, frames = now, g.framesOf(b.speech)
		}
		if carried < frames+10 {
			return errors.New("copies are made")
		}
		return nil
	})
}

// said waits for so many messages of a type about a group, and gives all that there are.
func (g *gateway) said(count int, what mcpt.BearerType, about *group) (said []mcpt.BearerMessage) {
	g.s.Helper()
	testkit.Eventually(g.s, fmt.Sprintf("%s has %d messages of type %d about %s", g.name, count, what, about.name), func() error {
		_, _, control := g.carried()
		if said = slices.DeleteFunc(control, func(m mcpt.BearerMessage) bool { return m.Type != what || m.Group != about.id }); len(said) < count {
			return errors.New("it has fewer")
		}
		return nil
	})
	return said
}
