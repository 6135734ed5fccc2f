package main

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/google/uuid"
	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	maxSIPMessage = 8192
	// maxUnread bounds a member's inbox. A further MESSAGE gets no answer, so the server repeats it.
	maxUnread = 64
	// resendAfter is T1 of RFC 3261.
	resendAfter = 500 * time.Millisecond
)

// member is the least that a radio can be, for crowds that share the CPUs with the servers. It registers from a socket
// of its own, and parses and answers each MESSAGE at once. It reads the XML only later, in await.
type member struct {
	id, clientID string
	conn         net.Conn
	responses    chan *sip.Response
	inbox        chan delivery
	ear          atomic.Pointer[ear] // nil unless it takes calls
	flood        atomic.Pointer[flood]
}

type delivery struct {
	*sip.Request
	arrived time.Time
}

// newMember makes a member that serves until ctx ends.
func newMember(ctx context.Context, id, server string) (*member, error) {
	conn, err := net.Dial("udp", server)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	m := &member{id: id, clientID: uuid.New().URN(), conn: conn, responses: make(chan *sip.Response, 1), inbox: make(chan delivery, maxUnread)}
	go m.serve()
	return m, nil
}

// serve treats what it cannot parse, keep or send as a lost packet.
func (m *member) serve() {
	parser, datagram := sip.NewParser(), make([]byte, maxSIPMessage)
	for {
		n, err := m.conn.Read(datagram)
		arrived := time.Now()
		if err != nil {
			return
		}
		if f := m.flood.Load(); f != nil && f.count(datagram[:n]) {
			continue
		}
		msg, err := parser.ParseSIP(datagram[:n])
		if err != nil {
			continue
		}
		switch msg := msg.(type) {
		case *sip.Response:
			offer(m.responses, msg)
		case *sip.Request:
			if ear := m.ear.Load(); ear != nil && (msg.IsInvite() || msg.Method == sip.BYE) {
				_, _ = m.conn.Write([]byte(ear.answer(msg).String()))
			} else if msg.Method == sip.MESSAGE && offer(m.inbox, delivery{msg, arrived}) {
				_, _ = m.conn.Write([]byte(sip.NewResponseFromRequest(msg, sip.StatusOK, "OK", nil).String()))
			}
		}
	}
}

func offer[T any](to chan<- T, value T) bool {
	select {
	case to <- value:
		return true
	default:
		return false
	}
}

// register answers the server's digest challenge. The registration outlasts any benchmark.
func (m *member) register(ctx context.Context) error {
	res, err := m.exchange(ctx, 1, "")
	if err != nil {
		return err
	}
	asked := res.GetHeader("WWW-Authenticate")
	if asked == nil {
		return fmt.Errorf("got %s, and no challenge", res.StartLine())
	}
	challenge, err := digest.ParseChallenge(asked.Value())
	if err != nil {
		return err
	}
	user, domain := m.address()
	credentials, err := digest.Digest(challenge, digest.Options{Method: "REGISTER", URI: "sip:" + domain, Username: user, Password: password, Count: 1})
	if err != nil {
		return err
	}
	if res, err = m.exchange(ctx, 2, "Authorization: "+credentials.String()+"\r\n"); err == nil && !res.IsSuccess() {
		err = fmt.Errorf("got %s", res.StartLine())
	}
	return err
}

func (m *member) address() (user, domain string) {
	user, domain, _ = strings.Cut(strings.TrimPrefix(m.id, "sip:"), "@")
	return user, domain
}

// exchange repeats a REGISTER until its final response comes.
func (m *member) exchange(ctx context.Context, cseq uint32, authorization string) (*sip.Response, error) {
	user, domain := m.address()
	request := strings.Join([]string{
		"REGISTER sip:" + domain + " SIP/2.0",
		fmt.Sprintf("Via: SIP/2.0/UDP %s;branch=%s;rport", m.conn.LocalAddr(), sip.GenerateBranch()),
		"Max-Forwards: 70",
		"From: <" + m.id + ">;tag=" + user,
		"To: <" + m.id + ">",
		"Call-ID: " + m.clientID,
		fmt.Sprintf("CSeq: %d REGISTER", cseq),
		fmt.Sprintf(`Contact: <sip:%s@%s>;+sip.instance="<%s>";+g.3gpp.mcptt`, user, m.conn.LocalAddr(), m.clientID),
		"Expires: 600",
		authorization + "Content-Length: 0\r\n\r\n",
	}, "\r\n")
	for resend := time.After(0); ; {
		select {
		case <-resend:
			if _, err := m.conn.Write([]byte(request)); err != nil {
				return nil, err
			}
			resend = time.After(resendAfter)
		case res := <-m.responses:
			if !res.IsProvisional() && res.CSeq() != nil && res.CSeq().SeqNo == cseq {
				return res, nil
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// await gives the arrival of the first wanted MESSAGE since a time. It passes over the others: settings, and repeats.
func (m *member) await(ctx context.Context, since time.Time, wanted func(body.Info, body.Parts) bool) (time.Time, error) {
	for {
		select {
		case d := <-m.inbox:
			if d.arrived.Before(since) || d.ContentType() == nil {
				continue
			}
			parts, err := body.Split(d.ContentType().Value(), d.Body())
			if err != nil {
				return time.Time{}, err
			}
			if info, err := body.ParseInfo(parts.Find(body.TypeInfo)); err == nil && wanted(info, parts) {
				return d.arrived, nil
			}
		case <-ctx.Done():
			return time.Time{}, ctx.Err()
		}
	}
}
