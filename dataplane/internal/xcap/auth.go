package xcap

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// nonceLifetime is how long a request that was overheard can be repeated, to get the same document again.
const nonceLifetime = 2 * time.Minute

// authenticate gives the users that a request has proved to be, or challenges it and gives none. There may be several:
// a digest names only the user part of an ID, and two organisations may give a medic-1 the same password.
//
// Another scheme, such as a bearer token, is one more case here.
func (l *Library) authenticate(w http.ResponseWriter, r *http.Request, name document.Name) (users []*directory.User) {
	var stale bool
	if given, err := digest.ParseCredentials(r.Header.Get("Authorization")); err == nil {
		users, stale = l.byDigest(r.Method, given, name)
	}
	// TS 24.109 has a client say in this header who it is.
	if intended := strings.Trim(r.Header.Get("X-3GPP-Intended-Identity"), `"`); intended != "" {
		users = slices.DeleteFunc(users, func(u *directory.User) bool { return !u.Is(intended) })
	}
	if len(users) == 0 {
		l.challenge(w, stale)
	}
	return users
}

// byDigest treats a stranger, a disabled user and a wrong password alike.
func (l *Library) byDigest(method string, given *digest.Credentials, name document.Name) (users []*directory.User, stale bool) {
	// A proxy may change the root, but the digest must be for this document.
	if _, signed, err := document.Parse(given.URI); err != nil || signed != name {
		return nil, false
	}
	if !l.validNonce(given.Nonce) {
		return nil, true
	}
	l.use(func(s *shelf) {
		for key := range s.byUsername[given.Username] {
			users = append(users, s.reader(key))
		}
	})
	return slices.DeleteFunc(users, func(u *directory.User) bool { return u == nil || !u.Credentials.ProvedBy(given, method) }), false
}

// challenge puts SHA-256 first, as RFC 7616 3.7 asks.
func (l *Library) challenge(w http.ResponseWriter, stale bool) {
	c := digest.Challenge{Nonce: l.newNonce(), QOP: []string{"auth"}, Stale: stale}
	l.use(func(s *shelf) { c.Realm = s.directory.System().Domain })
	for _, c.Algorithm = range []string{"SHA-256", "MD5"} {
		w.Header().Add("WWW-Authenticate", c.String())
	}
	http.Error(w, "log in with HTTP Digest: the user part of the MCPTT ID, and the SIP password", http.StatusUnauthorized)
}

// A nonce is "pod.time.salt.signature". Any pod can check it while its issuer lives, and it costs no memory.
func (l *Library) newNonce() string {
	text := string(l.config.Self) + "." + strconv.FormatInt(l.config.Now().Unix(), 36) + "." + rand.Text()[:8]
	return text + "." + sign(l.config.Secret(l.config.Self), text)
}

func (l *Library) validNonce(nonce string) bool {
	fields := strings.Split(nonce, ".")
	if len(fields) != 4 {
		return false
	}
	secret := l.config.Secret(pod.ID(fields[0]))
	issued, err := strconv.ParseInt(fields[1], 36, 64)
	return secret != nil && err == nil && l.config.Now().Sub(time.Unix(issued, 0)).Abs() <= nonceLifetime &&
		hmac.Equal([]byte(fields[3]), []byte(sign(secret, strings.Join(fields[:3], "."))))
}

func sign(secret []byte, text string) string {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte("xcap " + text)) // SIP's nonces have the same secret
	return hex.EncodeToString(mac.Sum(nil)[:12])
}
