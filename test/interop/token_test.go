package interop

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit/glewlwyd"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// realm is a system of its own, whose users log in at a real OpenID Connect provider.
type realm struct {
	system   *system.System
	kube     client.Client
	provider *glewlwyd.Provider
	key      glewlwyd.Key // that it signs with
	issued   sync.Map     // every token
}

// The later steps change the whole system, so they come one after another.
func TestAccessTokens(t *testing.T) {
	t.Parallel()
	r := &realm{key: glewlwyd.NewKey(t, "first", jose.RS256)}
	r.provider = glewlwyd.Start(t, r.key)
	s := &site{T: t}
	var err error
	r.system, err = system.Start(t.Context(), system.Options{Dir: t.TempDir(), LogLevel: "debug"})
	s.must(err)
	t.Cleanup(func() { s.must(r.system.Stop()) })
	r.kube, err = r.system.Client()
	s.must(err)
	s.must(trustProxy(t.Context(), r.system, r.kube))

	step := func(test func(*tokenSite)) func(*testing.T) { return func(t *testing.T) { test(r.newSite(t)) } }
	if !t.Run("set-up", step(setUpProvider)) {
		return
	}
	t.Run("logins", func(t *testing.T) {
		for name, test := range map[string]func(*tokenSite){
			"in REGISTER": tokenInRegister, "in PUBLISH": tokenInPublish, "refused": badTokens, "from a new source": tokenFromANewSource,
			"through an IMS core": tokenThroughACore, "on a pool radio": tokenOnAPoolRadio, "at XCAP": tokenAtXCAP,
			"of a user who is gone": tokenOfAUserWhoIsGone, "from the field": tokensFromTheField, "by mcptt radio": tokenInTheCommand,
		} {
			t.Run(name, func(t *testing.T) { t.Parallel(); step(test)(t) })
		}
	})
	if t.Run("rotation", step(keysRotate)) && t.Run("outage", step(providerIsOut)) && t.Run("required", step(tokensAreRequired)) {
		t.Run("secrecy", step(tokensAreKeptNowhere))
	}
}

// tokenSite is a site in a realm. Only its dispatcher has a password.
type tokenSite struct {
	*site
	realm *realm
}

func (r *realm) newSite(t *testing.T) *tokenSite {
	return &tokenSite{realm: r, site: newSiteIn(t, r.kube, []string{medic, engine, dispatch}, func(object client.Object) {
		if user, ok := object.(*v1alpha1.MCPTTUser); ok && user.Name != dispatch {
			user.Spec.PasswordSecretRef = nil
		}
	})}
}

func (s *tokenSite) pod(i int) standalone.Process {
	s.Helper()
	process, err := s.realm.system.Process(fmt.Sprint("dataplane-", i))
	s.must(err)
	return process
}

// token is from the provider.
func (s *tokenSite) token(user string) string {
	return s.note(s.realm.provider.Token(s, s.id(user)))
}

// signed is a token with the provider's key, but claims that it would not give.
func (s *tokenSite) signed(user string, changes map[string]any) string {
	return s.signedWith(s.realm.key, user, changes)
}

func (s *tokenSite) signedWith(key glewlwyd.Key, user string, changes map[string]any) string {
	claims := map[string]any{
		"iss": s.realm.provider.Issuer, "aud": glewlwyd.Audience, "scope": glewlwyd.Scope, "mcptt_id": s.id(user), "exp": time.Now().Add(time.Hour).Unix(),
	}
	maps.Copy(claims, changes)
	return s.note(key.Sign(s, claims))
}

func (s *tokenSite) note(token string) string {
	s.realm.issued.Store(token, nil)
	return token
}

// client has sent nothing yet.
func (s *tokenSite) client(user string, pod int) *peer { return s.clientAt(loopback, user, pod) }

func (s *tokenSite) clientAt(ip, user string, pod int) *peer {
	p := s.peerAt(ip, user, udp, 0)
	p.server = s.pod(pod).SIP
	return p
}

func (p *peer) tokenInfo(token string) part {
	return mcpttInfo(`<mcptt-access-token type="Normal"><mcpttString>`+token+`</mcpttString></mcptt-access-token>`,
		`<mcptt-client-id type="Normal"><mcpttString>`+p.clientID+`</mcpttString></mcptt-client-id>`)
}

func (p *peer) login(token string) message { return p.registration().carrying(p.tokenInfo(token)) }

func (p *peer) authorisation(token string) message {
	settings := `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="` + p.clientID +
		`"><am-settings><answer-mode>automatic</answer-mode></am-settings></entity></poc-settings>`
	return p.request("PUBLISH", "Event: poc-settings", "Expires: "+forever).carrying(p.tokenInfo(token), part{"application/poc-settings+xml", settings})
}

// refusedFor expects 403 with warning 101, and a second warning with the cause.
func (p *peer) refusedFor(cause string, request message) {
	p.Helper()
	got := p.expect(403, request)
	if warnings := got.values("Warning"); got.warning() != "101" || len(warnings) != 2 || !strings.Contains(warnings[1], cause) {
		p.Errorf("the warnings are %q, want 101 and %q", warnings, cause)
	}
}

// awaitCredentials waits until status shows these for a user's devices, and no other device.
func (s *tokenSite) awaitCredentials(user, want string) {
	s.Helper()
	s.awaitUser(user, "credentials "+want, func(u userStatus) bool {
		var got []string
		for _, d := range u.Devices {
			got = append(got, d.Credential)
		}
		return strings.Join(got, " ") == want
	})
}

func (s *tokenSite) patch(object client.Object, spec string) {
	s.Helper()
	s.must(s.kube.Patch(s.Context(), object, client.RawPatch(types.MergePatchType, []byte(`{"spec":`+spec+`}`))))
}

func (s *tokenSite) patchOIDC(oidc string) {
	s.Helper()
	s.patch(&v1alpha1.MCPTTSystem{ObjectMeta: metav1.ObjectMeta{Namespace: "mcptt-system", Name: "default"}}, `{"oidc":`+oidc+`}`)
}

func (s *tokenSite) configure(oidc string) {
	s.Helper()
	s.patchOIDC(oidc)
	s.awaitSystem("Ready", func(status v1alpha1.MCPTTSystemStatus) bool { return ready(status.Observed) })
}

func (s *tokenSite) awaitSystem(what string, holds func(v1alpha1.MCPTTSystemStatus) bool) {
	s.Helper()
	testkit.Eventually(s, "the system: "+what, func() error {
		var got v1alpha1.MCPTTSystem
		err := s.kube.Get(s.Context(), client.ObjectKey{Namespace: "mcptt-system", Name: "default"}, &got)
		if err == nil && (got.Status.ObservedGeneration != got.Generation || !holds(got.Status)) {
			err = fmt.Errorf("its status is %+v, with %+v", got.Status, got.Status.OIDC)
		}
		return err
	})
}

// awaitProvider waits until status has these keys, and a message with this text or, with none, says reachable.
func (s *tokenSite) awaitProvider(keys, message string) {
	s.Helper()
	s.awaitSystem(fmt.Sprintf("keys %q and message %q", keys, message), func(status v1alpha1.MCPTTSystemStatus) bool {
		o := status.OIDC
		return o != nil && strings.Join(o.KeyIDs, " ") == keys && o.Reachable == (message == "") && strings.Contains(o.Message, message)
	})
}

func setUpProvider(s *tokenSite) {
	p := s.client(medic, 0)
	p.expect(401, p.login(s.token(medic))) // with no provider a token is nothing

	s.patchOIDC(fmt.Sprintf(`{"issuer":%q,"audience":%q,"refreshEvery":"1h"}`, s.realm.provider.Issuer, glewlwyd.Audience))
	s.awaitProvider("", "certificate signed by unknown authority")
	s.awaitSystem("not Ready", func(status v1alpha1.MCPTTSystemStatus) bool {
		c := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
		return c.Status == metav1.ConditionFalse && c.Reason == v1alpha1.ReasonNoProviderKeys
	})
	s.configure(fmt.Sprintf(`{"certificateAuthority":%q}`, s.realm.provider.CA))
	s.awaitProvider("first", "")
}

func tokensAreKeptNowhere(s *tokenSite) {
	in := s.realm.system
	p := s.client(dispatch, 0)
	p.expect(200, p.login(s.token(dispatch)))
	s.awaitCredentials(dispatch, "AccessToken")
	snapshot := filepath.Join(s.TempDir(), "snapshot")
	s.must(in.SnapshotStore(s.patience(), snapshot))
	store, err := os.ReadFile(snapshot)
	s.must(err)
	resources, err := in.Kubectl(s.patience(), "get", "mcptt,events", "--all-namespaces", "-o", "json")
	s.must(err)
	places := in.ReadLogs()
	places["the store"], places["status and Events"] = string(store), resources
	if !strings.Contains(places["the store"], `"token":{"issuer"`) || !strings.Contains(places["dataplane-0.log"], "refused an access token") {
		s.Error("the search is not where tokens would be")
	}
	for token := range s.realm.issued.Range {
		signature := token.(string)[strings.LastIndexByte(token.(string), '.')+1:]
		for place, text := range places {
			if strings.Contains(text, signature) {
				s.Errorf("a token is in %s", place)
			}
		}
	}
	s.must(in.Crashes())
}
