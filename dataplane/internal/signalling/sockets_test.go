package signalling

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/connlimit"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const smallMessage = "OPTIONS sip:a SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.1\r\nContent-Length: 2\r\n\r\nhi"

// echo is real sockets that send every message back.
type echo struct {
	*testing.T
	*sockets
	ca        *testkit.Authority
	transport device.Transport
	flows     chan device.Flow
}

// newEcho has time limits that no test reaches, unless it sets others.
func newEcho(t *testing.T, transport device.Transport, edit func(*streamLimits)) *echo {
	t.Parallel()
	e := &echo{T: t, ca: testkit.NewAuthority(t), transport: transport, flows: make(chan device.Flow, 1024)}
	limits, free := defaultLimits, netip.MustParseAddrPort("127.0.0.1:0")
	limits.timeout, limits.HandshakeTime = time.Hour, time.Hour
	edit(&limits)
	own := &tls.Config{Certificates: []tls.Certificate{e.ca.Issue("pod.example").Certificate}}
	testkit.Eventually(t, "a port is free on UDP too", func() (err error) {
		e.sockets, err = listen(Config{Self: "pod", Listen: free, Advertise: free.Addr(), TLS: TLS{Listen: free, Server: own, Client: own}}, limits)
		return err
	})
	e.receive = func(from device.Flow, data []byte, _ error) {
		e.flows <- from
		_ = e.send(from, data)
	}
	go e.serveStreams()
	t.Cleanup(e.close)
	return e
}

func onEachStream(t *testing.T, edit func(*streamLimits), test func(*echo)) {
	t.Parallel()
	for _, transport := range []device.Transport{device.TCP, device.TLS} {
		t.Run(string(transport), func(t *testing.T) { test(newEcho(t, transport, edit)) })
	}
}

func asTheyAre(*streamLimits) {}

func (e *echo) must(err error) {
	e.Helper()
	if err != nil {
		e.Fatal(err)
	}
}

// bare is a connection with no TLS on it, whatever the port's transport.
func (e *echo) bare(from string) net.Conn {
	e.Helper()
	c, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", e.local(e.transport).String())
	e.must(err)
	e.Cleanup(func() { _ = c.Close() })
	e.must(c.SetDeadline(time.Now().Add(testkit.Patience)))
	return c
}

func (e *echo) connect(from string, shown ...tls.Certificate) net.Conn {
	e.Helper()
	if e.transport == device.TCP {
		return e.bare(from)
	}
	return tls.Client(e.bare(from), &tls.Config{RootCAs: e.ca.Pool(), ServerName: "pod.example", Certificates: shown})
}

// served wants a message back, and gives the flow that it came up.
func (e *echo) served(c net.Conn) device.Flow {
	e.Helper()
	_, err := io.WriteString(c, smallMessage)
	e.must(err)
	back, err := readMessage(bufio.NewReader(c))
	if e.must(err); string(back) != smallMessage {
		e.Fatalf("%q came back", back)
	}
	return <-e.flows
}

func (e *echo) wantClosed(c net.Conn) {
	e.Helper()
	if _, err := io.Copy(io.Discard, c); errors.Is(err, os.ErrDeadlineExceeded) {
		e.Fatal("the connection stays open")
	}
}

func (e *echo) awaitUsage(what string, holds func(connlimit.Usage) bool) {
	e.Helper()
	testkit.Eventually(e, what, func() error {
		if usage := e.gate.Usage(); !holds(usage) {
			return fmt.Errorf("it is %+v", usage)
		}
		return nil
	})
}

// The sender here stands for the loop: were it ever made to wait, it would wait for an hour.
func TestAReaderThatStopsHoldsNobodyUp(t *testing.T) {
	onEachStream(t, asTheyAre, func(e *echo) {
		deaf, other := e.served(e.connect("127.0.0.9")), e.connect("127.0.0.2")
		sent, chunk := 0, make([]byte, 60_000)
		for ; e.send(deaf, chunk) == nil; sent += len(chunk) {
			e.served(other)
		}
		if sent < defaultLimits.unsent-len(chunk) || e.connected(deaf) {
			e.Errorf("after %d bytes it is connected: %t", sent, e.connected(deaf))
		}
		e.awaitUsage("its memory is free", func(u connlimit.Usage) bool { return u.Bytes == 0 && u.Connections == 1 })
	})
}

// An alert to 10,000 members behind one proxy is made faster than the proxy reads it.
func TestAProxyMayFallBehindByAWholeGroup(t *testing.T) {
	onEachStream(t, asTheyAre, func(e *echo) {
		const members, each = 10_000, 2000
		proxy := e.connect("127.0.0.9")
		flow, notice := e.served(proxy), make([]byte, each)
		(&Stack{sockets: e.sockets}).VouchProxy(flow)
		for range members {
			e.must(e.send(flow, notice))
		}
		_, err := io.CopyN(io.Discard, proxy, members*each)
		e.must(err)
		e.served(proxy)
	})
}

func TestUnsentDataIsBoundedInAll(t *testing.T) {
	const budget = 2 << 20
	onEachStream(t, func(l *streamLimits) { l.Bytes = budget }, func(e *echo) {
		radio := e.connect("127.0.0.2")
		e.vouch(e.served(radio), "medic")
		var deaf []device.Flow
		for range 8 {
			deaf = append(deaf, e.served(e.connect("127.0.0.9")))
		}
		for left, chunk := len(deaf), make([]byte, 60_000); left > 0; {
			left = 0
			for _, flow := range deaf {
				if e.send(flow, chunk) == nil {
					left++
				}
				if held := e.gate.Usage().Bytes; held > budget {
					e.Fatalf("%d bytes are held", held)
				}
			}
			e.served(radio)
		}
	})
}

func TestHalfReadDataIsBoundedInAll(t *testing.T) {
	const budget, each = 200_000, 60_000
	onEachStream(t, func(l *streamLimits) { l.Bytes = budget }, func(e *echo) {
		radio := e.connect("127.0.0.2")
		e.served(radio)
		for range 10 {
			_, _ = io.WriteString(e.connect("127.0.0.9"), "MESSAGE sip:a SIP/2.0\r\nl: 65000\r\n\r\n"+strings.Repeat("x", each)) // it may be cut off
			e.served(radio)
		}
		e.awaitUsage("only three are left beside the radio", func(u connlimit.Usage) bool {
			return u.Connections <= 1+budget/each && u.Bytes >= each && u.Bytes <= budget
		})
		e.served(radio)
	})
}

func TestWritersThatStopHoldNobodyUp(t *testing.T) {
	onEachStream(t, asTheyAre, func(e *echo) {
		const stalled = 64 // more than there are processors
		begun := map[device.Transport]string{device.TCP: smallMessage[:30], device.TLS: "\x16\x03\x01\x01\x00\x01"}[e.transport]
		for range stalled {
			_, err := io.WriteString(e.bare("127.0.0.9"), begun)
			e.must(err)
		}
		e.awaitUsage("all wait", func(u connlimit.Usage) bool { return u.Bytes == stalled*len(begun) })
		e.served(e.connect("127.0.0.9"))
	})
}

func TestWhatTakesTooLongIsCutOff(t *testing.T) {
	short := func(l *streamLimits) { l.timeout, l.HandshakeTime = 200*time.Millisecond, 200*time.Millisecond }
	onEachStream(t, short, func(e *echo) {
		silent, stalled := e.bare("127.0.0.9"), e.bare("127.0.0.9")
		_, _ = io.WriteString(stalled, map[device.Transport]string{device.TCP: "OPT", device.TLS: "\x16\x03"}[e.transport])
		halfway, pinging := e.connect("127.0.0.9"), e.connect("127.0.0.9")
		_, _ = io.WriteString(halfway, smallMessage+smallMessage[:30])
		go func() {
			for _, err := 0, error(nil); err == nil; time.Sleep(20 * time.Millisecond) {
				_, err = io.WriteString(pinging, "\r\n\r\n")
			}
		}()
		for _, c := range []net.Conn{silent, stalled, halfway, pinging} {
			e.wantClosed(c)
		}
		e.awaitUsage("nothing is left", func(u connlimit.Usage) bool { return u == connlimit.Usage{MaxConnections: u.MaxConnections} })
	})
}

func TestStrangersDoNotKeepARadioOut(t *testing.T) {
	onEachStream(t, func(l *streamLimits) { l.Connections, l.Grace = 8, 0 }, func(e *echo) {
		behindTheSameNAT := e.connect("127.0.0.9")
		e.vouch(e.served(behindTheSameNAT), "medic")
		first := e.bare("127.0.0.9")
		for range 20 {
			e.bare("127.0.0.9")
		}
		e.wantClosed(first)
		e.served(e.connect("127.0.0.2"))
		e.served(behindTheSameNAT)
	})
}

func TestTheWrongPortSaysSo(t *testing.T) {
	e := newEcho(t, device.TLS, asTheyAre)
	plain := e.bare("127.0.0.1")
	_, err := io.WriteString(plain, smallMessage)
	e.must(err)
	if answer, _ := io.ReadAll(plain); !strings.HasPrefix(string(answer), "SIP/2.0 400") || !strings.Contains(string(answer), "only TLS") {
		t.Errorf("plain SIP got %q", answer)
	}
	e.transport = device.TCP
	if err := tls.Client(e.bare("127.0.0.1"), &tls.Config{ServerName: "pod.example"}).Handshake(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("TLS on the plain port got %v", err)
	}
}

func peerAt(source, name string, authorities ...*testkit.Authority) directory.PeerTLS {
	p := directory.PeerTLS{Name: name, Sources: []netip.Prefix{netip.MustParsePrefix(source)}}
	for _, a := range authorities {
		p.CA += a.PEM
	}
	return p
}

func TestACertificateProvesOnlyItsOwnPeer(t *testing.T) {
	e := newEcho(t, device.TLS, asTheyAre)
	county, city := testkit.NewAuthority(t), testkit.NewAuthority(t)
	e.setPeers(map[string]directory.PeerTLS{
		"county": peerAt("127.0.0.8/31", "county.example", county), "sheriff": peerAt("127.0.0.8/31", "sheriff.example", county),
		"city": peerAt("127.0.0.8/31", "city.example", city),
	})
	for _, c := range []struct {
		from  string
		shown testkit.Issued
		want  string
	}{
		{"127.0.0.9", county.Issue("county.example"), "county"},
		{"127.0.0.9", county.Issue("county.example sheriff.example city.example"), "county sheriff"},
		{"127.0.0.9", city.Issue("county.example"), ""},
		{"127.0.0.9", e.ca.Issue("county.example"), ""},
		{"127.0.0.9", testkit.Issued{}, ""},
		{"127.0.0.2", county.Issue("county.example"), ""},
	} {
		if got := e.served(e.connect(c.from, c.shown.Certificate)).Certified; got != c.want {
			t.Errorf("from %s, want %q, got %q with\n%s", c.from, c.want, got, c.shown.CertPEM)
		}
	}
}

func TestTrustThatIsTakenAwayEndsTheConnection(t *testing.T) {
	e := newEcho(t, device.TLS, asTheyAre)
	old, next := testkit.NewAuthority(t), testkit.NewAuthority(t)
	trust := func(authorities ...*testkit.Authority) {
		e.setPeers(map[string]directory.PeerTLS{"county": peerAt("127.0.0.9/32", "county.example", authorities...)})
	}
	shown := old.Issue("county.example").Certificate
	early, radio := e.connect("127.0.0.9", shown), e.connect("127.0.0.9")
	e.served(early)
	e.vouch(e.served(radio), "medic")
	trust(old)
	e.wantClosed(early) // so that it comes again, and is asked

	before := e.connect("127.0.0.9", shown)
	e.served(before)
	trust(old, next)
	renewed := e.connect("127.0.0.9", next.Issue("county.example").Certificate)
	e.served(renewed)
	e.served(before)
	trust(next)
	e.wantClosed(before)
	e.served(renewed)
	e.served(radio)

	expiring := e.connect("127.0.0.9", next.Issue("county.example", func(c *x509.Certificate) { c.NotAfter = time.Now().Add(2 * time.Second) }).Certificate)
	_, _ = io.WriteString(expiring, smallMessage)
	if _, err := readMessage(bufio.NewReader(expiring)); err != nil || (<-e.flows).Certified != "" { // else it had expired already
		e.wantClosed(expiring)
	}
}

func TestNothingIsSentToAServerThatIsNotThePeer(t *testing.T) {
	e := newEcho(t, device.TLS, asTheyAre)
	county, stack := testkit.NewAuthority(t), &Stack{sockets: e.sockets}
	e.setPeers(map[string]directory.PeerTLS{"county": peerAt("127.0.0.1/32", "county.example", county)})
	for cause, shown := range map[string]testkit.Issued{
		"": county.Issue("county.example"), "not county.example": county.Issue("city.example"), "unknown authority": e.ca.Issue("county.example"),
	} {
		server, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{
			Certificates: []tls.Certificate{shown.Certificate}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: e.ca.Pool(),
		})
		e.must(err)
		defer server.Close()
		flow := stack.CertifiedFlowTo("county", netip.MustParseAddrPort(server.Addr().String()))
		e.must(e.send(flow, []byte(smallMessage)))
		c, err := server.Accept()
		e.must(err)
		defer c.Close()
		if got, _ := readMessage(bufio.NewReader(c)); (len(got) > 0) != (cause == "") {
			t.Errorf("with %q, the server got %q", cause, got)
		}
		testkit.Eventually(t, "the fault is known", func() error {
			if fault := stack.Fault(flow); (fault == nil) != (cause == "") || fault != nil && !strings.Contains(fault.Error(), cause) {
				return fmt.Errorf("it is %w, want %q", fault, cause)
			}
			return nil
		})
	}
	if e.send(stack.CertifiedFlowTo("nobody", e.tlsLocal), []byte(smallMessage)) == nil {
		t.Error("TLS was dialled with no certificate to expect")
	}
}

// In TLS 1.3 the client's handshake is over before the server has judged its certificate.
func TestAPeerThatRefusesOurCertificateIsAFault(t *testing.T) {
	e := newEcho(t, device.TLS, asTheyAre)
	county, stack := testkit.NewAuthority(t), &Stack{sockets: e.sockets}
	e.setPeers(map[string]directory.PeerTLS{"county": peerAt("127.0.0.1/32", "county.example", county)})
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		verdict := errors.New("not known here")
		server, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{
			Certificates: []tls.Certificate{county.Issue("county.example").Certificate}, MaxVersion: version,
			ClientAuth: tls.RequireAnyClientCert, VerifyConnection: func(tls.ConnectionState) error { return verdict },
		})
		e.must(err)
		defer server.Close()
		flow := stack.CertifiedFlowTo("county", netip.MustParseAddrPort(server.Addr().String()))
		e.must(e.send(flow, []byte(smallMessage)))
		c, err := server.Accept()
		e.must(err)
		_, _ = c.Read(make([]byte, 1))
		_ = c.Close()
		testkit.Eventually(t, tls.VersionName(version)+" has a fault", func() error {
			if fault := stack.Fault(flow); fault == nil || !strings.Contains(fault.Error(), "remote error: tls: bad certificate") {
				return fmt.Errorf("it is %w", fault)
			}
			return nil
		})

		verdict = nil
		testkit.Eventually(t, "the refused connection is gone", func() error {
			e.mu.Lock()
			defer e.mu.Unlock()
			if e.dialled[flow] != nil {
				return errors.New("it is there")
			}
			return nil
		})
		e.must(e.send(flow, []byte(smallMessage)))
		c, err = server.Accept()
		e.must(err)
		defer c.Close()
		_, err = io.WriteString(c, smallMessage)
		e.must(err)
		<-e.flows
		e.must(stack.Fault(flow))
	}
}
