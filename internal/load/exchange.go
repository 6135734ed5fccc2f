package load

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// The timers of RFC 3261.
const (
	t1, t2    = 500 * time.Millisecond, 4 * time.Second
	timeLimit = 64 * t1
	// maxChallenges allows for nonces that go stale while a server is overloaded.
	maxChallenges = 4
)

// ErrNoAnswer is the error of a request that was repeated in vain.
var ErrNoAnswer = errors.New("the server does not answer")

// exchange is a request until its outcome: it is repeated while unanswered, and made anew for a challenge or after a
// Retry-After. It has no goroutine, so that every radio can have one at once.
type exchange struct {
	radio *Radio
	ctx   context.Context

	method, uri string
	to, callID  string // by default the service, and a new one
	headers     string
	parts       []body.Part
	persistent  bool // it is made anew after no answer, too
	// done is called once, with the 2xx or an error.
	done func(*message, error)

	// Guarded by the radio's lock while the exchange is pending.
	authorization string
	challenges    int
	serial        uint32
	data          []byte
	timer         *time.Timer
	interval      time.Duration
	waited        time.Duration
	proceeding    bool
}

func (x *exchange) start() {
	r := x.radio
	if err := x.ended(); err != nil {
		x.done(nil, err)
		return
	}
	contentType, content := body.Join(x.parts...)
	r.mu.Lock()
	r.serial++
	x.serial, x.interval, x.waited, x.proceeding = r.serial, t1, 0, false
	if x.callID == "" {
		x.callID = r.newCallID()
	}
	b := r.appendRequest(make([]byte, 0, 512+len(x.headers)+len(x.authorization)+len(content)), x.method, x.uri, x.to, x.callID, x.serial)
	b = appendBody(append(append(b, x.headers...), x.authorization...), contentType, content)
	serial := x.serial
	x.data, x.timer = b, time.AfterFunc(t1, func() { x.repeat(serial) })
	r.pending = append(r.pending, x)
	r.mu.Unlock()
	r.fleet.requests.Add(1)
	r.send(b)
}

func (x *exchange) ended() error {
	if err := x.ctx.Err(); err != nil {
		return err
	}
	return x.radio.fleet.life.Err()
}

// appendRequest writes the lines that every request has.
func (r *Radio) appendRequest(b []byte, method, uri, to, callID string, serial uint32) []byte {
	return fmt.Appendf(b, "%s %s SIP/2.0\r\nVia: SIP/2.0/UDP %s;rport;branch=z9hG4bK%s.%d.%d%.1[1]s\r\nMax-Forwards: 70\r\n"+
		"From: <%[7]s>"+ownTag+"\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %[6]d %[1]s\r\n",
		method, uri, r.Addr(), r.fleet.run, r.Index, serial, r.ID, to, callID)
}

func appendBody(b []byte, contentType string, content []byte) []byte {
	if len(content) == 0 {
		return append(b, "Content-Length: 0\r\n\r\n"...)
	}
	return append(fmt.Appendf(b, "Content-Type: %s\r\nContent-Length: %d\r\n\r\n", contentType, len(content)), content...)
}

func (x *exchange) repeat(serial uint32) {
	r := x.radio
	r.mu.Lock()
	at := slices.Index(r.pending, x)
	if at < 0 || x.serial != serial {
		r.mu.Unlock()
		return
	}
	x.waited += x.interval
	err := x.ended()
	if x.method == "INVITE" { // its answer must be acknowledged even if nobody waits for it
		err = r.fleet.life.Err()
	}
	if err == nil && x.waited < timeLimit {
		x.interval = min(2*x.interval, t2)
		x.timer.Reset(x.interval)
		data, due := x.data, !x.proceeding
		if r.mu.Unlock(); due {
			r.fleet.repeats.Add(1)
			r.send(data)
		}
		return
	}
	r.pending = slices.Delete(r.pending, at, at+1)
	r.mu.Unlock()
	switch {
	case err != nil:
		x.done(nil, err)
	case x.persistent:
		x.authorization, x.challenges = "", 0
		x.start()
	default:
		x.done(nil, ErrNoAnswer)
	}
}

func (r *Radio) onResponse(m *message) {
	invite := string(m.method) == "INVITE"
	r.mu.Lock()
	var x *exchange
	if at := slices.IndexFunc(r.pending, func(x *exchange) bool { return x.serial == m.serial }); at >= 0 && m.status < 200 {
		r.pending[at].proceeding = invite
	} else if at >= 0 {
		x = r.pending[at]
		r.pending = slices.Delete(r.pending, at, at+1)
		x.timer.Stop()
	}
	r.mu.Unlock()
	if invite && m.status >= 300 {
		r.send(fmt.Appendf(nil, "ACK %s SIP/2.0\r\nVia: %s\r\nMax-Forwards: 70\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %d ACK\r\nContent-Length: 0\r\n\r\n",
			r.fleet.service, m.header("via"), m.header("from"), m.to, m.callID, m.serial))
	}
	switch {
	case x != nil:
		x.finish(m)
	case invite && m.status/100 == 2:
		r.acknowledgeAgain(m)
	}
}

func (x *exchange) finish(m *message) {
	if m.status < 300 {
		x.done(m, nil)
		return
	}
	if (m.status == 401 || m.status == 407) && x.challenges < maxChallenges {
		if err := x.answerChallenge(m); err != nil {
			x.done(nil, err)
		} else {
			x.start()
		}
		return
	}
	refusal := x.radio.fleet.refused(m)
	after := m.header("retry-after")
	if after == nil {
		x.done(nil, refusal)
		return
	}
	seconds, _ := number(after)
	x.authorization, x.challenges = "", 0
	time.AfterFunc(time.Duration(max(seconds, 1))*time.Second, x.start)
}

func (x *exchange) answerChallenge(m *message) error {
	asked, given := "www-authenticate", "Authorization: "
	if m.status == 407 {
		asked, given = "proxy-authenticate", "Proxy-Authorization: "
	}
	challenge, err := digest.ParseChallenge(string(m.header(asked)))
	if err != nil {
		return fmt.Errorf("the server's challenge: %w", err)
	}
	credentials, err := digest.Digest(challenge, digest.Options{
		Method: x.method, URI: x.uri, Username: x.radio.user, Password: x.radio.fleet.config.Password, Count: 1,
	})
	if err != nil {
		return fmt.Errorf("the server's challenge: %w", err)
	}
	x.authorization = given + credentials.String() + "\r\n"
	x.challenges++
	return nil
}

// wait starts something and waits for its outcome.
func wait(ctx context.Context, start func(done func(error))) error {
	outcome := make(chan error, 1)
	start(func(err error) { outcome <- err })
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func offer[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}
