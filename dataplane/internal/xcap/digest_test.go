package xcap

import (
	"fmt"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// guards are those of all servers, by test and pod.
var guards sync.Map

// newGuard joins a server to the others of its test. Only the pods a and b live.
func (s *server) newGuard(self pod.ID) *login.Guard {
	g := login.New(login.Config{
		Self: self, Now: func() time.Time { return time.Unix(1e9, s.elapsed.Load()) },
		Secret:    func(id pod.ID) []byte { return map[pod.ID][]byte{"a": {1}, "b": {2}}[id] },
		Broadcast: func(login.Message) {},
		Send: func(to pod.ID, m login.Message) {
			peer, _ := guards.Load(s.t.Name() + string(to))
			peer.(*login.Guard).Receive(self, m)
		},
	})
	guards.Store(s.t.Name()+string(self), g)
	return g
}

// answering gives the answer to a new challenge.
func (s *server) answering(user, password string) string {
	return s.answeringFor(servicePath, user, password)
}

func (s *server) answeringFor(path, user, password string) string {
	challenge, err := digest.ParseChallenge(s.send(anonymous, "GET", servicePath).header.Get("WWW-Authenticate"))
	must(s.t, err)
	credentials, err := digest.Digest(challenge, digest.Options{Method: "GET", URI: "/" + path, Username: user, Password: password, Count: 1})
	must(s.t, err)
	return credentials.String()
}

func TestAnOverheardRequestIsNotServedAgain(t *testing.T) {
	a, b := serve(t, "a", county()), serve(t, "b", county())
	overheard := a.answering("ann", password)
	for i, at := range []*server{b, b, a} {
		if got := at.send(anonymous, "GET", servicePath, "Authorization", overheard); (got.status == 200) != (i == 0) {
			t.Errorf("use %d: got %d", i, got.status)
		}
	}
}

func TestGuessingIsThrottledBehindAProxy(t *testing.T) {
	s := serve(t, "a", county())
	system := directory.DefaultSystem()
	system.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	s.Configure(entries{directory.SystemEntry: {System: system}}, false)
	try := func(user, password, hops string) answer {
		return s.send(anonymous, "GET", servicePath, "Authorization", s.answering(user, password), "X-Forwarded-For", hops)
	}
	for _, user := range []string{"ann", "nobody"} {
		for i := range 20 {
			try(user, "wrong", fmt.Sprintf("127.0.1.%d, 127.0.0.5", i)) // the client has made the first up
		}
		if got := try(user, password, "127.0.0.5"); got.status != 429 || got.header.Get("Retry-After") == "" {
			t.Errorf("%s: got %+v", user, got)
		}
	}
	if got := try("ann", password, "127.0.0.6"); got.status != 200 {
		t.Errorf("from another client of the proxy: got %+v", got)
	}
}

func TestANamesakeIsNoWayRoundTheThrottle(t *testing.T) {
	s := serve(t, "a", county())
	try := func(path, guess string) int {
		own := newUser("fire/bob")
		own.Credentials = directory.NewCredentials(own.ID, directory.DefaultDomain, guess)
		s.Configure(entries{}.with([]*directory.User{own}), false)
		return s.send(anonymous, "GET", path, "Authorization", s.answeringFor(path, "bob", guess)).status
	}
	for i := range 60 {
		if got := try(profileOf("fire/bob"), "his own"); got != 200 {
			t.Fatalf("reading %d of his own profile: got %d", i, got)
		}
	}
	for i := range 60 {
		if got := try(profileOf("ems/bob"), fmt.Sprint("guess-", i)); got != 404 && (got != 429 || i == 0) {
			t.Fatalf("guess %d: got %d", i, got)
		}
	}
	if got := try(profileOf("ems/bob"), password); got != 429 {
		t.Errorf("the right guess: got %d", got)
	}
}
