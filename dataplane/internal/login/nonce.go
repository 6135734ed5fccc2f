package login

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// A nonce is "pod.time.salt.signature". Any pod can check it while its issuer lives, and it costs no memory until it is
// answered rightly. Only its issuer keeps the counts that were used with it, so a replay at another pod fails too.

const (
	// NonceLifetime is how long a challenge can be answered.
	NonceLifetime = 2 * time.Minute
	// issuerPatience is how long an issuer has to say whether a count is unused, and maxAsking how many may wait for that.
	issuerPatience = 500 * time.Millisecond
	maxAsking      = 16_384
	// XCAP is the audience of every HTTP challenge.
	XCAP = "xcap"
)

// Issue makes a nonce that is good only for an audience: XCAP, or the source of a SIP request. It is in the name of the
// pod that was asked, for that of the pod that serves a request would tell where the user is registered.
func (g *Guard) Issue(asked pod.ID, audience string) string {
	secret := g.config.Secret(asked)
	if secret == nil {
		asked, secret = g.config.Self, g.config.Secret(g.config.Self)
	}
	text := string(asked) + "." + strconv.FormatInt(g.config.Now().Unix(), 36) + "." + rand.Text()[:8]
	return text + "." + sign(secret, text, audience)
}

// Valid reports whether a pod that lives issued a nonce to this audience, and lately.
func (g *Guard) Valid(nonce, audience string) bool {
	issuer, issued, ok := readNonce(nonce)
	secret, dot := g.config.Secret(issuer), strings.LastIndexByte(nonce, '.')
	return ok && secret != nil && g.config.Now().Sub(issued).Abs() <= NonceLifetime &&
		hmac.Equal([]byte(nonce[dot+1:]), []byte(sign(secret, nonce[:dot], audience)))
}

func readNonce(nonce string) (issuer pod.ID, issued time.Time, ok bool) {
	fields := strings.SplitN(nonce, ".", 5)
	if len(fields) != 4 {
		return "", time.Time{}, false
	}
	seconds, err := strconv.ParseInt(fields[1], 36, 64)
	return pod.ID(fields[0]), time.Unix(seconds, 0), err == nil
}

func sign(secret []byte, text, audience string) string {
	if audience == XCAP { // as the pods of earlier releases sign
		text, audience = audience, text
	}
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(text + " " + audience))
	return hex.EncodeToString(mac.Sum(nil)[:12])
}

// spending is the use of a count with a nonce.
type spending struct {
	Request string `json:"request"`
	Nonce   string `json:"nonce,omitempty"`
	Count   int    `json:"count,omitempty"`
	Fresh   bool   `json:"fresh,omitempty"`
}

// Spend uses up the count of a digest that is valid and right, and says whether it was unused. If only another pod can
// know, it calls later with that instead: once, from any goroutine, and with false if the pod does not answer.
func (g *Guard) Spend(given *directory.Digest, later func(fresh bool)) (fresh, known bool) {
	issuer, _, _ := readNonce(given.Nonce)
	if issuer == g.config.Self {
		return g.spendOwn(given.Nonce, given.Count()), true
	}
	token := rand.Text()
	g.mu.Lock()
	full := len(g.asking) >= maxAsking
	if !full {
		g.asking[token] = later
	}
	g.mu.Unlock()
	if full {
		return false, true
	}
	g.config.Send(issuer, Message{Spend: &spending{Request: token, Nonce: given.Nonce, Count: given.Count()}})
	time.AfterFunc(issuerPatience, func() { g.answer(token, false) })
	return false, false
}

func (g *Guard) spendOwn(nonce string, count int) bool {
	_, issued, ok := readNonce(nonce)
	g.mu.Lock()
	defer g.mu.Unlock()
	return ok && g.counts.spend(keyOf(nonce), issued, max(count, 1), g.config.Now())
}

func (g *Guard) answer(token string, fresh bool) {
	g.mu.Lock()
	later := g.asking[token]
	delete(g.asking, token)
	g.mu.Unlock()
	if later != nil {
		later(fresh)
	}
}
