package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// maxChallenges bounds the challenges answered for one request. After the first, only a stale nonce earns another try.
	maxChallenges = 3
	// maxLosses bounds the connections that are lost under one request before it fails.
	maxLosses = 6
)

// Refusal is the error for a request that the server answered with a status of 300 or more.
type Refusal struct {
	Status     int
	Reason     string
	Warning    Warning
	Info       body.Info
	RetryAfter time.Duration
}

func (e *Refusal) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("refused with %d %s %s", e.Status, e.Reason, e.Warning))
	if level := Normal.after(e.Info); level != Normal {
		text += "; the " + level.String() + " stands until it is cancelled"
	}
	return Printable(text)
}

// Warning is the text of a Warning header, with the MCPTT warning code (TS 24.379 4.4) apart if it has one.
type Warning struct {
	Code int
	Text string
}

func (w Warning) String() string {
	switch {
	case w.Code != 0:
		return fmt.Sprintf("(%d %s)", w.Code, w.Text)
	case w.Text != "":
		return "(" + w.Text + ")"
	}
	return ""
}

var (
	warningForm = regexp.MustCompile(`"(?:(\d{3})\b *)?((?:[^"\\]|\\.)*)"`)
	quotedPair  = regexp.MustCompile(`\\(.)`)
)

func warningsOf(res *sip.Response) []Warning {
	var warnings []Warning
	for _, match := range warningForm.FindAllStringSubmatch(value(res, "Warning"), -1) {
		code, _ := strconv.Atoi(match[1])
		warnings = append(warnings, Warning{code, quotedPair.ReplaceAllString(match[2], "$1")})
	}
	return warnings
}

func refusalOf(res *sip.Response) *Refusal {
	b, _ := bodiesOf(res) // The status is the news, whatever the body.
	refusal := &Refusal{Status: res.StatusCode, Reason: res.Reason, Info: b.info, RetryAfter: seconds(value(res, "Retry-After"))}
	if warnings := warningsOf(res); len(warnings) > 0 {
		refusal.Warning = warnings[0]
		if len(warnings) > 1 && warnings[0].Code == 101 { // the second says what is wrong with the token
			refusal.Warning.Text += ": " + warnings[1].Text
		}
	}
	return refusal
}

// exchange is one request and its final response.
type exchange struct {
	*sip.Response
	tx          *sip.ClientTx
	sent        dialog // as it stood when the request left
	branch      string
	credentials []header
}

// send makes a request, answering challenges and outliving a connection, and gives its 2xx response or a *Refusal.
// If ctx ends during an INVITE, send cancels it and goes on waiting for the final response.
func (r *Radio) send(ctx context.Context, d *dialog, method sip.RequestMethod, c content) (*exchange, error) {
	var credentials []header
	for challenges, losses := 0, 0; ; {
		x := &exchange{branch: sip.GenerateBranch(), credentials: credentials}
		err := r.transact(ctx, x, d, method, c)
		if errors.Is(err, errConnectionLost) && losses < maxLosses {
			if err := pause(ctx, reconnectPause<<losses); err != nil {
				return nil, err
			}
			credentials = nil
			losses++
			continue
		}
		if err != nil {
			return nil, err
		}
		if x.IsSuccess() {
			return x, nil
		}
		if credentials = r.authorize(x, method); credentials == nil || challenges == maxChallenges {
			return nil, refusalOf(x.Response)
		}
		challenges++
	}
}

func (r *Radio) transact(ctx context.Context, x *exchange, d *dialog, method sip.RequestMethod, c content) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	r.mu.Lock()
	d.cseq++
	x.sent = *d
	x.sent.hop = cmp.Or(d.hop, r.server.String())
	r.mu.Unlock()

	req := x.sent.request(method, r.agent.network, x.branch)
	conn, err := r.agent.connect(ctx, req, x.sent.hop)
	if err != nil {
		return err
	}
	if slices.Contains([]sip.RequestMethod{sip.REGISTER, sip.INVITE, sip.UPDATE, sip.SUBSCRIBE}, method) {
		req.AppendHeader(r.contact(conn))
	}
	content{slices.Concat(c.headers, x.credentials), c.parts}.writeTo(req)
	if x.tx, err = r.agent.start(req, conn); err != nil {
		return err
	}
	if method == sip.INVITE {
		return r.awaitOrCancel(ctx, x)
	}
	x.Response, err = r.next(ctx, x.tx, sip.StatusOK)
	if err != nil {
		x.tx.Terminate()
	}
	return err
}

// next waits for a response of at least the given status.
func (r *Radio) next(ctx context.Context, tx *sip.ClientTx, status int) (*sip.Response, error) {
	for {
		select {
		case res := <-tx.Responses():
			if res.StatusCode >= status {
				return res, nil
			}
		case <-tx.Done():
			select {
			case <-lossOf(tx.Connection()):
				return nil, cmp.Or(context.Cause(r.life), errConnectionLost)
			default:
				return nil, cmp.Or(context.Cause(r.life), ErrNoAnswer)
			}
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// awaitOrCancel waits for the final response to an INVITE. CANCEL may only follow a provisional one (RFC 3261 9.1).
func (r *Radio) awaitOrCancel(ctx context.Context, x *exchange) (err error) {
	if x.Response, err = r.next(r.life, x.tx, sip.StatusTrying); err != nil {
		return err
	}
	for err == nil && x.IsProvisional() {
		r.showProgress(x)
		x.Response, err = r.next(ctx, x.tx, sip.StatusTrying)
	}
	if err == nil || ctx.Err() == nil {
		return err
	}
	r.cancel(x)
	ctx, stop := context.WithTimeoutCause(r.life, sip.Timer_B, ErrNoAnswer)
	defer stop()
	if x.Response, err = r.next(ctx, x.tx, sip.StatusOK); err != nil {
		x.tx.Terminate()
	}
	return err
}

// sequel starts an ACK or CANCEL, which goes the way that the INVITE went.
func (x *exchange) sequel(d dialog, method sip.RequestMethod, branch string, c content) *sip.Request {
	invite := x.tx.Origin()
	req := d.request(method, invite.Transport(), branch)
	req.Via().Host, req.Via().Port = invite.Via().Host, invite.Via().Port
	req.SetDestination(d.hop)
	c.writeTo(req)
	return req
}

// cancel ignores failures: the INVITE's own response tells the outcome.
func (r *Radio) cancel(x *exchange) {
	req := x.sequel(x.sent, sip.CANCEL, x.branch, content{})
	if tx, err := r.agent.start(req, x.tx.Connection()); err == nil {
		go func() { _, _ = r.next(r.life, tx, sip.StatusOK) }()
	}
}

// acknowledge sends the ACK for a 2xx response, and again for each repeat of that response.
func (x *exchange) acknowledge() {
	d := x.sent
	d.confirm(x.Response)
	ack := x.sequel(d, sip.ACK, sip.GenerateBranch(), content{headers: x.credentials})
	send := func(*sip.Response) { _ = x.tx.Connection().WriteMsg(ack) } // A failure is a lost packet.
	send(nil)
	x.tx.OnRetransmission(send)
}

// authorize answers the response's challenge, or gives nil if there is none worth answering.
func (r *Radio) authorize(x *exchange, method sip.RequestMethod) []header {
	if bearer := r.bearer(x); bearer != nil && r.cfg.Password == "" {
		return bearer
	}
	asks, answers := "WWW-Authenticate", "Authorization"
	if x.StatusCode == sip.StatusProxyAuthRequired {
		asks, answers = "Proxy-Authenticate", "Proxy-Authorization"
	} else if x.StatusCode != sip.StatusUnauthorized {
		return nil
	}
	for _, text := range values(x.Response, asks) {
		challenge, err := digest.ParseChallenge(text)
		if err != nil || x.credentials != nil && !challenge.Stale {
			continue
		}
		if x.StatusCode == sip.StatusUnauthorized && domainForm.MatchString(challenge.Realm) {
			r.realm.Store(&challenge.Realm)
		}
		if r.cfg.Algorithm != "" && !strings.EqualFold(r.cfg.Algorithm, cmp.Or(challenge.Algorithm, "MD5")) {
			continue
		}
		credentials, err := digest.Digest(challenge, digest.Options{
			Method: string(method), URI: x.sent.target.String(), Username: r.aor.User, Password: r.cfg.Password, Count: 1,
		})
		if err == nil {
			return []header{{answers, credentials.String()}}
		}
	}
	return nil
}
