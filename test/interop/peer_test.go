package interop

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	udp     = "UDP"
	tcp     = "TCP"
	overTLS = "TLS"

	maxDatagram     = 65535
	farewellTimeout = 2 * time.Second
	// pong stands in the inbox for the answer to a keep-alive.
	pong = "(pong)"
)

// peer is a SIP user agent that sends whatever text it is given. By itself it only answers 200 to requests other than
// INVITE, and repeats its answer to a request that is repeated.
type peer struct {
	*site
	*media
	user, clientID, transport string
	// pod is where it sends. On UDP a test may change it.
	pod int
	// server, on UDP, is where it sends instead.
	server string
	conn   net.Conn

	inbox     *inbox[message]
	responses sync.Map // the last one to each request that came, by transaction
	// refusals is how many of the next MESSAGEs get 480.
	refusals atomic.Int32
	deaf     atomic.Bool // it answers no request
}

// peer has sent nothing yet.
func (s *site) peer(user, transport string, pod int) *peer {
	return s.peerAt(loopback, user, transport, pod)
}

func (s *site) peerAt(ip, user, transport string, pod int) *peer {
	s.Helper()
	p := &peer{
		site: s, media: s.newMediaAt(loopback), user: user, transport: transport, pod: pod,
		clientID: "urn:example:" + rand.Text(), inbox: newInbox[message](),
	}
	if transport == udp {
		conn := s.listen(ip)
		p.conn = conn
		go readDatagrams(conn, func(data []byte, from netip.AddrPort) { p.receive(parseMessage(string(data)), from) })
		return p
	}
	var err error
	if dialer := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(ip)}}); transport == overTLS {
		p.conn, err = (&tls.Dialer{NetDialer: dialer, Config: s.trusting(running.RadioCA())}).DialContext(s.patience(), "tcp", pods[pod].TLS)
	} else {
		p.conn, err = dialer.DialContext(s.patience(), "tcp", pods[pod].SIP)
	}
	s.must(err)
	s.Cleanup(func() { _ = p.conn.Close() })
	go p.readStream()
	return p
}

func (s *site) listen(ip string) *net.UDPConn {
	s.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(ip)})
	s.must(err)
	s.Cleanup(func() { _ = conn.Close() })
	return conn
}

func readDatagrams(conn *net.UDPConn, receive func([]byte, netip.AddrPort)) {
	for buf := make([]byte, maxDatagram); ; {
		n, from, err := conn.ReadFromUDPAddrPort(buf)
		if err != nil {
			return
		}
		receive(slices.Clone(buf[:n]), from)
	}
}

func (p *peer) readStream() {
	reader := bufio.NewReader(p.conn)
	for head := ""; ; {
		line, err := reader.ReadString('\n')
		if err != nil {
			return
		}
		if head += line; line != "\r\n" {
			continue
		}
		m := parseMessage(head)
		length, _ := strconv.Atoi(m.header("Content-Length"))
		body := make([]byte, length)
		if _, err := io.ReadFull(reader, body); err != nil {
			return
		}
		if m.body = string(body); head == "\r\n" {
			p.inbox.put(message{start: pong})
		} else {
			p.receive(m, netip.AddrPort{})
		}
		head = ""
	}
}

func transaction(m message) string { return m.branch() + " " + m.header("CSeq") }

func (p *peer) receive(m message, from netip.AddrPort) {
	if m.status() != 0 {
		p.inbox.put(m)
		return
	}
	if last, repeated := p.responses.LoadOrStore(transaction(m), ""); repeated && m.method() != "ACK" {
		if last != "" {
			_ = p.write(last.(string), from)
		}
		return
	}
	if method := m.method(); method != "INVITE" && method != "ACK" && !p.deaf.Load() {
		status := "200 OK"
		if method == "MESSAGE" && p.refusals.Load() > 0 {
			p.refusals.Add(-1)
			status = "480 Temporarily Unavailable"
		}
		response := p.response(m, status).String()
		p.responses.Store(transaction(m), response)
		_ = p.write(response, from)
	}
	p.inbox.put(m)
}

func (p *peer) write(text string, to netip.AddrPort) (err error) {
	if conn, ok := p.conn.(*net.UDPConn); ok {
		_, err = conn.WriteToUDPAddrPort([]byte(text), to)
	} else {
		_, err = io.WriteString(p.conn, text)
	}
	return err
}

func (p *peer) sendText(text string) {
	p.Helper()
	p.must(p.write(text, netip.MustParseAddrPort(cmp.Or(p.server, pods[p.pod].SIP))))
}

func (p *peer) send(m message) {
	p.Helper()
	if m.status() != 0 {
		p.responses.Store(transaction(m), m.String())
	}
	p.sendText(m.String())
}

func (p *peer) addr() string { return p.conn.LocalAddr().String() }

func (p *peer) via() string {
	return fmt.Sprintf("Via: SIP/2.0/%s %s;branch=z9hG4bK%s;rport", p.transport, p.addr(), rand.Text())
}

func (p *peer) contact() string {
	return fmt.Sprintf(`Contact: <sip:%s@%s;transport=%s>;+g.3gpp.mcptt;+sip.instance="<%s>"`, p.user, p.addr(), strings.ToLower(p.transport), p.clientID)
}

// request is one outside any dialog, to the participating function.
func (p *peer) request(method string, headers ...string) message {
	return message{start: method + " " + psi + " SIP/2.0", headers: []string{
		p.via(), "Max-Forwards: 70", "From: <" + p.id(p.user) + ">;tag=" + rand.Text(), "To: <" + psi + ">",
		"Call-ID: " + rand.Text(), "CSeq: 1 " + method,
	}}.with(headers...)
}

// again is a request as a new transaction.
func (p *peer) again(request message) message {
	via := strings.Replace(request.header("Via"), request.branch(), "z9hG4bK"+rand.Text(), 1)
	return request.with("Via: "+via, fmt.Sprint("CSeq: ", sequence(request)+1, " ", request.method()))
}

func sequence(m message) int {
	n, _ := strconv.Atoi(find(`^(\d+)`, m.header("CSeq")))
	return n
}

func (p *peer) response(request message, status string) message {
	to := request.header("To")
	if param(to, "tag") == "" {
		to += ";tag=" + p.user
	}
	return message{start: "SIP/2.0 " + status, headers: []string{
		"Via: " + request.header("Via"), "From: " + request.header("From"), "To: " + to,
		"Call-ID: " + request.header("Call-ID"), "CSeq: " + request.header("CSeq"),
	}}
}

// final awaits a request's final response. It acknowledges one that refuses an INVITE.
func (p *peer) final(request message) message {
	p.Helper()
	response := p.inbox.take(p, "answer to "+request.start, func(m message) bool {
		return m.status() >= 200 && transaction(m) == transaction(request)
	})
	if request.method() == "INVITE" && response.status() >= 300 {
		p.send(sibling(request, "ACK").with("To: " + response.header("To")))
	}
	return response
}

// sibling is the CANCEL of an INVITE, or the ACK of its refusal.
func sibling(invite message, method string) message {
	return message{start: method + " " + invite.uri() + " SIP/2.0", headers: []string{
		"Via: " + invite.header("Via"), "Max-Forwards: 70", "From: " + invite.header("From"), "To: " + invite.header("To"),
		"Call-ID: " + invite.header("Call-ID"), fmt.Sprint("CSeq: ", sequence(invite), " ", method),
	}}
}

func (p *peer) exchange(request message) message {
	p.Helper()
	p.send(request)
	return p.final(request)
}

// expect sends a request, and ends the test unless its final response has this status.
func (p *peer) expect(status int, request message) message {
	p.Helper()
	p.send(request)
	return p.expectFinal(status, request)
}

func (p *peer) expectFinal(status int, request message) message {
	p.Helper()
	response := p.final(request)
	if response.status() != status {
		p.Fatalf("want %d in answer to\n%s\n\ngot\n%s", status, request, response)
	}
	return response
}

// await gives the server's next request of a method. With an element's name and text, it is the next whose
// mcptt-info has those.
func (p *peer) await(method string, info ...string) message {
	p.Helper()
	return p.inbox.take(p, fmt.Sprint(method, info, " to ", p.user), func(m message) bool {
		for pair := range slices.Chunk(info, 2) {
			if m.info(pair[0]) != pair[1] {
				return false
			}
		}
		return m.method() == method
	})
}
