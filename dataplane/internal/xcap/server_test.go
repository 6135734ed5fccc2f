package xcap

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"
	"golang.org/x/time/rate"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestWhoReadsWhat(t *testing.T) {
	s := serve(t, "a", county())
	const profiles, groups, ann = "org.3gpp.mcptt.user-profile/users/", "org.openmobilealliance.groups/global/", "sip:ann@ems.mcptt.internal"
	for _, tc := range []struct {
		user, path string
		status     int
	}{
		{"ann", profiles + ann + "/mcptt-user-profile-0.xml", 200},
		{"ann", profiles + "sip%3Aann%40EMS.mcptt.internal/mcptt-user-profile.xml", 200},
		{"ann", "xcap-root/" + profiles + ann + "/mcptt-user-profile", 200},
		{"ann", profiles + ann + "/mcptt-user-profile-7.xml", 404},
		{"ann", profiles + ann + "/mcptt-user-profile-0.xml/~~/mcptt-user-profile/Name", 501},
		{"ann", groups + "byGroup/sip:north@ems.mcptt.internal", 200},
		{"ann", groups + "byGroupID/", 404},
		{"ann", "org.3gpp.mcptt.ue-config/users/" + ann + "/urn:uuid:1", 200},
		{"ann", "metrics", 404},
		{"cat", "org.3gpp.mcptt.ue-config/users/" + ann + "/urn:uuid:1", 404},
		{"cat", profileOf("ems/ann"), 404},
		{"cat", groupAt("ems/north"), 404},
		{"off", profileOf("ems/off"), 401},
		{"off", groupAt("ems/north"), 401},
		{"off", servicePath, 401},
		{"off", initialPath, 200},
		{"bob", profileOf("fire/bob"), 200}, // whoever knows the password of both is both
		{"bob", groupAt("ems/south"), 200},
		{"bob", uePath, 403},
	} {
		if a := s.get(tc.user, tc.path); a.status != tc.status {
			t.Errorf("%s at %s: got %d %s, want %d", tc.user, tc.path, a.status, a.text, tc.status)
		}
	}

	if _, etags := s.ETags("sip:zed@partner.example", []string{groupAt("ems/north"), servicePath}, nil); len(etags) > 0 {
		t.Errorf("a partner's member is told of %v", etags)
	}

	namesake := newUser("fire/bob")
	namesake.Credentials = directory.NewCredentials(namesake.ID, directory.DefaultDomain, "another")
	s.Configure(entries{}.with([]*directory.User{namesake}), false)
	s.says("bob", uePath, "@XUI-URI="+idOf("ems/bob"))
	for path, status := range map[string]int{profileOf("fire/bob"): 404, groupAt("fire/engines"): 404} {
		if a := s.get("bob", path); a.status != status {
			t.Errorf("a namesake at %s: got %d", path, a.status)
		}
	}
	if a := s.get("bob", uePath, "X-3GPP-Intended-Identity", `"`+namesake.ID+`"`); a.status != http.StatusUnauthorized {
		t.Errorf("claiming to be a namesake: got %d", a.status)
	}
}

func TestNobodyLearnsWhatExists(t *testing.T) {
	s := serve(t, "a", county())
	same := func(what string, status int, answers ...answer) {
		for _, a := range answers {
			if a.status != status || a.text != answers[0].text || a.header.Get("ETag") != "" {
				t.Errorf("%s: got %+v and %+v", what, answers[0], a)
			}
		}
	}
	same("another's and none", 404, s.get("cat", profileOf("ems/ann")), s.get("cat", profileOf("ems/nobody")),
		s.get("cat", groupAt("ems/north"), "If-None-Match", "*"), s.get("cat", groupAt("ems/nowhere")))
	same("failed logins", 401, s.send(loggedIn("ann", "wrong"), "GET", profileOf("ems/ann")), s.get("nobody", profileOf("ems/nobody")),
		s.get("off", profileOf("ems/off")), s.send(anonymous, "GET", groupAt("ems/nowhere")),
		s.send(anonymous, "GET", servicePath, "Authorization", "Bearer x"), s.send(anonymous, "GET", servicePath, "Authorization", `Digest username="`))
}

func TestNonces(t *testing.T) {
	a, b, gone := serve(t, "a", county()), serve(t, "b", county()), serve(t, "gone", county())
	answering := func(issuer *server, algorithm int) string {
		challenge, err := digest.ParseChallenge(issuer.send(anonymous, "GET", servicePath).header.Values("WWW-Authenticate")[algorithm])
		must(t, err)
		credentials, err := digest.Digest(challenge, digest.Options{Method: "GET", URI: "/" + servicePath, Username: "ann", Password: password, Count: 1})
		must(t, err)
		return credentials.String()
	}
	check := func(what, path, authorization string, status int, stale bool) {
		got := b.send(anonymous, "GET", path, "Authorization", authorization)
		if got.status != status || strings.Contains(got.header.Get("WWW-Authenticate"), "stale=true") != stale {
			t.Errorf("%s: got %+v", what, got)
		}
	}
	check("another pod's, with SHA-256", servicePath, answering(a, 0), 200, false)
	check("another pod's, with MD5", servicePath, answering(a, 1), 200, false)
	check("for another document", uePath, answering(a, 0), 401, false)
	check("a dead pod's", servicePath, answering(gone, 0), 401, true)
	b.elapsed.Store(int64(3 * time.Minute))
	check("an old one", servicePath, answering(a, 0), 401, true)
}

func TestEntityTags(t *testing.T) {
	a, b := serve(t, "a", county()), serve(t, "b", county())
	for _, path := range []string{profileOf("ems/ann"), groupAt("ems/north"), uePath, servicePath} {
		etag := a.get("ann", path).header.Get("ETag")
		if got := b.get("ann", path, "If-None-Match", `"other", `+etag); got.status != http.StatusNotModified || got.text != "" {
			t.Errorf("%s at another pod: got %+v", path, got)
		}
	}
	_, notified := a.ETags("ems/ann", []string{initialPath}, nil)
	if got := a.get("ann", initialPath).header.Get("ETag"); got != `"`+notified[initialPath]+`"` {
		t.Errorf("HTTP has %s, and a notification %v", got, notified)
	}
	for _, method := range []string{"PUT", "DELETE", "POST"} {
		if got := a.send(loggedIn("ann", password), method, groupAt("ems/north")); got.status != 405 || got.header.Get("Allow") != "GET, HEAD" {
			t.Errorf("%s: got %+v", method, got)
		}
	}
}

func TestLimits(t *testing.T) {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, serve(t, "a", county()).root+initialPath, nil)
	must(t, err)
	req.Header.Set("X-Long", strings.Repeat("x", 2*maxHeaderBytes))
	res, err := anonymous.RoundTrip(req)
	must(t, err)
	defer res.Body.Close()
	if res.StatusCode != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("long headers: got %s", res.Status)
	}
	handler := paced(http.NotFoundHandler(), rate.NewLimiter(rate.Every(time.Hour), 1))
	for _, want := range []int{404, 503} {
		w := httptest.NewRecorder()
		if handler(w, httptest.NewRequest(http.MethodGet, "/", nil)); w.Code != want {
			t.Errorf("got %d, want %d", w.Code, want)
		}
	}
}
