package edge

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	maxLobby   = 100_000 // identities
	sweepEvery = time.Minute
)

// lobby has the SIP registrations that a user is yet to bring an access token for, in a PUBLISH at any pod. They are no devices, so
// nothing reaches them and nothing of theirs is served. Nor are they stored: a PUBLISH can do without.
type lobby struct {
	byIdentity map[string][]*device.Device // oldest first
	swept      time.Time
}

// put adds a registration or replaces its client's last, and reports whether that changes anything. One that has
// expired only removes.
func (l *lobby) put(d *device.Device, now time.Time) (changed bool) {
	l.sweep(now)
	identity := directory.Canonical(d.Binding.Identity)
	before := len(l.byIdentity[identity])
	list := slices.DeleteFunc(l.byIdentity[identity], func(other *device.Device) bool { return sameClient(other.ClientID, d.ClientID) })
	changed = len(list) < before
	if d.Binding.Expires.After(now) && (before > 0 || len(l.byIdentity) < maxLobby) {
		list, changed = append(list[max(0, len(list)+1-maxDevicesPerUser):], d), true
	}
	l.set(identity, list)
	return changed
}

func (l *lobby) set(identity string, list []*device.Device) {
	if l.byIdentity[identity] = list; len(list) == 0 {
		delete(l.byIdentity, identity)
	}
}

func (l *lobby) sweep(now time.Time) {
	if l.byIdentity == nil {
		l.byIdentity = map[string][]*device.Device{}
	}
	if now.Sub(l.swept) < sweepEvery {
		return
	}
	l.swept = now
	for identity, list := range l.byIdentity {
		l.set(identity, slices.DeleteFunc(list, func(d *device.Device) bool { return !d.Binding.Expires.After(now) }))
	}
}

// keepInLobby tells the peers too.
func (e *Edge) keepInLobby(d *device.Device) {
	if e.tokens.lobby.put(d, e.clock.Now()) {
		e.config.Broadcast(Message{Lobby: d})
	}
}

func (e *Edge) onLobby(m Message) {
	if m.Lobby != nil {
		e.tokens.lobby.put(m.Lobby, e.clock.Now())
	}
}

// inLobby gives the registration that a user's PUBLISH follows, or nil.
func (e *Edge) inLobby(req *request, identities []string) (best *device.Device) {
	for _, identity := range identities {
		for _, d := range e.tokens.lobby.byIdentity[directory.Canonical(identity)] {
			own := req.asserted && isVouched(d.Binding) || d.User == req.user.Key && req.Flow.SameSource(d.Binding.Flow)
			if own && d.Binding.Expires.After(e.clock.Now()) && (best == nil || req.resembles(d) >= req.resembles(best)) {
				best = d
			}
		}
	}
	return best
}
