package xcap

import (
	"net/http"

	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// authenticate gives the users that a request has proved to be, or challenges it and gives none. There may be several:
// a digest names only the user part of an ID, and two organisations may give a medic-1 the same password.
func (l *Library) authenticate(w http.ResponseWriter, r *http.Request, name document.Name) (users []*directory.User) {
	out := l.byDigest(r, name, intendedIdentity(r))
	if out.wait > 0 {
		refuseThrottled(w, out.wait)
	} else if len(out.users) == 0 {
		l.challenge(w, out.stale)
	}
	return out.users
}

// challenge puts SHA-256 first, as RFC 7616 3.7 asks.
func (l *Library) challenge(w http.ResponseWriter, stale bool) {
	c := digest.Challenge{Nonce: l.config.Logins.Issue(l.config.Self, login.XCAP), QOP: []string{"auth"}, Stale: stale}
	l.use(func(s *shelf) { c.Realm = s.directory.System().Domain })
	for _, c.Algorithm = range []string{"SHA-256", "MD5"} {
		w.Header().Add("WWW-Authenticate", c.String())
	}
	http.Error(w, "log in with HTTP Digest: the user part of the MCPTT ID, and the SIP password", http.StatusUnauthorized)
}
