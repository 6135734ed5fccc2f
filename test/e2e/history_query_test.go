package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/ask"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// awaitsHistory waits until `history` prints all these texts, for the record is written behind.
func (s *story) awaitsHistory(texts ...string) {
	s.Helper()
	testkit.Eventually(s, fmt.Sprint("history has ", texts), func() error {
		out := s.plugin("history").ends(0).stdout
		if slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(out, text) }) {
			return fmt.Errorf("it has\n%s", out)
		}
		return nil
	})
}

func TestHistoryAndPositionsGoByNamespaceAndRole(t *testing.T) {
	s := newStory(t)
	fire, police := s.neighbour(), s.neighbour()
	fire.user("eve", "allowGroupsFrom: ["+s.namespace+"]")
	s.policy("alert: {locationInStatus: None}")
	north := s.group("north", "members: [{selector: {}}, {user: "+fire.namespace+"/eve}]")
	bob, eve := s.onAir("bob", podB, north), fire.onAir("eve", podA, north)
	eve.alerts(north, bob)
	alert := north.showsAlerts(fire.namespace + "/eve").Alerts[0]
	for reader, want := range map[*story]bool{s: true, fire: true, police: false} {
		positions, err := ask.Positions(s.soon(), s.site.api, reader.namespace)
		s.must(err)
		equal(s, reader.namespace+" has the position", strings.HasPrefix(positions[alert.ID].Latitude, "48.85"), want)
	}
	eve.cancels(north, ownAlert)

	s.awaitsHistory("raised", "at 48.85", "raise acknowledged by 1 of 1 radios", "by "+eve.ID())
	s.plugin("history", "north", "--user", "bob", "--since", "1h", "-o", "csv").ends(0, ",delivered,raise,", s.namespace+"/bob")
	s.plugin("history", "--event", "raised", "-o", "geojson").ends(0, `"Point"`, "2.294")
	s.plugin("history", "nroth", "--since", "400d").ends(0, "There is no group "+s.namespace+"/nroth", "the record is kept only from")
	guest := fire.plugin("history", "-o", "yaml").ends(0, "event: raised", "event: cancelled")
	equal(s, "the guest reads of the host's crew", strings.Contains(guest.stdout, "bob"), false)
	equal(s, "what a third organisation reads", police.plugin("history", north.ref()).ends(0, "Nothing in the record").stdout, "")

	s.kubectl("create", "role", "asker", "--verb=create,get,delete", "--resource=mcpttqueries")
	s.kubectl("create", "rolebinding", "asker", "--role=asker", "--user=asker")
	s.kubectl("create", "clusterrole", s.namespace+"-lister", "--verb=list", "--resource=mcpttgroups,mcpttusers")
	s.kubectl("create", "clusterrolebinding", s.namespace+"-lister", "--clusterrole="+s.namespace+"-lister", "--user=asker")
	testkit.Eventually(s, "the roles hold", func() error {
		_, err := s.site.Kubectl(s.soon(), "--as=asker", "auth", "can-i", "list", "mcpttgroups", "-A")
		return err
	})
	fire.plugin("history", "--as=asker").ends(1, "you may not ask in the namespace "+fire.namespace)
	var all struct{ Items []record.Entry }
	partial := s.plugin("history", "-A", "--as=asker", "--event=raised", "-o", "json").ends(3, "you may not ask in the namespace "+fire.namespace)
	s.must(json.Unmarshal([]byte(partial.stdout), &all))
	equal(s, "the raises that the asker reads", len(all.Items), 1)
}

// aWebhookHearsOfAnAlert is a part of TestSystemSettings.
func aWebhookHearsOfAnAlert(s *story) {
	secret := "whsec_" + base64.StdEncoding.EncodeToString([]byte("twenty-four bytes or more"))
	verifier, err := standardwebhooks.NewWebhook(secret)
	s.must(err)
	events := make(chan string, 16)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		if body, err := io.ReadAll(req.Body); err == nil && verifier.Verify(body, req.Header) == nil {
			events <- string(body)
		}
	}))
	defer receiver.Close()
	s.kubectl("-n", "mcptt-system", "create", "secret", "generic", "cad", "--from-literal=key="+secret)
	s.setsSystem(fmt.Sprintf("webhooks: [{name: cad, url: '%s', signingSecret: cad, namespaces: [%s]}]", receiver.URL, s.namespace))
	defer s.setsSystem()
	resource[v1alpha1.MCPTTSystemStatus]{s, "MCPTTSystem", "mcptt-system", "default"}.shows("the webhook", func(status v1alpha1.MCPTTSystemStatus) bool {
		return slices.Equal(status.Webhooks, []v1alpha1.WebhookStatus{{Name: "cad"}})
	})
	north, ann, bob, _ := s.station()
	ann.alerts(north, bob)
	ann.cancels(north, ownAlert)
	for _, want := range []string{"raised", "cancelled"} {
		select {
		case event := <-events:
			equal(s, event+" is "+want, strings.Contains(event, `"type":"io.mcptt.emergency.`+want) && strings.Contains(event, `"latitude":48.85`), true)
		case <-s.soon().Done():
			s.Fatalf("%s does not come", want)
		}
	}
}
