package interop

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/glewlwyd"
)

func keysRotate(s *tokenSite) {
	r, old, file := s.realm, s.token(medic), filepath.Join(s.TempDir(), "token")
	s.must(os.WriteFile(file, []byte(old), 0o600))
	handset, p := s.radioWith(medic, radio.Config{Server: s.pod(0).SIP, Token: radio.TokenFile(file)}), s.client(engine, 1)
	first, moved := r.key, s.client(dispatch, 0)
	moved.clientID = s.loggedIn(dispatch, 0, s.token(dispatch)).clientID
	r.key = glewlwyd.NewKey(s, "second", jose.ES256)
	r.provider.Configure(s, time.Hour, r.key, first)
	p.expect(200, p.login(s.token(engine))) // the keys are not due to be read for an hour
	s.must(handset.Register(s.patience()))
	third := glewlwyd.NewKey(s, "third", jose.ES256)
	r.provider.Configure(s, time.Hour, r.key, first, third)
	s.equal("an alert that is the first to bring a key", moved.alertsWith(s.signedWith(third, dispatch, nil)), "200")

	r.provider.Configure(s, time.Hour, r.key)
	s.configure(`{"refreshEvery":"1s"}`)
	s.awaitProvider("second", "")
	testkit.Eventually(s, "the withdrawn key stops working", func() error {
		err := handset.Register(s.patience())
		if refusal, ok := errors.AsType[*radio.Refusal](err); !ok || refusal.Warning.Code != 101 {
			return errors.Join(errors.New("registering is not refused with 101"), err)
		}
		return nil
	})
	s.must(handset.Affiliate(s.patience(), s.group)) // its registration runs on
	s.must(os.WriteFile(file, []byte(s.token(medic)), 0o600))
	s.must(handset.Register(s.patience()))
}

// restart kills processes, and waits until others serve in their place.
func (s *tokenSite) restart(names ...string) {
	s.Helper()
	killed := map[string]int{}
	for _, name := range names {
		process, err := s.realm.system.Process(name)
		s.must(err)
		killed[name] = process.PID
	}
	s.must(s.realm.system.SignalAll(syscall.SIGKILL, names...))
	for name, pid := range killed {
		testkit.Eventually(s, name+" is back", func() error {
			process, err := s.realm.system.Process(name)
			if err != nil || process.PID == pid || process.PID == 0 {
				return errors.Join(err, errors.New("it has not been started"))
			}
			return process.Ready(s.Context())
		})
	}
}

func providerIsOut(s *tokenSite) {
	// The tokens last a second, and are good for as long as the skew of clocks allows.
	provider := s.realm.provider
	s.configure(`{"clockSkew":"10m","refreshEvery":"1h","recoveryTime":"0s"}`)
	provider.Configure(s, time.Second, s.realm.key)
	ancient := s.signed(medic, map[string]any{"exp": 1})
	own, neverShown, unused, engines := s.token(medic), s.token(medic), s.token(outsider), s.token(engine)
	expired := time.After(time.Second)
	p := s.loggedIn(medic, 0, own)
	onTCP := s.radioWith(engine, radio.Config{Server: s.pod(0).SIP, TCP: true, Token: constant(engines)})
	provider.Configure(s, time.Hour, s.realm.key)
	lasting := s.token(dispatch)
	s.configure(`{"clockSkew":"0s"}`)
	<-expired

	// While the provider is up, the registration runs to its end and no further.
	p.refusedFor("has expired", p.login(own))
	p.expect(200, p.affiliation(s.group).with("Authorization: Bearer "+own))

	provider.Stop()
	p.expect(200, p.login(own))                  // before anybody has noticed
	s.awaitProvider("second", " not reach it; ") // the pod does not, and the operator may have tried too
	if down, err := s.pod(0).Metric(s.Context(), "mcptt_oidc_provider_unreachable", nil); down != 1 {
		s.Errorf("the gauge is %v: %v", down, err)
	}
	p.refusedFor("has expired", p.login(ancient))
	s.has(s.get(s.profile(medic), "--oauth2-bearer", own), "200 OK")
	second, stranger := s.client(medic, 0), s.client(outsider, 0)
	second.refusedFor("has expired", second.login(own))
	second.refusedFor("has expired", second.authorisation(own))
	stranger.refusedFor("has expired", stranger.login(unused))

	s.restart("dataplane-0")
	p.server = s.pod(1).SIP
	p.expect(200, p.login(own))
	s.must(onTCP.Register(s.patience()))
	s.awaitCredentials(medic, "AccessToken")

	s.restart("operator", "dataplane-0", "dataplane-1")
	s.awaitProvider("second", "the operator does not reach it; discovery: dial tcp")
	s.configure(`{"refreshEvery":"1s","recoveryTime":"15m"}`) // it is Ready, with the last keys
	p.expect(200, p.login(neverShown))
	s.must(onTCP.Register(s.patience()))
	desk := s.loggedIn(dispatch, 0, lasting)
	moved := s.client(medic, 0)
	moved.clientID = p.clientID
	moved.expect(200, moved.alert(true).with("Authorization: Bearer "+neverShown))
	desk.await("MESSAGE", "mcptt-calling-user-id", s.id(medic))
	s.event(onTCP, radio.Is(radio.Notice).Alert(true))

	provider.Resume(s)
	s.awaitProvider("second", "")
	p.expect(200, p.login(neverShown)) // radios get time to fetch new tokens
	s.configure(`{"recoveryTime":"0s"}`)
	p.refusedFor("has expired", p.login(neverShown))
	p.expect(200, p.login(neverShown).with("Expires: 0"))
	s.awaitCredentials(medic, "")
}

func tokensAreRequired(s *tokenSite) {
	p, other := s.client(dispatch, 0), s.loggedIn(medic, 1, s.token(medic))
	withPassword := func(status int, request message) message {
		s.Helper()
		request = p.authorized(request, p.expect(401, request), "MD5")
		p.expect(status, request)
		return p.again(request).without("Authorization")
	}
	withPassword(200, p.registration())
	s.awaitCredentials(dispatch, "Password")
	s.configure(`{"required":true}`)
	s.awaitCredentials(dispatch, "")
	s.has(s.get(s.profile(dispatch), "--digest", "--user", dispatch+":"+password(dispatch)), "401 Unauthorized", "Bearer realm=")
	withPassword(403, p.registration().carrying(p.info(s.id(dispatch))))

	// A password, or a core's word, makes a SIP registration that is served only once its token has come.
	refresh := withPassword(200, p.registration())
	withPassword(404, p.affiliation(s.group))
	core := s.clientAt(trustedProxy, engine, 0)
	core.expect(200, core.enclosing(s.id(engine), core.registration()))
	core.expect(404, asserting(s.id(engine), core.affiliation(s.group)))
	core.expect(200, asserting(s.id(engine), core.authorisation(s.token(engine))))
	core.expect(200, asserting(s.id(engine), core.affiliation(s.group)))
	s.equal("Expires", p.expect(200, p.authorisation(s.token(dispatch))).header("Expires"), forever)
	withPassword(200, refresh)
	p.expect(200, p.affiliation(s.group))
	other.expect(200, other.alert(true))
	s.equal("the notice's target", p.await("MESSAGE", "mcptt-calling-user-id", s.id(medic)).uri(), p.registration().contact())
	core.await("MESSAGE", "mcptt-calling-user-id", s.id(medic))

	aPasswordRidesOnNoToken(s, p, refresh.contact())

	// With the provider goes whoever had nothing else.
	s.configure("null")
	s.awaitCredentials(medic, "")
	s.awaitSystem("no provider", func(status v1alpha1.MCPTTSystemStatus) bool { return status.OIDC == nil })
	p.expect(200, p.affiliation(s.group))
	s.configure(fmt.Sprintf(`{"issuer":%q,"certificateAuthority":%q}`, s.realm.provider.Issuer, s.realm.provider.CA))
}

// aPasswordRidesOnNoToken has somebody with the password of a user whose radio, own, has shown a token.
func aPasswordRidesOnNoToken(s *tokenSite, own *peer, contact string) {
	tries := func(status int, p *peer, request message) {
		s.Helper()
		s.equal("the answer to "+request.method(), fmt.Sprint(p.tries(request, password(dispatch)).status()), fmt.Sprint(status))
	}
	thief := s.client(dispatch, 0)
	tries(404, thief, thief.subscription("0").carrying(mcpttInfo()))
	tries(200, thief, thief.registration().with("Contact: *", "Expires: 0"))
	tries(200, thief, thief.registration().with("Contact: <"+contact+">", "Expires: 0"))
	own.expect(200, own.affiliation(s.group))
	tries(200, thief, thief.request("MESSAGE").carrying(mcpttInfo(
		`<mcptt-request-uri type="Normal"><mcpttURI>`+s.group+`</mcpttURI></mcptt-request-uri>`, `<alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>`)))

	// Behind one proxy, a radio's Contact and the proxy's address do not make another's REGISTER its refresh.
	proxy := s.clientAt(ownAddress(), dispatch, 0)
	from := func(port int, request message) message {
		return request.with(proxy.via(), fmt.Sprintf("Via: SIP/2.0/UDP radio.invalid;branch=z9hG4bK1;received=127.0.0.1;rport=%d", port))
	}
	behind := func(port, status int, request message) {
		s.Helper()
		request = from(port, request)
		proxy.expect(status, from(port, proxy.signed(request, proxy.expect(401, request), signature{password(dispatch), psi, 1})))
	}
	proxy.expect(200, from(1, proxy.login(s.token(dispatch))))
	behind(2, 200, proxy.registration())
	behind(2, 404, proxy.subscription("0").carrying(mcpttInfo()))
	behind(1, 200, proxy.affiliation(s.group))
	behind(1, 200, proxy.registration().with("Expires: 0"))
	s.awaitCredentials(dispatch, "Password")
}
