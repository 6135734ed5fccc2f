package signalling

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// asker is a stack on the test's clock. Its flows are a peer's, so all that it sends is relayed, into the log.
type asker struct {
	*testing.T
	stack *Stack
	start time.Time
	sent  []*sip.Request
	log   []string
}

var loopback = netip.MustParseAddrPort("127.0.0.1:5060")

func asking(t *testing.T, test func(*asker)) {
	synctest.Test(t, func(t *testing.T) {
		a := &asker{T: t, start: time.Now()}
		a.stack = &Stack{config: Config{Self: "a", Loop: loop.New(nil), PeerUp: func(id pod.ID) bool { return id == "b" }, Relay: a.relay}, sockets: &sockets{}}
		go a.stack.config.Loop.Run(t.Context())
		test(a)
	})
}

func (a *asker) relay(_ pod.ID, m Relayed) {
	msg, err := parseMessage(m.Data)
	if err != nil {
		a.Errorf("%v in %q", err, m.Data)
		return
	}
	a.sent = append(a.sent, msg.(*sip.Request))
	a.note(msg.CSeq().MethodName.String())
}

func (a *asker) note(what string) {
	a.log = append(a.log, fmt.Sprint(time.Since(a.start).Seconds(), ":", what))
}

func (a *asker) do(f func()) {
	a.stack.config.Loop.Post(f)
	synctest.Wait()
}

func (a *asker) send(method sip.RequestMethod, transport device.Transport) (tx *Transaction) {
	flow := device.Flow{Transport: transport, Pod: "b", Local: loopback, Remote: loopback}
	d := NewDialog("sip:mcptt@localhost", device.Binding{Identity: "sip:ann@localhost", Contact: "sip:ann@127.0.0.1", Path: []string{"<sip:127.0.0.2;lr>"}})
	a.do(func() {
		tx = a.stack.Send(Outgoing{Method: method, Dialog: &d, Flow: flow}, func(res *sip.Response) {
			if a.note(fmt.Sprint(res.StatusCode)); method == sip.INVITE && res.IsSuccess() {
				Confirm(&d, res)
				tx.Ack(d)
			}
		})
	})
	return tx
}

// answer answers the nth request that was sent.
func (a *asker) answer(n, status int) {
	synctest.Wait()
	res := sip.NewResponseFromRequest(a.sent[n], status, "", nil)
	res.To().Params = sip.HeaderParams{{K: "tag", V: "theirs"}}
	a.do(func() { a.stack.onResponse(res, device.Flow{Transport: device.UDP}) })
}

// want lets all timers run out, after which nothing may be left.
func (a *asker) want(log string) {
	a.Helper()
	time.Sleep(time.Hour)
	synctest.Wait()
	if got := strings.ReplaceAll(strings.Join(a.log, " "), "MESSAGE", "M"); got != log {
		a.Errorf("got  %s\nwant %s", got, log)
	}
	if c := &a.stack.clients; len(c.open)+len(c.agenda.waiting) > 0 {
		a.Errorf("%d transactions stay open, and %d in the agenda", len(c.open), len(c.agenda.waiting))
	}
}

func TestClientTransactionsKeepTheTimesOfRFC3261(t *testing.T) {
	const pause = 700 * time.Millisecond
	for name, test := range map[string]func(*asker){
		"repeated up to T2 until timer F": func(a *asker) {
			a.send(sip.MESSAGE, device.UDP)
			a.want("0:M 0.5:M 1.5:M 3.5:M 7.5:M 11.5:M 15.5:M 19.5:M 23.5:M 27.5:M 31.5:M 32:408")
		},
		"an INVITE's pause has no bound": func(a *asker) {
			a.send(sip.INVITE, device.UDP)
			a.want("0:INVITE 0.5:INVITE 1.5:INVITE 3.5:INVITE 7.5:INVITE 15.5:INVITE 31.5:INVITE 32:408")
		},
		"a connection needs no repeats, and holds up no other's": func(a *asker) {
			a.send(sip.BYE, device.TCP)
			a.send(sip.MESSAGE, device.UDP)
			time.Sleep(pause)
			a.answer(1, 200)
			a.answer(1, 200)
			a.want("0:BYE 0:M 0.5:M 0.7:200 32:408")
		},
		"a provisional answer slows the repeats": func(a *asker) {
			a.send(sip.MESSAGE, device.UDP)
			a.answer(0, 100)
			time.Sleep(5 * time.Second)
			a.answer(0, 480)
			a.want("0:M 0.5:M 4.5:M 5:480")
		},
		"an aborted request is silent": func(a *asker) {
			a.do(a.send(sip.MESSAGE, device.UDP).Abort)
			a.answer(0, 200)
			a.want("0:M")
		},
		"a plain answer is none to a request over TLS": func(a *asker) {
			a.send(sip.MESSAGE, device.TLS)
			a.answer(0, 200)
			a.want("0:M 32:408")
		},
		"ringing has no end, and each 200 is acknowledged": func(a *asker) {
			a.send(sip.INVITE, device.UDP)
			a.answer(0, 180)
			time.Sleep(time.Minute)
			a.answer(0, 200)
			a.answer(0, 200)
			a.answer(0, 486)
			a.want("0:INVITE 60:200 60:ACK 60:ACK")
		},
		"a CANCEL waits for ringing, and bounds it": func(a *asker) {
			a.do(a.send(sip.INVITE, device.UDP).Cancel)
			time.Sleep(pause)
			a.answer(0, 180)
			a.answer(2, 200)
			a.want("0:INVITE 0.5:INVITE 0.7:CANCEL 32.7:408")
		},
		"a refusal is acknowledged within its transaction": func(a *asker) {
			tx := a.send(sip.INVITE, device.UDP)
			a.answer(0, 180)
			a.do(tx.Cancel)
			a.answer(1, 200)
			a.answer(0, 487)
			a.answer(0, 487)
			a.want("0:INVITE 0:CANCEL 0:ACK 0:487 0:ACK")
			invite, ack := a.sent[0], a.sent[2]
			for _, name := range []string{"via", "route", "from", "call-id"} {
				if Header(ack, name) != Header(invite, name) || Header(ack, name) == "" {
					a.Errorf("the ACK's %s is %q", name, Header(ack, name))
				}
			}
			if Param(ack.To().Params, "tag") != "theirs" || ack.CSeq().SeqNo != invite.CSeq().SeqNo {
				a.Errorf("the ACK is %s", ack)
			}
		},
	} {
		t.Run(name, func(t *testing.T) { asking(t, test) })
	}
}

func TestACircularIsRepeatedToTheByteWhateverWasSentMeanwhile(t *testing.T) {
	asking(t, func(a *asker) {
		circular := body.NewCircular(body.Info{Alert: body.True}, nil)
		for _, name := range []string{"sip:ann@localhost", "sip:bartholomew@localhost"} {
			d := NewDialog("sip:mcptt@localhost", device.Binding{Identity: name, Contact: name})
			flow := device.Flow{Transport: device.UDP, Pod: "b", Local: loopback, Remote: loopback}
			a.do(func() {
				a.stack.Send(Outgoing{Method: sip.MESSAGE, Dialog: &d, Flow: flow, Headers: []sip.Header{Warning("a", name)}, Circular: circular, Recipient: name}, nil)
			})
			time.Sleep(time.Millisecond)
		}
		time.Sleep(sip.T1)
		synctest.Wait()
		if len(a.sent) != 4 || a.sent[0].String() != a.sent[2].String() || a.sent[1].String() != a.sent[3].String() {
			a.Errorf("it sent %s", a.sent)
		}
	})
}

func TestRequestsSentTogetherKeepTheirOrderPastABadAddress(t *testing.T) {
	const count, bad = maxTogether + 6, 3
	var conns [2]*net.UDPConn
	for i := range conns {
		conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback.Addr().AsSlice()})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		conns[i] = conn
	}
	s := &Stack{config: Config{Self: "a", Loop: loop.New(nil), PeerUp: func(pod.ID) bool { return false }}, sockets: &sockets{udp: conns[0]}}
	go s.config.Loop.Run(t.Context())
	radio, failed := conns[1], make(chan string, count)
	var want []string
	for n := range count {
		if n != bad {
			want = append(want, string(body.Info{RequestURI: fmt.Sprint(n)}.Part().Data))
		}
	}
	circular := body.NewCircular(body.Info{}, nil)
	s.config.Loop.Post(func() {
		s.Together(func() {
			for n := range count {
				flow := device.Flow{Transport: device.UDP, Pod: "a", Local: loopback, Remote: radio.LocalAddr().(*net.UDPAddr).AddrPort()}
				if n == bad {
					flow.Remote = netip.AddrPortFrom(loopback.Addr(), 0)
				}
				d := NewDialog("sip:mcptt@localhost", device.Binding{Identity: "sip:ann@localhost", Contact: "sip:ann@127.0.0.1"})
				s.Send(Outgoing{Method: sip.MESSAGE, Dialog: &d, Flow: flow, Circular: circular, Recipient: fmt.Sprint(n)}, func(res *sip.Response) { failed <- fmt.Sprint(n, res.StatusCode) })
			}
		})
	})
	_ = radio.SetDeadline(time.Now().Add(testkit.Patience))
	var got []string
	for buf := make([]byte, 2048); len(got) < len(want); {
		n, err := radio.Read(buf)
		if err != nil {
			t.Fatal(err)
		}
		_, content, _ := strings.Cut(string(buf[:n]), "\r\n\r\n")
		got = append(got, content)
	}
	if failure := <-failed; !slices.Equal(got, want) || failure != "3 503" {
		t.Errorf("%v arrived, and %s failed", got, failure)
	}
}

const bareAnswer = "SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bKa.b;rport=5060\r\nFrom: <sip:mcptt@localhost>;tag=1\r\n" +
	"To: <sip:ann@localhost>;tag=2\r\nCall-ID: c\r\nCSeq: 1 MESSAGE\r\nContent-Length: 0\r\n\r\n"

func TestOnlyABareOKSkipsTheParser(t *testing.T) {
	if got := bareOK([]byte(bareAnswer)); got != "z9hG4bKa.b" {
		t.Errorf("the branch is %q", got)
	}
	for _, edit := range [][2]string{
		{"200 OK", "202 OK"}, {"MESSAGE", "INVITE"}, {"Call-ID: c\r\n", ""}, {"Call-ID: c\r\n", "Call-ID: c\r\nCall-ID: c\r\n"},
		{"rport=5060", "rport, SIP/2.0/UDP 127.0.0.2"}, {"Length: 0", "Length: 1"}, {"\r\n\r\n", "\r\n"}, {"\r\n\r\n", "\r\n\r\nx"},
		{"Call-ID:", "Warning: 399 a \"b\"\r\nCall-ID:"}, {"tag=2", "tag=2\nWarning: 399"}, {"a.b;", "a.b ;"},
	} {
		if got := bareOK([]byte(strings.Replace(bareAnswer, edit[0], edit[1], 1))); got != "" {
			t.Errorf("with %q for %q it passes as bare", edit[1], edit[0])
		}
	}
}

// Where the parser reads a bare answer, it reads the same.
func FuzzBareOK(f *testing.F) {
	f.Add([]byte(bareAnswer))
	f.Fuzz(func(t *testing.T, data []byte) {
		branch := bareOK(data)
		msg, err := parseMessage(data)
		if branch == "" || err != nil {
			return
		}
		if res := msg.(*sip.Response); res.StatusCode != sip.StatusOK || res.CSeq().MethodName != sip.MESSAGE || Param(res.Via().Params, "branch") != branch {
			t.Errorf("the branch is taken for %q in %s", branch, res)
		}
	})
}
