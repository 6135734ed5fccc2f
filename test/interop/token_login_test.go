package interop

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/glewlwyd"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// loggedIn is a client that has registered with a token, and affiliated.
func (s *tokenSite) loggedIn(user string, pod int, token string) *peer {
	s.Helper()
	p := s.client(user, pod)
	p.expect(200, p.login(token))
	p.expect(200, p.affiliation(s.group))
	return p
}

func constant(token string) func() (string, error) {
	return func() (string, error) { return token, nil }
}

// radioWith is our own client, with no password.
func (s *tokenSite) radioWith(user string, config radio.Config) *radio.Radio {
	s.Helper()
	config.ID = s.id(user)
	r, err := radio.SwitchOn(s.patience(), config)
	s.must(err)
	s.Cleanup(func() { r.Close() })
	s.must(r.Affiliate(s.patience(), s.group))
	return r
}

func tokenInRegister(s *tokenSite) {
	talker := s.radioWith(medic, radio.Config{Server: s.pod(0).SIP, Token: constant(s.token(medic))})
	listener := s.switchOn(dispatch, radio.Config{Server: s.pod(1).SIP}) // a password will do as well
	s.speak(s.call(talker), s.answered(listener))
	s.awaitCredentials(medic, "AccessToken")
	s.awaitCredentials(dispatch, "Password")

	p := s.client(engine, 1)
	p.expect(401, p.registration())
	p.expect(200, p.registration().with("Authorization: bearer "+s.token(engine)))
	p.expect(200, p.login(s.signed(engine, map[string]any{"groups": strings.Repeat("g", 8000)})))
	p.expect(200, p.login(s.token(engine)).with("Expires: 0"))
	p.expect(401, p.affiliation(s.group))
}

func tokenInPublish(s *tokenSite) {
	p, other := s.client(medic, 0), s.loggedIn(engine, 1, s.token(engine))
	p.refusedFor("lacks the scope", p.authorisation(s.signed(medic, map[string]any{"scope": "openid"})))
	p.refusedFor("not for this identity", p.authorisation(s.token(engine)))
	p.expect(400, p.authorisation(s.token(medic)).carrying(p.tokenInfo(s.token(medic))))
	p.expect(401, p.affiliation(s.group))

	// With no REGISTER, the answer says when to publish again.
	s.equal("Expires", p.expect(200, p.authorisation(s.token(medic))).header("Expires"), "3600")
	p.server = s.pod(1).SIP
	ok := p.expect(200, p.authorisation(s.token(medic)))
	p.expect(200, p.affiliation(s.group))
	other.expect(200, other.alert(true))
	p.await("MESSAGE", "mcptt-calling-user-id", s.id(engine))
	s.awaitCredentials(medic, "AccessToken")
	p.expect(200, p.authorisation("worn-out").with("Expires: 0", "SIP-If-Match: "+ok.header("SIP-ETag")))
	s.awaitCredentials(medic, "")

	s.equal("Expires", other.expect(200, other.authorisation(s.token(engine))).header("Expires"), forever)
	s.awaitCredentials(engine, "AccessToken")
}

func badTokens(s *tokenSite) {
	p, now := s.client(medic, 0), time.Now()
	s.patch(&v1alpha1.MCPTTUser{ObjectMeta: s.named(outsider)}, `{"sipIdentities":["`+s.id("alias")+`"]}`)
	_, idToken := s.realm.provider.Tokens(s, s.id(medic))
	for cause, token := range map[string]string{
		"is no JWT":             "made-up-access-token",
		"is over 12 KiB":        strings.Repeat("a", 13<<10),
		"not known to have":     s.signedWith(glewlwyd.NewKey(s, "other", jose.ES256), medic, nil),
		"wrong signature":       s.signedWith(glewlwyd.NewKey(s, s.realm.key.KeyID, jose.RS256), medic, nil),
		"another issuer":        s.signed(medic, map[string]any{"iss": "https://127.0.0.1/other"}),
		"another audience":      s.note(idToken),
		"lacks the scope":       s.signed(medic, map[string]any{"scope": "3gpp:mc:ptt_config_management_service"}),
		"holds no MCPTT ID":     s.signed(medic, map[string]any{"mcptt_id": ""}),
		"not valid yet":         s.signed(medic, map[string]any{"nbf": now.Add(time.Hour).Unix()}),
		"has expired":           s.signed(medic, map[string]any{"exp": now.Add(-time.Hour).Unix()}),
		"names no user":         s.token("stranger"),
		"no user who may":       s.token("alias"),
		"not for this identity": s.token(engine),
	} {
		p.refusedFor(cause, p.login(token))
	}
	p.refusedFor("not for this identity", p.login(s.token(medic)).with("To: <"+s.group+">"))
	encrypted := mcpttInfo(`<mcptt-access-token type="Encrypted"><EncryptedData/></mcptt-access-token>`)
	s.equal("the warning", p.expect(403, p.registration().carrying(encrypted)).warning(), "140")
	p.expect(401, p.affiliation(s.group))
	if n, err := s.pod(0).Metric(s.Context(), "mcptt_access_tokens_total", map[string]string{"result": "not_yet_valid"}); n != 1 {
		s.Errorf("%v tokens were counted as not yet valid: %v", n, err)
	}
}

// alertsWith gives the status of an alert. That waits only briefly for the provider, so on a busy machine it is sent again.
func (p *peer) alertsWith(token string) string {
	p.Helper()
	status := 503
	for try := 0; status == 503 && try < 5; try++ {
		status = p.exchange(p.alert(true).with("Authorization: Bearer " + token)).status()
	}
	return fmt.Sprint(status)
}

// A radio with no password answers a challenge with its token.
func tokenFromANewSource(s *tokenSite) {
	token := s.token(medic)
	before, other := s.loggedIn(medic, 0, token), s.loggedIn(engine, 1, s.token(engine))
	after := s.client(medic, 1)
	after.clientID = before.clientID
	after.expect(401, after.alert(true))
	after.refusedFor("not for this identity", after.alert(true).with("Authorization: Bearer "+s.token(engine)))
	s.equal("the answer to an unknown key", after.alertsWith(s.signedWith(glewlwyd.NewKey(s, "other", jose.ES256), medic, nil)), "403")
	after.expect(200, after.alert(true).with("Authorization: Bearer "+token))
	other.await("MESSAGE", "mcptt-calling-user-id", s.id(medic))
	after.await("MESSAGE", "alert-ind-rcvd", "true")
}

// enclosing is an IMS core's REGISTER for an identity, with its client's own in the body.
func (p *peer) enclosing(identity string, own message) message {
	own = own.with("From: <"+identity+">;tag=1", "To: <"+identity+">")
	return p.request("REGISTER", "From: <sip:"+p.addr()+">;tag="+rand.Text(), "To: <"+identity+">", "Contact: <sip:"+p.addr()+">", "Expires: 600").
		carrying(part{"message/sip", own.String()})
}

func asserting(identity string, request message) message {
	return request.with("From: <"+identity+">;tag=1", "P-Asserted-Identity: <"+identity+">")
}

func tokenThroughACore(s *tokenSite) {
	core := s.clientAt(trustedProxy, medic, 0)
	core.refusedFor("not for this identity", core.enclosing(s.id(medic), core.login(s.token(engine))))
	core.refusedFor("is no JWT", core.enclosing(s.id(medic), core.login("made-up-access-token")))
	core.expect(200, core.enclosing(s.id(medic), core.login(s.token(medic))))
	s.awaitCredentials(medic, "AccessToken")
	core.expect(200, asserting(s.id(medic), core.affiliation(s.group)))
	core.expect(200, core.enclosing(s.id(medic), core.login("worn-out").with("Expires: 0")).with("Expires: 0"))
	s.awaitCredentials(medic, "")
}

// The radio's SIP identity is no user's. Each shift logs in on it with their own token.
func tokenOnAPoolRadio(s *tokenSite) {
	const handset = "sip:+12025550199@127.0.0.1"
	core, desk := s.clientAt(trustedProxy, medic, 0), s.loggedIn(dispatch, 1, s.token(dispatch))
	own := core.registration()
	core.expect(200, core.enclosing(handset, own))
	core.expect(404, asserting(handset, core.alert(true)))
	core.server = s.pod(1).SIP
	for _, core.user = range []string{medic, engine} {
		s.equal("Expires", core.expect(200, asserting(handset, core.authorisation(s.token(core.user)))).header("Expires"), forever)
		core.expect(200, core.enclosing(handset, core.again(own))) // a refresh keeps them logged in
		core.expect(200, asserting(handset, core.alert(true)))
		desk.await("MESSAGE", "mcptt-calling-user-id", s.id(core.user))
	}
	s.awaitCredentials(medic, "")

	// Whoever names the same identity without the core's word is only ever themselves.
	direct := s.client(outsider, 0)
	direct.expect(200, direct.login(s.token(outsider)).with("From: <"+handset+">;tag=1", "To: <"+handset+">"))
	s.equal("the warning", direct.expect(403, direct.alert(true).with("From: <"+handset+">;tag=1")).warning(), "120")
	core.expect(200, asserting(handset, core.affiliation(s.group)))

	core.expect(200, core.enclosing(handset, core.registration())) // it was switched off and on
	core.expect(404, asserting(handset, core.affiliation(s.group)))
	s.awaitCredentials(engine, "")
}

// get gives the head and the body of a document, as curl does.
func (s *tokenSite) get(path string, args ...string) string {
	s.Helper()
	var root string
	s.awaitSystem("a pod's XCAP", func(status v1alpha1.MCPTTSystemStatus) bool {
		for _, pod := range status.Pods {
			root = pod.XCAP
		}
		return root != ""
	})
	return s.output("", "curl", append([]string{"--silent", "--include", "--noproxy", "*", root + path}, args...)...)
}

func (s *tokenSite) profile(user string) string {
	return "org.3gpp.mcptt.user-profile/users/" + s.id(user) + "/mcptt-user-profile-0.xml"
}

func (s *tokenSite) has(text string, wanted ...string) {
	s.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			s.Errorf("%q is not in\n%.1500s", want, text)
		}
	}
}

func tokenAtXCAP(s *tokenSite) {
	token := s.token(medic)
	s.has(s.get(s.profile(medic), "--oauth2-bearer", token), "200 OK", s.group)
	s.has(s.get(s.profile(engine), "--oauth2-bearer", token), "404 Not Found")
	s.has(s.get(s.profile(engine), "--oauth2-bearer", token, "-H", "X-3GPP-Intended-Identity: "+s.id(engine)), "401 Unauthorized", "not for this identity")
	s.has(s.get(s.profile(medic), "--oauth2-bearer", s.signed(medic, map[string]any{"scope": "3gpp:mc:ptt_config_management_service"})), "200 OK")
	s.has(s.get(s.profile(medic), "--oauth2-bearer", s.signed(medic, map[string]any{"scope": "openid"})), "403 Forbidden", `error="insufficient_scope"`)
	s.has(s.get(s.profile(medic), "--oauth2-bearer", s.signed(medic, map[string]any{"exp": 1})), "401 Unauthorized", `error="invalid_token"`, "has expired")
	s.has(s.get(s.profile(dispatch), "--digest", "--user", dispatch+":"+password(dispatch)), "200 OK")
	initial := s.get("org.3gpp.mcptt.ue-init-config/users/ue/ue")
	s.has(initial, "<idms-auth-endpoint>"+s.realm.provider.Issuer+"/auth<", "<idms-token-endpoint>"+s.realm.provider.Issuer+"/token<")
}

func tokenOfAUserWhoIsGone(s *tokenSite) {
	tokens := map[string]string{medic: s.token(medic), engine: s.token(engine)}
	disabled, deleted := s.loggedIn(medic, 0, tokens[medic]), s.loggedIn(engine, 1, tokens[engine])
	s.switchOn(dispatch, radio.Config{Server: s.pod(0).SIP})
	disabled.dial(disabled.invite())
	deleted.accept(deleted.await("INVITE"))
	s.awaitParticipants(3)
	s.patch(&v1alpha1.MCPTTUser{ObjectMeta: s.named(medic)}, `{"disabled":true}`)
	s.must(s.kube.Delete(s.Context(), &v1alpha1.MCPTTUser{ObjectMeta: s.named(engine)}))
	for _, p := range []*peer{disabled, deleted} {
		p.await("BYE")
		p.refusedFor("names no user who may log in", p.login(tokens[p.user]))
	}
}

// The samples, with a real token for their made-up one.
func tokensFromTheField(s *tokenSite) {
	sample, err := os.ReadFile(testkit.Field(s, "sip/cims-publish-poc-settings.sip"))
	s.must(err)
	p := s.client(medic, 0)
	publish := func(token string) message {
		m := parseMessage(strings.Replace(string(sample), "made-up-access-token", token, 1))
		return m.with(p.via(), "Call-ID: "+rand.Text(), fmt.Sprint("Content-Length: ", len(m.body)))
	}
	p.refusedFor("is no JWT", publish("made-up-access-token"))
	p.expect(200, publish(s.token(medic)))
	s.awaitCredentials(medic, "AccessToken")

	scenario, err := os.ReadFile(testkit.Field(s, "sipp/register.xml"))
	s.must(err)
	path := filepath.Join(s.TempDir(), "register.xml")
	edits := strings.NewReplacer("made-up-access-token", s.token(engine), `response="000"`, `response="200"`,
		"<sip:mcptt@[remote_ip]:[remote_port]>", "<sip:[service]@[local_ip]>")
	s.must(os.WriteFile(path, []byte(edits.Replace(string(scenario))), 0o600))
	s.output("", "sipp", s.pod(1).SIP, "-sf", path, "-m", "1", "-i", loopback, "-bind_local", "-p", s.freePort(loopback), "-ci", loopback, "-nostdin", "-timeout", "30s", "-timeout_error")
	s.awaitCredentials(engine, "AccessToken")
}

func tokenInTheCommand(s *tokenSite) {
	file := filepath.Join(s.TempDir(), "token")
	s.must(os.WriteFile(file, []byte(s.token(medic)+"\n"), 0o600))
	command := []string{system.Binary(), "radio", "--server", s.pod(0).SIP, "--id", s.id(medic), "--document", "profile"}
	s.has(s.output("", "env", append(command, "--token-file", file)...), s.group)
	s.has(s.output("", "env", append([]string{"MCPTT_TOKEN=" + s.token(medic)}, command...)...), s.group)
}
