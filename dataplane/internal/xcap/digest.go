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
	places := l.placesOf(namesakes, name)
	_, wait := guard.Judge(attempt, func() bool {
		out.users = slices.DeleteFunc(namesakes, func(u *directory.User) bool { return u.ProvedBy(given, r.Method) == "" })
		return len(out.users) > 0 && !guessesAtNamesake(out.users, places)
	})
	if len(out.users) == 0 {
		return digestOutcome{wait: wait}
	}
	answer := make(chan bool, 1)
	if fresh, known := guard.Spend(given, func(fresh bool) { answer <- fresh }); known && fresh || !known && <-answer {
		return out
	}
	return digestOutcome{stale: true}
}

// placesOf gives what each user who may read a document finds under its name.
func (l *Library) placesOf(users []*directory.User, name document.Name) map[directory.Key]place {
	places := map[directory.Key]place{}
	l.use(func(s *shelf) {
		for _, u := range users {
			if u == nil {
				continue
			}
			if at, found := s.find(u, name); found {
				places[u.Key] = at
			}
		}
	})
	return places
}

// guessesAtNamesake reports whether the answer would differ if the password were a namesake's too. That counts as a
// failure, or whoever can set a password in one namespace could try any number of them on the users of another.
func guessesAtNamesake(proved []*directory.User, places map[directory.Key]place) bool {
	for _, at := range places {
		if !slices.ContainsFunc(proved, func(u *directory.User) bool { return places[u.Key] == at }) {
			return true
		}
	}
	return false
}

// attemptOf also gives the users whom a digest may be of, or else one stranger, who is nil.
func (l *Library) attemptOf(r *http.Request, given *directory.Digest, intended string) (a login.Attempt, users []*directory.User) {
	a = login.Attempt{Name: login.NameOf(given.Username, intended)}
	l.use(func(s *shelf) {
		a.Source, a.Socket = senderOf(r, s.directory.System())
		for _, key := range s.byUsername[given.Username] {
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
