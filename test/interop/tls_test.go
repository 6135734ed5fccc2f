package interop

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// trusting is the TLS configuration of a client that believes the authorities in a file.
func (s *site) trusting(file string) *tls.Config {
	s.Helper()
	authorities, err := os.ReadFile(file)
	s.must(err)
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: loopback}
	config.RootCAs.AppendCertsFromPEM(authorities)
	return config
}

// tlsRadio is radio, over TLS.
func (s *site) tlsRadio(user string, pod int) *radio.Radio {
	s.Helper()
	return s.switchOn(user, radio.Config{Server: pods[pod].TLS, TLS: s.trusting(running.RadioCA())})
}

// peerOn is a peer on a connection that the test has made.
func (s *site) peerOn(user string, conn net.Conn) *peer {
	p := &peer{site: s, media: s.newMediaAt(loopback), user: user, transport: overTLS, clientID: "urn:example:" + user, conn: conn, inbox: newInbox[message]()}
	s.Cleanup(func() { _ = conn.Close() })
	go p.readStream()
	return p
}

func (s *site) dialFrom(ip, addr string) net.Conn {
	s.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(ip)}}).DialContext(s.patience(), "tcp", addr)
	s.must(err)
	return conn
}

func (s *site) contains(what, got, want string) {
	s.Helper()
	if !strings.Contains(got, want) {
		s.Errorf("%s is %q, want %q in it", what, got, want)
	}
}

func TestRadiosOnTLSTalkAcrossPods(t *testing.T) {
	s := newSite(t)
	talker, listener := s.tlsRadio(medic, 0), s.tlsRadio(engine, 1)
	s.speak(s.call(talker), s.answered(listener))
	s.output("", system.Binary(), "radio", "--server", pods[0].TLS, "--tls", "--ca", running.RadioCA(),
		"--id", s.id(dispatch), "--password", password(dispatch), "--group", s.group, "--alert")
	s.event(listener, radio.Is(radio.Notice).Alert(true).From(s.id(dispatch)))
}

// RFC 3261 18.1.1, 8.1.1.8 and 12.1.1; RFC 5630 3.1.3.
func TestViaAndContactOnTLS(t *testing.T) {
	s := newSite(t)
	p, other := s.member(medic, overTLS, 0), s.radio(engine, 1)
	p.sendText("\r\n\r\n")
	p.inbox.take(s, "pong", func(m message) bool { return m.start == pong })
	subscribed := p.expect(200, p.subscription(forever))
	s.equal("Contact", subscribed.contact(), "sip:mcptt@"+pods[0].TLS+";transport=tls")
	notify := p.await("NOTIFY")
	s.contains("Via", notify.header("Via"), "SIP/2.0/TLS "+pods[0].TLS+";")
	s.equal("Contact", notify.contact(), subscribed.contact())

	d := p.dial(p.invite("Contact: <sips:medic@" + p.addr() + ">").to("sips:mcptt@" + domain))
	s.equal("the scheme and host of Contact", find(`^(sips:)`, d.target)+find(`@(.*)`, d.target), "sips:"+pods[0].TLS+";gr")
	s.must(s.answered(other).HangUp(s.patience()))
	s.equal("the BYE's Request-URI", p.await("BYE").uri(), "sips:medic@"+p.addr())
}

func TestARadioOnTLSIsNotServedInPlain(t *testing.T) {
	s := newSite(t)
	secure, plain, other := s.peer(medic, overTLS, 0), s.peer(medic, udp, 1), s.radio(engine, 1)
	plain.clientID = secure.clientID
	registration := secure.registration()
	secure.register(registration)
	secure.expect(200, secure.affiliation(s.group))
	s.radio(dispatch, 1)
	d := secure.dial(secure.invite())
	s.answered(other)

	inPlain := func(request message) message {
		answer := plain.exchange(request.with(plain.via()))
		if answer.status() == 401 {
			answer = plain.exchange(plain.authorized(request.with(plain.via()), answer, "MD5"))
		}
		return answer
	}
	for _, request := range []message{plain.invite(), plain.subscription(forever), d.next("INVITE").carrying(d.sdp(""))} {
		s.contains("the answer to "+request.start, inPlain(request).String(), "registered over TLS")
	}
	s.equal("the answer to an alert", inPlain(plain.alert(true)).start, "SIP/2.0 200 OK")
	secure.await("MESSAGE", "alert-ind-rcvd", "true")
	if slices.ContainsFunc(plain.inbox.all(), func(m message) bool { return m.status() == 0 }) {
		s.Errorf("a request came in plain: %v", plain.inbox.all())
	}

	// It may register in plain, but no dialog follows it there.
	plain.register(plain.registration().with("Call-ID: "+registration.header("Call-ID"), "CSeq: 100 REGISTER"))
	s.equal("the dialog that ends", plain.await("BYE").header("Call-ID"), d.opening.header("Call-ID"))
	if invitation := plain.await("INVITE"); invitation.header("Call-ID") == d.opening.header("Call-ID") {
		s.Error("the dialog that was set up over TLS goes on in plain")
	}
}

func TestOpenSSL(t *testing.T) {
	t.Parallel()
	s := &site{T: t}
	const request = "OPTIONS " + psi + " SIP/2.0\r\nVia: SIP/2.0/TLS 127.0.0.1;branch=z9hG4bK%s\r\nFrom: <sip:a@127.0.0.1>;tag=1\r\nTo: <" + psi + ">\r\n" +
		"Call-ID: %[1]s\r\nCSeq: 1 OPTIONS\r\nContent-Length: %s\r\n\r\n"
	for version, want := range map[string]string{"tls1_3": "SIP/2.0 400", "tls1_2": "SIP/2.0 400", "tls1_1": "alert protocol version"} {
		cmd := exec.CommandContext(s.patience(), testkit.Tool(t, "openssl"), "s_client", "-quiet", "-connect", pods[0].TLS, "-"+version,
			"-cipher", "DEFAULT@SECLEVEL=0", "-CAfile", running.RadioCA(), "-verify_ip", loopback, "-verify_return_error")
		cmd.Stdin = strings.NewReader(fmt.Sprintf(request, version, "none")) // which makes the server close the connection
		out, err := cmd.CombinedOutput()
		if s.contains(version, string(out), want); (err != nil) != (version == "tls1_1") {
			t.Errorf("%s: %v\n%s", version, err, out)
		}
	}
}

// tapped is a connection that keeps what passes, in text2pcap's form.
type tapped struct {
	net.Conn
	mu   sync.Mutex
	dump strings.Builder
}

func (c *tapped) note(direction string, data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(data) > 0 {
		fmt.Fprintf(&c.dump, "%s 000000 % x\n", direction, data)
	}
}

func (c *tapped) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.note("O", p[:n])
	return n, err
}

func (c *tapped) Write(p []byte) (int, error) {
	c.note("I", p)
	return c.Conn.Write(p)
}

func TestTsharkReadsSIPOnlyWithTheKeys(t *testing.T) {
	s := newSite(t)
	var keys strings.Builder
	config, wire := s.trusting(running.RadioCA()), &tapped{Conn: s.dialFrom(loopback, pods[0].TLS)}
	config.KeyLogWriter = io.Writer(&keys)
	p := s.peerOn(medic, tls.Client(wire, config))
	p.register(p.registration())
	p.expect(200, p.subscription(forever))
	p.await("NOTIFY")

	wire.mu.Lock()
	dump := wire.dump.String()
	wire.mu.Unlock()
	capture, keyLog := filepath.Join(s.TempDir(), "tls.pcapng"), filepath.Join(s.TempDir(), "keys")
	s.must(os.WriteFile(keyLog, []byte(keys.String()), 0o600))
	s.output(dump, "text2pcap", "-D", "-4", loopback+",127.0.0.2", "-T", "40000,5061", "-", capture)
	read := s.output("", "tshark", "-n", "-r", capture, "-o", "tls.keylog_file:"+keyLog, "-Y", "sip && !_ws.malformed", "-T", "fields", "-e", "sip.CSeq.method", "-e", "sip.Via.transport")
	for _, want := range []string{"REGISTER\tTLS", "SUBSCRIBE", "NOTIFY"} {
		s.contains("what tshark reads", read, want)
	}
	if strings.Contains(dump, fmt.Sprintf("% x", "SIP/2.0")) {
		t.Error("SIP is on the wire in plain")
	}
}
