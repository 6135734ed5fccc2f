package e2e

import (
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

func withPassword(text string) setting { return func(c *radio.Config) { c.Password = text } }

// setsPasswords changes keys of the story's Secret in one step.
func (s *story) setsPasswords(keys string) {
	s.Helper()
	s.kubectl("patch", "secret", "radios", "--patch", `{"stringData": {`+keys+`}}`)
}

const (
	firstPassword  = "passwordSecretRef: {name: radios, key: password}"
	secondPassword = "secondPasswordSecretRef: {name: radios, key: next}"
)

// showsCredentials waits for what admitted each radio, oldest first.
func (u *user) showsCredentials(credentials ...string) {
	u.s.Helper()
	u.shows(fmt.Sprint("the credentials ", credentials), func(status userStatus) bool {
		return slices.EqualFunc(status.Devices, credentials, func(d v1alpha1.Device, want string) bool { return d.Credential == want })
	})
}

func TestPasswordRotation(t *testing.T) {
	const first, second = "passwordSecretRef: {name: radios, key: a}", "secondPasswordSecretRef: {name: radios, key: b}"
	s := newStory(t)
	north, ann, old, cat := s.station()
	bob := old.user
	s.setsPasswords(`"a": "` + password + `", "b": "battery staple"`)
	bob.apply(first, second)
	renewed := s.onAir("bob", podA, north, withPassword("battery staple"))
	bob.showsCredentials("Password", "SecondPassword")
	for _, h := range []*handset{old, renewed} {
		s.must(h.FindXCAP(s.soon()))
		_, err := h.ProfileGroups(s.soon())
		s.must(err)
	}
	ann.calls(north, old, renewed, cat)

	s.setsPasswords(`"a": "battery staple", "b": "` + password + `"`)
	bob.showsCredentials("SecondPassword", "Password")
	bob.apply("passwordSecretRef: {name: radios, key: b}", "secondPasswordSecretRef: {name: radios, key: a}")
	bob.showsCredentials("Password", "SecondPassword")
	ann.says(old, renewed)

	bob.apply(first) // which promotes the new one, and takes the old one away
	old.isReleased()
	bob.showsDevices(renewed)
	bob.showsCredentials("Password")
	s.refused(old.Register(s.soon()), sip.StatusForbidden, 101)
	ann.says(renewed)

	s.setsPasswords(`"a": "changed"`)
	renewed.isReleased()
	bob.showsDevices()
	ann.says(cat)
}

func TestDeletedUserIsOffTheAir(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	ann.calls(north, bob, cat)
	bob.user.delete()
	bob.isReleased()
	s.refused(bob.Register(s.soon()), sip.StatusForbidden, 101)
	ann.says(cat)
}

func TestSecretsShowNowhere(t *testing.T) {
	const first, second, wrong = "planted-first", "planted-second", "planted-wrong"
	s := newStory(t)
	s.setsPasswords(`"password": "` + first + `", "next": "` + second + `"`)
	north := s.group("north", everybody)
	s.user("ann", secondPassword)
	s.user("cat", "secondPasswordSecretRef: {name: radios, key: missing}")
	ann, again := s.onAir("ann", podA, north, withPassword(first)), s.onAir("ann", podB, north, withPassword(second), overTCP)
	bob := s.onAir("bob", podB, north, withPassword(first))
	ann.alerts(north, bob)
	north.showsEvent(v1alpha1.EventAlertRaised)
	s.must(again.FindXCAP(s.soon()))
	_, err := again.ProfileGroups(s.soon())
	s.must(err)
	guesser := s.newRadio("cat", podA, withPassword(wrong))
	for range 8 {
		s.refused(guesser.Register(s.soon()), sip.StatusForbidden, 101)
	}
	s.refused(guesser.Register(s.soon()), sip.StatusServiceUnavailable, noCode)
	s.sendsBrokenLogins(wrong)
	ann.user.showsCredentials("Password", "SecondPassword")

	snapshot := filepath.Join(t.TempDir(), "store.db")
	s.must(s.site.SnapshotStore(s.soon(), snapshot))
	stored, err := os.ReadFile(snapshot)
	s.must(err)
	shown := s.site.ReadLogs()
	shown["resources and Events"] = s.kubectl("get", "mcptt,events", "--output=yaml", "--show-managed-fields")
	shown["metrics"] = s.metrics()
	for place, content := range shown {
		equal(s, "a digest in "+place, regexp.MustCompile(`response=\\?"[0-9a-f]{32}`).FindString(content), "")
	}
	for _, text := range []string{first, second, wrong} {
		hashes := directory.NewCredentials(ann.ID(), s.site.domain, text)
		inClear := []string{text, strings.TrimRight(base64.StdEncoding.EncodeToString([]byte(text)), "=")}
		for _, secret := range append(inClear, hashes.MD5, hashes.SHA256, hashes.Login().Secret) {
			for place, content := range shown {
				if i := strings.Index(content, secret); i >= 0 {
					t.Errorf("%s has a secret: %s", place, content[max(i-200, 0):i+len(secret)])
				}
			}
		}
		for _, secret := range inClear {
			equal(s, "the store has "+secret, strings.Contains(string(stored), secret), false)
		}
		equal(s, "the search finds the hash of "+text+" in the store", strings.Contains(string(stored), hashes.MD5), text != wrong)
	}
}

// sendsBrokenLogins has a password where a parser that fails might quote it.
func (s *story) sendsBrokenLogins(secret string) {
	s.Helper()
	conn, err := net.Dial("udp", s.address(podA))
	s.must(err)
	defer conn.Close()
	deadline, _ := s.soon().Deadline()
	s.must(conn.SetDeadline(deadline))
	id := s.idOf("ann")
	for i, line := range []string{
		`Authorization Digest response="` + secret + `"`, `Authorization: Digest username="` + secret + `", response="` + secret,
		"Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(secret)), "Authorization: Bearer " + secret,
		`Max-Forwards: 70` + "\r\n" + ` Authorization: Digest response="` + secret + `"`,
		"Contact: <sip:ann:" + secret + "@127.0.0.1:port>", "Contact: <sip:ann:" + secret + "@127.0.0.1>",
	} {
		_, err = fmt.Fprintf(conn, "REGISTER sip:%s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%d\r\nFrom: <%s>;tag=1\r\nTo: <%s>\r\n"+
			"Call-ID: %s-%d\r\nCSeq: 1 REGISTER\r\n%s\r\nContent-Length: 0\r\n\r\n", s.site.domain, conn.LocalAddr(), i, id, id, s.namespace, i, line)
		s.must(err)
		_, err = conn.Read(make([]byte, 4096)) // it has been logged by then
		s.must(err)
	}
}

// metrics are those of all dataplanes.
func (s *story) metrics() (text string) {
	s.Helper()
	pods, err := s.site.Dataplanes()
	s.must(err)
	for _, pod := range pods {
		req, err := http.NewRequestWithContext(s.soon(), http.MethodGet, "http://"+pod.HTTP+"/metrics", nil)
		s.must(err)
		res, err := http.DefaultClient.Do(req)
		s.must(err)
		data, err := io.ReadAll(res.Body)
		s.must(err)
		s.must(res.Body.Close())
		text += string(data)
	}
	return text
}

// sipAnswers counts the requests of a method that all dataplanes have answered with a status.
func (s *story) sipAnswers(method string, status int) (n float64) {
	s.Helper()
	pods, err := s.site.Dataplanes()
	s.must(err)
	for _, pod := range pods {
		count, _ := pod.Metric(s.soon(), "mcptt_sip_requests_total", map[string]string{"method": method, "status": fmt.Sprint(status)}) // none yet
		n += count
	}
	return n
}

func udpIsChallengedButForAlerts(s *story) {
	s.setsSystem("challengeUDP: true")
	north := s.group("north", everybody)
	challenged := func(method string, want bool, step func()) {
		s.Helper()
		before := s.sipAnswers(method, sip.StatusUnauthorized)
		step()
		equal(s, method+" was challenged", s.sipAnswers(method, sip.StatusUnauthorized) > before, want)
	}
	var ann *handset
	challenged("SUBSCRIBE", true, func() { ann = s.switchOn("ann", podA) })
	challenged("PUBLISH", true, func() { ann.affiliates(north) })
	bob, cat := s.onAir("bob", podB, north), s.switchOn("cat", podB, overTCP)
	challenged("PUBLISH", false, func() { cat.affiliates(north) })

	challenged("MESSAGE", false, func() { ann.alerts(north, bob, cat) })
	challenged("MESSAGE", true, func() { ann.cancels(north, ownAlert) })
	challenged("MESSAGE", true, func() { ann.reports(body.Location{Latitude: 1, Longitude: 1}) })
	challenged("INVITE", true, func() { ann.calls(north, bob, cat) })
	ann.says(bob, cat)
	challenged("INVITE", true, func() { bob.upgrades(radio.Upgrade{}) })
	challenged("INVITE", true, func() { s.must(bob.call.CancelEmergency(s.soon(), radio.Cancellation{})) })
	challenged("SUBSCRIBE", true, func() {
		_, err := bob.call.WatchParticipants(s.soon())
		s.must(err)
	})
	challenged("BYE", false, cat.hangsUp)
	challenged("BYE", true, bob.hangsUp)

	s.setsSystem()
	challenged("PUBLISH", false, func() { bob.affiliates() })
}

func idsAreTiedToNamespaces(s *story) {
	const id, number = "sip:ann@ems.example.org", `sipIdentities: ["tel:+1-555-0100"]`
	s.setsSystem()
	other := s.neighbour()
	other.user("mallory", "mcpttID: "+id)
	squatter := other.switchOn("mallory", podB, knownAs(id))
	ann := &user{resource[userStatus]{s, "MCPTTUser", s.namespace, "ann"}}
	s.users["ann"] = ann
	_, err := ann.submit("mcpttID: "+id, number, firstPassword)
	s.must(err)
	ann.showsCondition(v1alpha1.ConditionReady, metav1.ConditionFalse, v1alpha1.ReasonDuplicateID)

	own := "namespaces: [" + s.namespace + "]"
	s.setsSystem("idDomains: [{domain: example.org, " + own + `}, {telPrefix: "+1555", ` + own + "}]")
	refusal := squatter.user.showsCondition(v1alpha1.ConditionStalled, metav1.ConditionTrue, v1alpha1.ReasonIDNotAllowed)
	equal(s, "the message names the ID", strings.Contains(refusal.Message, id), true)
	squatter.user.showsDevices()
	ann.showsCondition(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonApplied)
	ann.showsDevices(s.switchOn("ann", podA, knownAs(id)))

	group := resource[groupStatus]{other, "MCPTTGroup", other.namespace, "north"}
	_, err = group.submit("groupID: " + s.idOf("north"))
	s.must(err)
	group.showsCondition(v1alpha1.ConditionReady, metav1.ConditionFalse, v1alpha1.ReasonIDNotAllowed)
	s.group("north")

	system := resource[v1alpha1.Observed]{s, "MCPTTSystem", "mcptt-system", "default"}
	for _, entry := range []string{`{}`, `{domain: a, telPrefix: "+1"}`, `{domain: "*.example.org"}`, `{domain: Example.org}`, `{telPrefix: "+1-555"}`} {
		_, err := system.submit("idDomains: [" + entry + "]")
		equal(s, entry+" is refused", err != nil, true)
	}
}
