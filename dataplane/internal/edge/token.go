package edge

import (
	"context"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Whose an access token is, and whether it is good for what it came with.

// emergencyPatience outlasts the pause between two readings of a provider that is well.
const emergencyPatience = 2 * time.Second

type tokens struct {
	results *prometheus.CounterVec
	lobby   lobby
}

func newTokens(metrics promauto.Factory) tokens {
	return tokens{results: metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "mcptt_access_tokens_total", Help: "Access tokens that this pod checked, in SIP and at XCAP.",
	}, []string{"result"})}
}

// tokenUse is what a token is shown for.
type tokenUse struct {
	// within says that it only stands for a registration that it made, and neither makes nor renews one.
	within bool
	// fits says whether its holder may be who the request says that it is from.
	fits   func(*directory.User) bool
	scopes []string // besides the service's
}

// verdict is what came of a token. It has a user and a grant if that is taken.
type verdict struct {
	result idms.Result
	user   *directory.User
	grant  *directory.Grant
	// doubtful says that it might be taken once the provider has been read again.
	doubtful bool
}

// admits is false for a token that has expired, unless it renews the very device that it, or an earlier one, authorised.
func (v verdict) admits(d *device.Device) bool {
	return v.result != idms.Extended || d != nil && v.grant.Follows(d.Binding.Token)
}

// weigh judges a token by what is known of the provider now.
func (e *Edge) weigh(token body.Token, use tokenUse) verdict {
	provider, now := e.config.Provider.View(), e.clock.Now()
	if provider == nil {
		return verdict{result: idms.WrongIssuer}
	}
	grant, result := provider.Verify(token, now, use.scopes...)
	switch {
	case result == idms.UnknownKey && provider.Fault != "":
		return verdict{result: idms.Busy, doubtful: true}
	case grant == nil:
		return verdict{result: result, doubtful: result == idms.UnknownKey}
	}
	user := e.directory.FindUser(grant.MCPTTID)
	switch {
	case !grant.Names(user) || user.Disabled:
		return verdict{result: idms.UnknownUser}
	case !use.fits(user):
		return verdict{result: idms.WrongUser}
	case result == idms.Valid:
		return verdict{result: result, user: user, grant: grant}
	}
	var registered, onlyProof bool
	for _, d := range e.devices.byUser[user.Key] {
		if grant.Follows(d.Binding.Token) {
			registered, onlyProof = true, onlyProof || d.Binding.Login == directory.TokenLogin
		}
	}
	if use.within && onlyProof || registered && provider.Excuses(now) {
		return verdict{result: idms.Extended, user: user, grant: grant}
	}
	return verdict{result: idms.Expired, doubtful: registered} // an outage may have just begun
}

// tokenOf gives a request's access token. With no provider there is none.
func (e *Edge) tokenOf(req *request) body.Token {
	switch {
	case e.directory.System().OIDC == nil:
		return ""
	case bearerOf(req) != "":
		return bearerOf(req)
	}
	return req.info.AccessToken
}

func bearerOf(req *request) body.Token {
	for _, h := range req.GetHeaders("Authorization") {
		if token := body.Bearer(h.Value()); token != "" {
			return token
		}
	}
	return ""
}

// takeToken judges a request's token into req.token, or refuses it. A doubtful one is put aside for one reading of the provider.
func (e *Edge) takeToken(req *request, use tokenUse) *refusal {
	token := e.tokenOf(req)
	if token == body.EncryptedToken {
		return undecryptable
	}
	v := e.weigh(token, use)
	if v.doubtful && !req.waited {
		if req.waited = true; e.awaitReading(req, v.result == idms.Busy) {
			return later
		}
		v.result = idms.Busy
	}
	if v.user == nil {
		return e.refuseToken(req, v.result)
	}
	req.token = v
	return nil
}

// awaitReading has the provider read, and reports whether a request is put aside for that. An emergency is only
// briefly, and not if the provider is known to be out, or if a challenge may serve it sooner.
func (e *Edge) awaitReading(req *request, out bool) bool {
	urgent := raises(req.info)
	waiting := !urgent || !out && bearerOf(req) != ""
	end := func(then func()) {
		if waiting && !req.Answered() { // else it was cancelled meanwhile
			waiting = false
			then()
		}
	}
	if !e.config.Provider.Refresh(func() { e.loop.Post(func() { end(func() { e.handle(req) }) }) }) {
		return false
	}
	if urgent && waiting {
		e.loop.After(emergencyPatience, func() { end(func() { e.refuse(req.Request, e.refuseToken(req, idms.Busy)) }) })
	}
	return waiting
}

// countToken is for a token that has been taken. It waits for the end of its request, since admits may yet refuse it.
func (e *Edge) countToken(req *request) {
	if req.token.user != nil {
		e.tokens.results.WithLabelValues(string(req.token.result)).Inc()
	}
}

// refuseToken keeps to the standard's text for 101, and gives the cause in a second Warning.
func (e *Edge) refuseToken(req *request, result idms.Result) *refusal {
	req.token = verdict{}
	e.tokens.results.WithLabelValues(string(result)).Inc()
	e.log.Debug("refused an access token", "from", req.Flow.Remote, "result", result)
	if result != idms.Busy {
		return refuse(authorisationFailed.status, authorisationFailed.warning, e.warning(result.Cause()))
	}
	status := signalling.Status(sip.StatusServiceUnavailable)
	if req.Proxied() { // a proxy would take 503 for this pod's own failure
		status = sip.StatusTemporarilyUnavailable
	}
	return tryAgain(status, result.Cause())
}

// provenByToken lets an access token stand in for the digest that a radio with no password cannot give. If it does not
// settle the request, a digest is still to: a token in a body may be there for another purpose.
func (e *Edge) provenByToken(req *request, user *directory.User) (f *refusal, settled bool) {
	if e.tokenOf(req) == "" {
		return nil, false
	}
	f = e.takeToken(req, tokenUse{within: true, fits: func(holder *directory.User) bool { return user != nil && holder.Key == user.Key }})
	return f, f == nil || f == later || bearerOf(req) != ""
}

// AuthoriseReader gives the user of a token that came to XCAP, or none and the reason. Intended is who its sender says
// that they are, if they do. Unlike the other methods it waits: for the loop, and perhaps for the provider.
func (e *Edge) AuthoriseReader(ctx context.Context, token body.Token, intended string) (user directory.Key, result idms.Result) {
	use := tokenUse{scopes: idms.DocumentScopes, fits: func(holder *directory.User) bool { return intended == "" || e.mayGoBy(holder, intended) }}
	verdicts := make(chan verdict, 1)
	e.loop.Post(func() {
		v := e.weigh(token, use)
		if v.doubtful && e.config.Provider.Refresh(func() { e.loop.Post(func() { verdicts <- e.weigh(token, use) }) }) {
			return
		} else if v.doubtful {
			v.result = idms.Busy
		}
		verdicts <- v
	})
	v := verdict{result: idms.Busy}
	select {
	case v = <-verdicts:
	case <-ctx.Done():
	}
	if e.tokens.results.WithLabelValues(string(v.result)).Inc(); v.user != nil {
		user = v.user.Key
	}
	return user, v.result
}

// lacksToken reports whether a radio needs a token, and has none for its user from the provider that now counts.
func (e *Edge) lacksToken(r *radio, user *directory.User) bool {
	system, grant := e.directory.System(), r.Binding.Token
	if grant == nil {
		return system.RequiresToken()
	}
	stands := system.OIDC != nil && grant.Issuer == system.OIDC.Issuer && grant.Names(user)
	return !stands && (system.RequiresToken() || r.Binding.Login == directory.TokenLogin || !user.Is(r.Binding.Identity))
}
