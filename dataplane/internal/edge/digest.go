package edge

import (
	"cmp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

var anotherURI = refuse(sip.StatusBadRequest, "the uri of the digest is not the request's")

// authenticate checks a request's SIP digest, or challenges it. A stranger, who is nil, gets the same answers as a
// user who gives a wrong password.
func (e *Edge) authenticate(req *request, user *directory.User) *refusal {
	if f, settled := e.provenByToken(req, user); settled {
		return f
	}
	realm := e.realmOf(user)
	given := digestFor(req, realm)
	switch {
	case given == nil || !e.config.Logins.Valid(given.Nonce, audienceOf(req.Flow)):
		return e.challenge(req, realm, given != nil)
	case !e.isAbout(req, given.URI):
		return anotherURI
	}
	proved, wait := e.judgeDigest(req, user, given)
	switch {
	case wait > 0:
		return throttled(req, wait)
	case !proved:
		return authorisationFailed
	case req.fresh == nil:
		fresh, known := e.config.Logins.Spend(given, func(fresh bool) { e.loop.PostNews(func() { e.onSpent(req, fresh) }) })
		if !known {
			return later
		}
		req.fresh = &fresh
	}
	if !*req.fresh {
		return e.challenge(req, realm, true)
	}
	if e.ridesOnAToken(req, e.devices.byUser[user.Key]) {
		return notRegistered
	}
	return nil
}

// judgeDigest passes the throttle once. After a wait for the nonce's issuer only the password may have changed.
func (e *Edge) judgeDigest(req *request, user *directory.User, given *directory.Digest) (proved bool, wait time.Duration) {
	check := func() bool {
		req.credential = user.ProvedBy(given, string(req.Method))
		return req.credential != ""
	}
	if req.fresh != nil {
		return check(), 0
	}
	return e.config.Logins.Judge(e.attemptOf(req, user, given), check)
}

// onSpent takes up a request that has waited for its nonce's issuer.
func (e *Edge) onSpent(req *request, fresh bool) {
	if req.fresh = &fresh; !req.Answered() { // else it was cancelled meanwhile
		e.handle(req)
	}
}

// realmOf is the system's domain, but for a user whose Secret has been missing since before that changed.
func (e *Edge) realmOf(user *directory.User) string {
	if user != nil && !user.Disabled {
		if first := cmp.Or(user.Credentials, user.SecondCredentials); first != nil {
			return first.Realm
		}
	}
	return e.directory.System().Domain
}

func digestFor(req *request, realm string) *directory.Digest {
	for value := range signalling.Values(req, "authorization") {
		if given := directory.ParseDigest(value); given != nil && given.Realm == realm {
			return given
		}
	}
	return nil
}

// isAbout reports whether a digest's uri is the request's. Proxies rewrite the Request-URI, and clients sign the server's
// address or whom they first called instead, so all that is refused is the name of a third party.
func (e *Edge) isAbout(req *request, uri string) bool {
	name := func(uri string) string { return directory.UserPart(directory.Canonical(uri)) }
	if name(uri) == "" { // as in a REGISTER
		return true
	}
	own := []string{req.Recipient.String(), req.ToURI(), req.From().Address.String(), req.target(), e.psi()}
	return slices.ContainsFunc(own, func(candidate string) bool { return name(candidate) == name(uri) })
}

// challenge puts MD5 first, against RFC 8760's order: clients that know only MD5 read no further than the first header.
func (e *Edge) challenge(req *request, realm string, stale bool) *refusal {
	nonce, rest := e.config.Logins.Issue(req.Flow.Pod, audienceOf(req.Flow)), `", qop="auth", algorithm=`
	if stale {
		rest = `", qop="auth", stale=true, algorithm=`
	}
	f := &refusal{status: sip.StatusUnauthorized, headers: make([]sip.Header, 0, 2)}
	for _, algorithm := range algorithmsFor(req) {
		f.headers = append(f.headers, sip.NewHeader("WWW-Authenticate", `Digest realm="`+realm+`", nonce="`+nonce+rest+algorithm))
	}
	return f
}

// audienceOf is the source from which a nonce is good. So whoever forges another's source cannot even guess in its name.
func audienceOf(flow device.Flow) string {
	if flow.Transport == device.UDP {
		return flow.Remote.String()
	}
	return flow.Remote.Addr().String() // the answer may come on a new connection
}

// throttled is no 503 for a proxy, which would take that for this pod's own failure.
func throttled(req *request, wait time.Duration) *refusal {
	status := signalling.Status(sip.StatusServiceUnavailable)
	if req.Proxied() {
		status = sip.StatusTemporarilyUnavailable
	}
	return refuse(status, "too many logins have failed", sip.NewHeader("Retry-After", wholeSeconds(wait.Truncate(time.Second)+time.Second)))
}

// noteLogin puts in a new binding what admitted its REGISTER.
func (req *request) noteLogin(b *device.Binding) {
	b.Credential, b.Origin = directory.TrustedProxy, originOf(req)
	if !req.asserted && req.token.user != nil {
		b.Login = directory.TokenLogin
	} else if !req.asserted {
		b.Credential, b.Login = req.credential, req.user.Password(req.credential).Login()
	}
}

// keepsPassword reports whether the password that admitted a radio is still one of its user's, and notes which.
func (e *Edge) keepsPassword(r *radio, user *directory.User) bool {
	login, which := user.Trace(r.Binding.Login, r.Binding.Credential)
	if which != "" && (login != r.Binding.Login || which != r.Binding.Credential) {
		r.Binding.Login, r.Binding.Credential = login, which
		e.save(r)
	}
	return which != ""
}
