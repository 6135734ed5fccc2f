package xcap

import (
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// digestOutcome is what came of a request's HTTP Digest. Wait is how long its sender is throttled for.
type digestOutcome struct {
	users []*directory.User
	stale bool
	wait  time.Duration
}

// byDigest treats a stranger, a disabled user and a wrong password alike. Intended is the user's ID, if the request has it.
func (l *Library) byDigest(r *http.Request, name document.Name, intended string) (out digestOutcome) {
	given, guard := directory.ParseDigest(r.Header.Get("Authorization")), l.config.Logins
	if given == nil {
		return out
	}
	// A proxy may change the root, but the digest must be for this document.
	if _, signed, err := document.Parse(given.URI); err != nil || signed != name {
		return out
	}
	if !guard.Valid(given.Nonce, login.XCAP) {
		return digestOutcome{stale: true}
	}
	attempt, namesakes := l.attemptOf(r, given, intended)
	proved, wait := guard.Judge(attempt, func() bool {
		out.users = slices.DeleteFunc(namesakes, func(u *directory.User) bool { return u.ProvedBy(given, r.Method) == "" })
		return len(out.users) > 0
	})
	if !proved {
		return digestOutcome{wait: wait}
	}
	answer := make(chan bool, 1)
	if fresh, known := guard.Spend(given, func(fresh bool) { answer <- fresh }); known && fresh || !known && <-answer {
		return out
	}
	return digestOutcome{stale: true}
}

// attemptOf also gives the users whom a digest may be of, or else one stranger, who is nil.
func (l *Library) attemptOf(r *http.Request, given *directory.Digest, intended string) (a login.Attempt, users []*directory.User) {
	a = login.Attempt{Name: login.NameOf(given.Username, intended)}
	l.use(func(s *shelf) {
		a.Source, a.Socket = senderOf(r, s.directory.System())
		for key := range s.byUsername[given.Username] {
			if u := s.reader(key); u != nil && (intended == "" || u.Is(intended)) {
				users = append(users, u)
			}
		}
	})
	if intended == "" { // leaving the ID out is no way round the throttle on it
		users = slices.DeleteFunc(users, func(u *directory.User) bool {
			return !l.config.Logins.Hears(login.Attempt{Name: login.NameOf(given.Username, u.ID), Source: a.Source, Socket: a.Socket})
		})
	}
	if len(users) == 0 {
		return a, []*directory.User{nil}
	}
	return a, users
}

// senderOf looks behind trusted proxies, so that their clients do not all count as one guesser.
func senderOf(r *http.Request, system *directory.System) (source netip.Addr, socket string) {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr) // it is the listener's
	source = remote.Addr().Unmap()
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		earlier, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil || !system.Trusts(source) {
			break
		}
		source = earlier.Unmap()
	}
	return source, "HTTP " + r.RemoteAddr + " " + source.String()
}

func refuseThrottled(w http.ResponseWriter, wait time.Duration) {
	w.Header().Set("Retry-After", strconv.Itoa(int(wait/time.Second)+1))
	http.Error(w, "too many logins have failed", http.StatusTooManyRequests)
}
