package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/amr"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func newFleet(t *testing.T, config Config, radios int) *Fleet {
	t.Helper()
	for n := range radios {
		config.IDs = append(config.IDs, fmt.Sprintf("sip:user-%d@load.test", n))
	}
	f, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f
}

// peer stands for a server, and reads what radios send with a real parser.
type peer struct {
	*testing.T
	conn net.PacketConn
	from net.Addr
}

func newPeer(t *testing.T) *peer {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &peer{T: t, conn: conn}
}

func (p *peer) read() sip.Message {
	p.Helper()
	buf := make([]byte, maxSIPMessage)
	_ = p.conn.SetReadDeadline(time.Now().Add(20 * time.Second))
	n, from, err := p.conn.ReadFrom(buf)
	if err != nil {
		p.Fatal(err)
	}
	m, err := sip.NewParser().ParseSIP(buf[:n])
	if p.from = from; err != nil {
		p.Fatalf("%v in\n%s", err, buf[:n])
	}
	return m
}

// next passes over the repeats of a request.
func (p *peer) next(after *sip.Request) *sip.Request {
	for {
		if req := p.read().(*sip.Request); req.CSeq().SeqNo != after.CSeq().SeqNo {
			return req
		}
	}
}

func (p *peer) write(text string) {
	if _, err := p.conn.WriteTo([]byte(text), p.from); err != nil {
		p.Fatal(err)
	}
}

func (p *peer) answer(req *sip.Request, status int, headers ...sip.Header) {
	res := sip.NewResponseFromRequest(req, status, "Reason", nil)
	for _, h := range headers {
		res.AppendHeader(h)
	}
	p.write(res.String())
}

func bothNetworks(t *testing.T, test func(*testing.T, *peer, *Fleet)) {
	for name, sources := range map[string]netip.Prefix{"default": {}, "one address": netip.MustParsePrefix("127.0.0.1/32")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPeer(t)
			test(t, p, newFleet(t, Config{Servers: []string{p.conn.LocalAddr().String()}, Sources: sources}, 3))
		})
	}
}

func TestARadioRepeatsWaitsAndAnswersChallenges(t *testing.T) {
	bothNetworks(t, func(t *testing.T, p *peer, f *Fleet) {
		outcome := make(chan error)
		go func() { outcome <- f.Radios[2].Register(t.Context()) }()
		first := p.read().(*sip.Request)
		if again := p.read(); again.String() != first.String() || p.from.String() != f.Radios[2].Addr().String() {
			t.Fatalf("from %s came\n%s\nas the repeat of\n%s", p.from, again, first)
		}
		refused := time.Now()
		p.answer(first, 503, sip.NewHeader("Retry-After", "1"), sip.NewHeader("Warning", `399 pod "busy"`))
		second := p.next(first)
		if waited := time.Since(refused); waited < time.Second {
			t.Errorf("it waited only %s", waited)
		}
		p.answer(second, 401, sip.NewHeader("WWW-Authenticate", `Digest realm="r", nonce="n", qop="auth"`))
		third := p.next(second)
		if !strings.Contains(third.String(), `Authorization: Digest username="user-2"`) || third.CallID().Value() != first.CallID().Value() {
			t.Errorf("the challenge is answered by\n%s", third)
		}
		p.answer(third, 200)
		if err, counts := <-outcome, f.Counts(); err != nil || !f.Radios[2].Registered() || counts.Requests != 3 || counts.Refusals[Refusal{503, "busy"}] != 1 {
			t.Errorf("got %v and %+v", err, counts)
		}
	})
}

func TestARefusalStopsTheOthers(t *testing.T) {
	bothNetworks(t, func(t *testing.T, p *peer, f *Fleet) {
		outcome := make(chan error)
		go func() { outcome <- f.Radios.Register(t.Context(), 1) }()
		p.answer(p.read().(*sip.Request), 403, sip.NewHeader("Warning", `399 pod "101 no"`))
		if err := <-outcome; !errors.Is(err, Refusal{403, "101 no"}) || !strings.Contains(err.Error(), "only 0 of 3") || f.Counts().Requests != 1 {
			t.Errorf("got %v after %d requests", err, f.Counts().Requests)
		}
	})
}

func TestAMessageIsAnsweredAgainButNotedOnce(t *testing.T) {
	bothNetworks(t, func(t *testing.T, p *peer, f *Fleet) {
		noted := make(chan string, 3)
		f.OnMessage(func(r *Radio, m Message) { noted <- fmt.Sprint(r.Index, " ", m.Alert(), " ", m.Group()) })
		p.from = net.UDPAddrFromAddrPort(f.Radios[1].Addr())
		for _, alert := range []body.Ind{body.True, body.True, body.False} {
			info := body.Info{Alert: alert, CallingGroupID: "sip:g@load.test"}.Part()
			p.write(fmt.Sprintf("MESSAGE %s SIP/2.0\r\nv: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK%s\r\nf: <sip:s@load.test>;tag=1\r\nTO: <sip:u@load.test>\r\n"+
				"i: %[2]s\r\nCSeq: 1 MESSAGE\r\nc: %s\r\nl: %d\r\n\r\n%s", f.Radios[1].Contact(), alert, info.Type, len(info.Data), info.Data))
			if res := p.read().(*sip.Response); !res.IsSuccess() || res.CallID().Value() != alert.String() || !res.To().Params.Has("tag") || res.Via() == nil {
				t.Errorf("the answer is\n%s", res)
			}
		}
		if got := <-noted + ", " + <-noted; got != "1 true sip:g@load.test, 1 false sip:g@load.test" || f.Counts().Duplicates != 1 {
			t.Errorf("noted %q with %+v", got, f.Counts())
		}
	})
}

func TestBadConfigurations(t *testing.T) {
	local, id := []string{"127.0.0.1:9"}, []string{"sip:a@load.test"}
	for want, config := range map[string]Config{
		"no server":               {IDs: id},
		"needs a host and a port": {Servers: []string{":9"}, IDs: id},
		"sip:user@domain":         {Servers: local, IDs: []string{"a"}},
		"cannot be reached":       {Servers: local, IDs: id, Sources: netip.MustParsePrefix("::1/128")},
		"addresses":               {Servers: local, IDs: slices.Repeat(id, 3), Sources: netip.MustParsePrefix("127.9.0.0/30")},
	} {
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestTheStampSurvivesBothPackings(t *testing.T) {
	const stamp = 0xfedcba9876543211
	speech := make([]byte, speechBytes)
	be.PutUint32(speech, mark)
	be.PutUint64(speech[4:], stamp)
	for _, aligned := range []bool{false, true} {
		payload := amr.AppendPayload(nil, aligned, amr.Frame{Type: speechMode, Good: true, Speech: speech})
		if got := stampOf(payload, aligned); got != stamp || stampOf(payload, !aligned) != 0 {
			t.Errorf("octet-aligned %t: got %x", aligned, got)
		}
	}
}

func TestPercentilesAreNeverLowAndHardlyHigh(t *testing.T) {
	var h Histogram
	random, times := rand.New(rand.NewPCG(1, 2)), make([]time.Duration, 1000)
	for i := range times {
		times[i] = time.Duration(random.Int64() >> random.IntN(63))
		h.Add(times[i])
	}
	slices.Sort(times)
	for p := 1; p <= 100; p++ {
		if got, exact := h.Percentile(float64(p)), times[p*10-1]; got < exact || got-exact > exact/64 {
			t.Errorf("p%d is %d, but exactly %d", p, got, exact)
		}
	}
	if h.Reset(); h.Count() != 0 || h.Percentile(99) != 0 {
		t.Error("it is not empty")
	}
}

func FuzzDatagram(f *testing.F) {
	const head = "Via: x\r\nFrom: f\r\nTo: t\r\nCall-ID: 1\r\nContact: <sip:c>\r\n"
	f.Add([]byte("SIP/2.0 486 Busy\r\n" + head + "CSeq: 1 INVITE\r\n\r\n"))
	f.Add([]byte("INVITE sip:u SIP/2.0\r\n" + head + "CSeq: 1 INVITE\r\n\r\nv=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 9 RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n"))
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	f.Fuzz(func(_ *testing.T, data []byte) {
		fleet := &Fleet{life: ctx, refusals: map[Refusal]int64{}}
		r, _ := newRadio(fleet, 0, "sip:u@load.test", netip.AddrPort{})
		fleet.network, r.sip, r.audio, r.floor = ownSockets{fleet}, nowhere{}, nowhere{}, nowhere{}
		for _, handle := range []handler{(*Radio).onSIP, (*Radio).onFloor, (*Radio).onSpeech} {
			handle(r, datagram{data: data})
		}
	})
}

type nowhere struct{}

func (nowhere) port() uint16                                 { return 9 }
func (nowhere) send(netip.Addr, netip.AddrPort, []byte, int) {}
