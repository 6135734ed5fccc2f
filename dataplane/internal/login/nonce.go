package login

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"strconv"
	"strings"
	"sync"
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
	signatureBytes = 12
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
	var salt [6]byte
	_, _ = rand.Read(salt[:]) // never fails
	text := append(append(make([]byte, 0, 96), asked...), '.')
	text = hex.AppendEncode(append(strconv.AppendInt(text, g.config.Now().Unix(), 36), '.'), salt[:])
	return string(appendSignature(append(text, '.'), secret, text, audience))
}

// Valid reports whether a pod that lives issued a nonce to this audience, and lately.
func (g *Guard) Valid(nonce, audience string) bool {
	issuer, issued, ok := readNonce(nonce)
	secret, dot := g.config.Secret(issuer), strings.LastIndexByte(nonce, '.')
	return ok && secret != nil && g.config.Now().Sub(issued).Abs() <= NonceLifetime &&
		hmac.Equal([]byte(nonce[dot+1:]), appendSignature(make([]byte, 0, 2*signatureBytes), secret, []byte(nonce[:dot]), audience))
}

func readNonce(nonce string) (issuer pod.ID, issued time.Time, ok bool) {
	if strings.Count(nonce, ".") != 3 {
		return "", time.Time{}, false
	}
	name, rest, _ := strings.Cut(nonce, ".")
	stamp, _, _ := strings.Cut(rest, ".")
	seconds, err := strconv.ParseInt(stamp, 36, 64)
	return pod.ID(name), time.Unix(seconds, 0), err == nil
}

// signer is an HMAC that is kept with its key: making one costs three times as much as using it.
type signer struct {
	secret, scratch []byte
	mac             hash.Hash
}

var signers = sync.Pool{New: func() any { return new(signer) }}

func appendSignature(to, secret, text []byte, audience string) []byte {
	s := signers.Get().(*signer)
	defer signers.Put(s)
	if s.mac == nil || !hmac.Equal(s.secret, secret) {
		s.secret, s.mac = bytes.Clone(secret), hmac.New(sha256.New, secret)
	}
	if audience == XCAP { // as the pods of earlier releases sign
		s.scratch = append(append(s.scratch[:0], XCAP+" "...), text...)
	} else {
		s.scratch = append(append(append(s.scratch[:0], text...), ' '), audience...)
	}
	s.mac.Reset()
	s.mac.Write(s.scratch)
	s.scratch = s.mac.Sum(s.scratch[:0])
	return hex.AppendEncode(to, s.scratch[:signatureBytes])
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
