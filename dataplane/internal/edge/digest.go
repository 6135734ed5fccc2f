package edge

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	nonceLifetime  = 2 * time.Minute
	issuerPatience = 500 * time.Millisecond
)

// authenticate checks a request's SIP digest, or challenges it. A stranger, who is nil, gets the same answers as a
// user who gives a wrong password.
func (e *Edge) authenticate(req *request, user *directory.User) *refusal {
	stored := &directory.Credentials{Realm: e.directory.System().Domain}
	if user != nil && user.Credentials != nil {
		stored = user.Credentials
	}
	now := e.clock.Now()
	given := credentialsFor(req, stored.Realm)
	if given == nil || !e.nonces.valid(given.Nonce, req.Flow, now) {
		return e.challenge(req, stored.Realm, given != nil)
	}
	if !stored.ProvedBy(given, string(req.Method)) {
		return authorisationFailed
	}
	issuer, _, _ := strings.Cut(given.Nonce, ".")
	switch {
	case pod.ID(issuer) == e.config.Self:
		req.fresh = new(e.nonces.spend(given.Nonce, given.Nc, now))
	case req.fresh == nil:
		e.askIssuer(req, pod.ID(issuer), given)
		return later
	}
	if !*req.fresh {
		return e.challenge(req, stored.Realm, true)
	}
	return nil
}

// spending is the use of a count with a nonce. Only the nonce's issuer keeps them, so a replay at another pod fails too.
type spending struct {
	Request string `json:"request"`
	Nonce   string `json:"nonce,omitempty"`
	Count   int    `json:"count,omitempty"`
	Fresh   bool   `json:"fresh,omitempty"`
}

// askIssuer puts a request aside until its nonce's issuer has answered. Without an answer it is challenged anew.
func (e *Edge) askIssuer(req *request, issuer pod.ID, given *digest.Credentials) {
	token := signalling.NewToken()
	e.asking[token] = req
	e.config.Send(issuer, Message{Spend: &spending{Request: token, Nonce: given.Nonce, Count: given.Nc}})
	e.loop.After(issuerPatience, func() { e.onSpending(issuer, Message{Spent: &spending{Request: token}}) })
}

func (e *Edge) onSpending(from pod.ID, m Message) {
	if ask := m.Spend; ask != nil {
		e.config.Send(from, Message{Spent: &spending{Request: ask.Request, Fresh: e.nonces.spend(ask.Nonce, ask.Count, e.clock.Now())}})
	}
	if answer := m.Spent; answer != nil && e.asking[answer.Request] != nil {
		req := e.asking[answer.Request]
		delete(e.asking, answer.Request)
		if req.fresh = &answer.Fresh; !req.Answered() { // else it was cancelled meanwhile
			e.handle(req)
		}
	}
}

func credentialsFor(req *request, realm string) *digest.Credentials {
	for _, h := range req.GetHeaders("Authorization") {
		// An IMS client's first request has credentials with no response.
		if given, err := digest.ParseCredentials(h.Value()); err == nil && given.Realm == realm && given.Response != "" {
			return given
		}
	}
	return nil
}

// challenge puts MD5 first, against RFC 8760's order: clients that know only MD5 read no further than the first header.
func (e *Edge) challenge(req *request, realm string, stale bool) *refusal {
	rest := ", nonce=" + signalling.Quote(e.nonces.issue(req.Flow, e.clock.Now())) + `, qop="auth"`
	if stale {
		rest += ", stale=true"
	}
	f := &refusal{status: sip.StatusUnauthorized}
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		f.headers = append(f.headers, sip.NewHeader("WWW-Authenticate", `Digest realm="`+realm+`"`+rest+", algorithm="+algorithm))
	}
	return f
}

// nonces issues nonces that any pod can check, and that cost no memory until they are answered rightly.
// A nonce is "pod.time.salt.signature", and is good only from the source that it was sent to.
type nonces struct {
	self   pod.ID
	secret func(pod.ID) []byte

	// The counts that were used, in two generations, so that old ones are dropped without a search.
	used, usedBefore map[string]int
	rotated          time.Time
}

func (n *nonces) issue(to device.Flow, now time.Time) string {
	text := string(n.self) + "." + strconv.FormatInt(now.Unix(), 36) + "." + signalling.NewToken()[:8]
	return text + "." + sign(n.secret(n.self), text, to)
}

func (n *nonces) valid(nonce string, from device.Flow, now time.Time) bool {
	fields := strings.Split(nonce, ".")
	if len(fields) != 4 {
		return false
	}
	secret := n.secret(pod.ID(fields[0]))
	issued, err := strconv.ParseInt(fields[1], 36, 64)
	return secret != nil && err == nil && now.Sub(time.Unix(issued, 0)).Abs() <= nonceLifetime &&
		hmac.Equal([]byte(fields[3]), []byte(sign(secret, strings.Join(fields[:3], "."), from)))
}

// spend reports whether a nonce's count is one that this pod has not seen.
func (n *nonces) spend(nonce string, count int, now time.Time) bool {
	if now.Sub(n.rotated) > 2*nonceLifetime {
		n.used, n.usedBefore, n.rotated = map[string]int{}, n.used, now
	}
	count = max(count, 1)
	if count <= max(n.used[nonce], n.usedBefore[nonce]) {
		return false
	}
	n.used[strings.Clone(nonce)] = count
	return true
}

func sign(secret []byte, text string, flow device.Flow) string {
	source := flow.Remote.String()
	if flow.Transport != device.UDP { // the answer may come on a new connection
		source = flow.Remote.Addr().String()
	}
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(text + " " + source))
	return hex.EncodeToString(mac.Sum(nil)[:12])
}
