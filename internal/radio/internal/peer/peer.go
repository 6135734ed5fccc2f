// Package peer plays a server by script, for the tests of the radio. It has no transactions and no rules: a test
// says what it expects and what it answers, so it also sees every repeat and can leave any message out.
package peer

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Server is a SIP socket on loopback that talks to one radio.
type Server struct {
	Addr    string
	t       testing.TB
	network string
	inbox   inbox[sip.Message]
	seen    map[string]bool // the branches of the requests that Expect gave

	mu   sync.Mutex
	send func([]byte) // down the flow that the radio last used
	conn net.Conn
}

// Content is the headers, each as "Name: value", and the bodies of a message.
type Content struct {
	Headers []string
	Parts   []body.Part
}

// Headers gives content without a body.
func Headers(lines ...string) Content { return Content{Headers: lines} }

// Parts gives content without headers.
func Parts(parts ...body.Part) Content { return Content{Parts: parts} }

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// UDP starts a server.
func UDP(t testing.TB) *Server {
	conn := listen(t)
	s := &Server{Addr: conn.LocalAddr().String(), t: t, network: "UDP", seen: map[string]bool{}}
	go receive(conn, func(data []byte, from net.Addr) {
		if msg, err := sip.ParseMessage(data); err == nil {
			s.take(msg, from, func(data []byte) { _, _ = conn.WriteTo(data, from) })
		}
	})
	return s
}

// TCP starts a server.
func TCP(t testing.TB) *Server {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	t.Cleanup(func() { listener.Close() })
	s := &Server{Addr: listener.Addr().String(), t: t, network: "TCP", seen: map[string]bool{}}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			s.mu.Lock()
			s.conn = conn
			s.mu.Unlock()
			go s.readStream(conn)
		}
	}()
	return s
}

func (s *Server) readStream(conn net.Conn) {
	defer conn.Close()
	stream, buf := sip.NewParser().NewSIPStream(), make([]byte, 1<<16)
	for n, err := conn.Read(buf); err == nil; n, err = conn.Read(buf) {
		_ = stream.ParseSIPStream(buf[:n], func(msg sip.Message) {
			s.take(msg, conn.RemoteAddr(), func(data []byte) { _, _ = conn.Write(data) })
		})
	}
}

func (s *Server) take(msg sip.Message, from net.Addr, send func([]byte)) {
	msg.SetSource(from.String())
	s.mu.Lock()
	s.send = send
	s.mu.Unlock()
	s.inbox.put(msg)
}

// Disconnect closes the radio's TCP connection.
func (s *Server) Disconnect() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conn.Close()
}

// Write sends bytes to the radio.
func (s *Server) Write(data string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.send([]byte(data))
}

// Expect waits for a request that is no repeat of an earlier one. Every ACK counts.
func (s *Server) Expect(method sip.RequestMethod) *sip.Request {
	s.t.Helper()
	return s.inbox.take(s.t, string(method), func(msg sip.Message) bool {
		req, ok := msg.(*sip.Request)
		if !ok || req.Method != method {
			return false
		}
		key := string(method) + req.Via().Params.GetOr("branch", "")
		repeat := s.seen[key] && !req.IsAck()
		s.seen[key] = true
		return !repeat
	}).(*sip.Request)
}

// Reply answers a request, and gives the response so that it can be written again.
func (s *Server) Reply(req *sip.Request, status int, contents ...Content) *sip.Response {
	res := sip.NewResponseFromRequest(req, status, "Scripted", nil)
	if !req.To().Params.Has("tag") {
		res.To().Params.Add("tag", "server")
	}
	fill(res, contents)
	s.Write(res.String())
	return res
}

func fill(msg sip.Message, contents []Content) {
	var parts []body.Part
	for _, c := range contents {
		for _, line := range c.Headers {
			name, value, _ := strings.Cut(line, ": ")
			msg.AppendHeader(sip.NewHeader(name, value))
		}
		parts = append(parts, c.Parts...)
	}
	contentType, data := body.Join(parts...)
	if contentType != "" {
		msg.AppendHeader(sip.NewHeader("Content-Type", contentType))
	}
	msg.SetBody(data)
}

// Dialog is the server's side of a dialog.
type Dialog struct {
	CallID, RadioTag string
	CSeq             int
}

// NewDialog is for the server's own requests.
func NewDialog() *Dialog { return &Dialog{CallID: sip.GenerateTagN(12)} }

// DialogOf is for a request that the server accepted.
func DialogOf(req *sip.Request) *Dialog {
	return &Dialog{CallID: req.CallID().Value(), RadioTag: req.From().Params.GetOr("tag", "")}
}

// Send sends a request. An ACK or a CANCEL is for the dialog's last one.
func (s *Server) Send(d *Dialog, method sip.RequestMethod, contents ...Content) *sip.Request {
	if method != sip.ACK && method != sip.CANCEL {
		d.CSeq++
	}
	branch := fmt.Sprintf("z9hG4bK%s-%d-%t", d.CallID, d.CSeq, method == sip.ACK)
	to := "To: <sip:radio@example.org>"
	if d.RadioTag != "" {
		to += ";tag=" + d.RadioTag
	}
	req := sip.NewRequest(method, sip.Uri{User: "radio", Host: "127.0.0.1"})
	fill(req, append([]Content{Headers(
		fmt.Sprintf("Via: SIP/2.0/%s %s;branch=%s;rport", s.network, s.Addr, branch),
		"From: <sip:mcptt@example.org>;tag=server", to, "Call-ID: "+d.CallID, fmt.Sprintf("CSeq: %d %s", d.CSeq, method),
	)}, contents...))
	s.Write(req.String())
	return req
}

// Response waits for a response to a request other than 100, and fails the test unless it has this status.
func (s *Server) Response(req *sip.Request, status int) *sip.Response {
	s.t.Helper()
	res := s.inbox.take(s.t, "a response to "+string(req.Method), func(msg sip.Message) bool {
		res, ok := msg.(*sip.Response)
		return ok && res.StatusCode != sip.StatusTrying && *res.CallID() == *req.CallID() && *res.CSeq() == *req.CSeq()
	}).(*sip.Response)
	if res.StatusCode != status {
		s.t.Fatalf("want %d, got\n%s", status, res)
	}
	return res
}

// Header gives a message's first header of a name.
func Header(msg sip.Message, name string) string {
	for _, h := range msg.GetHeaders(name) {
		return h.Value()
	}
	return ""
}

// Read parses a part of a message.
func Read[T any](t testing.TB, msg sip.Message, contentType string, parse func([]byte) (T, error)) T {
	t.Helper()
	parts, splitErr := body.Split(Header(msg, "Content-Type"), msg.Body())
	value, err := parse(parts.Find(contentType))
	Must(t, cmp.Or(splitErr, err))
	return value
}

type inbox[T any] struct {
	mu    sync.Mutex
	items []T
}

func (in *inbox[T]) put(item T) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.items = append(in.items, item)
}

func (in *inbox[T]) take(t testing.TB, what string, match func(T) bool) (item T) {
	t.Helper()
	testkit.Eventually(t, "the radio sends "+what, func() error {
		in.mu.Lock()
		defer in.mu.Unlock()
		i := slices.IndexFunc(in.items, match)
		if i < 0 {
			return errors.New("it has not")
		}
		item, in.items = in.items[i], slices.Concat(in.items[:i], in.items[i+1:])
		return nil
	})
	return item
}

func listen(t testing.TB) *net.UDPConn {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func receive(conn *net.UDPConn, handle func([]byte, net.Addr)) {
	buf := make([]byte, 1<<16)
	for n, from, err := conn.ReadFrom(buf); err == nil; n, from, err = conn.ReadFrom(buf) {
		handle(slices.Clone(buf[:n]), from)
	}
}
