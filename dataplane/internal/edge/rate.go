package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// sender is who is held to a rate. Registrations and each radio's emergencies are counted apart from the rest of a
// user's requests, so that one radio that has run wild takes neither from the user's others.
type sender struct {
	user          directory.Key
	registering   bool
	emergenciesOf string
}

// overRate counts a request. That must be proved to be its user's, or a stranger could use the rate up.
func (e *Edge) overRate(req *request, clientID string) bool {
	who, info := sender{user: req.user.Key}, req.info
	switch {
	case req.Method == sip.BYE:
		return false
	case req.Method == sip.REGISTER:
		who.registering = true
	case req.Method != sip.MESSAGE && !req.IsInvite():
	case info.Alert == body.True && len(e.ledger.User(req.user.Key).Of(emergency.Alert)) == 0:
		return false // a first alert is never refused
	case concernsEmergency(req):
		who.emergenciesOf = clientID
	}
	return !e.rates.Allow(who, 1, e.directory.System().Rates.User(), time.Now())
}

// concernsEmergency reports whether a request raises or cancels one. Some clients set up every call with indicators that
// are false, which cancel nothing.
func concernsEmergency(req *request) bool {
	highest := max(req.info.Alert, req.info.Emergency, req.info.ImminentPeril)
	return highest == body.True || highest == body.False && (!req.IsInvite() || req.inDialog())
}

func tooFast() *refusal {
	return refuse(sip.StatusServiceUnavailable, "too many requests from this user", signalling.RetryAfter())
}
