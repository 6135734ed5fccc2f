package interop

import (
	"fmt"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

const typeDiff = "application/xcap-diff+xml"

func (p *peer) documentSubscription(expires string, paths ...string) message {
	list := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`
	for _, path := range paths {
		list += `<entry uri="` + path + `"/>`
	}
	return p.request("SUBSCRIBE", p.contact(), "Event: xcap-diff;diff-processing=no-patching", "Accept: "+typeDiff, "Expires: "+expires).
		carrying(p.info(p.id(p.user)), part{typeLists, list + "</list></resource-lists>"})
}

// diff gives the next NOTIFY of a subscription, with its documents as xmllint finds them.
func (p *peer) diff(subscription message) (notify message, documents string) {
	p.Helper()
	notify = p.inbox.take(p, "NOTIFY", func(m message) bool {
		return m.method() == "NOTIFY" && m.header("Call-ID") == subscription.header("Call-ID")
	})
	p.equal("Event", notify.header("Event"), subscription.header("Event"))
	const attributes = `/*[local-name()='xcap-diff' and namespace-uri()='urn:ietf:params:xml:ns:xcap-diff']/*[local-name()='document']/@*`
	return notify, strings.Join(strings.Fields(p.output(notify.part(typeDiff), "xmllint", "--nonet", "--xpath", attributes, "-")), " ")
}

// etag is the one that curl gets, in its quotes.
func (p *peer) etag(root, path string) string {
	p.Helper()
	return find(`(?i)etag: (".*")`, p.output("", "curl", "--silent", "--fail", "--head", "--noproxy", "*", "--digest", "--user", p.user+":"+password(p.user), root+path))
}

func (s *site) editGroup(spec string) {
	s.Helper()
	s.must(s.kube.Patch(s.Context(), &v1alpha1.MCPTTGroup{ObjectMeta: s.named("crew")}, client.RawPatch(types.MergePatchType, []byte(`{"spec":`+spec+`}`))))
}

func TestXCAPDiff(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p := s.peer(medic, transport, 0)
		p.register(p.registration())
		group := "org.openmobilealliance.groups/global/byGroup/" + s.group
		subscription := p.documentSubscription(forever, group, "org.3gpp.MCPTT-GKTP/global/byGroupID/"+s.group,
			"org.3gpp.mcptt.user-profile/users/"+s.id(engine)+"/mcptt-user-profile")
		accepted := p.expect(200, subscription)
		notify, documents := p.diff(subscription)
		root := find(`xcap-root="([^"]*)"`, notify.body)
		first := p.etag(root, group)
		s.equal("the first report", documents, fmt.Sprintf("sel=%q new-etag=%s", group, first))

		s.editGroup(`{"displayName": "Crew"}`)
		_, documents = p.diff(subscription)
		second := p.etag(pods[1].XCAP, group)
		s.equal("a change", documents, fmt.Sprintf("sel=%q previous-etag=%s new-etag=%s", group, first, second))

		refresh := p.again(subscription).with("To: " + accepted.header("To")).without("Content-Type")
		refresh.body = ""
		p.expect(200, refresh)
		_, documents = p.diff(subscription)
		s.equal("a refresh", documents, fmt.Sprintf("sel=%q new-etag=%s", group, second))

		fetch := p.documentSubscription("0", "org.openmobilealliance.groups/")
		p.expect(200, fetch)
		notify, documents = p.diff(fetch)
		s.equal("the collection", documents, fmt.Sprintf("sel=%q new-etag=%s", strings.Replace(group, "byGroup", "byGroupID", 1), second))
		s.equal("a fetch", notify.header("Subscription-State"), "terminated;reason=timeout")

		s.editGroup(`{"members": [{"user": "engine"}]}`)
		_, documents = p.diff(subscription)
		s.equal("lost access", documents, fmt.Sprintf("sel=%q previous-etag=%s", group, second))

		p.expect(200, p.again(refresh).with("Expires: 0"))
		p.inbox.take(p, "the last NOTIFY", func(m message) bool {
			return m.header("Call-ID") == subscription.header("Call-ID") && strings.HasPrefix(m.header("Subscription-State"), "terminated")
		})
	})
}

func TestBadSubscriptionsToDocuments(t *testing.T) {
	s := newSite(t)
	p := s.peer(medic, tcp, 1)
	p.register(p.registration())
	const service = "org.3gpp.mcptt.service-config/global/service-config.xml"
	for cause, request := range map[string]message{
		"no resource-lists body": p.documentSubscription(forever).carrying(p.info(p.id(medic))),
		"the list is empty":      p.documentSubscription(forever),
		"no document has such":   p.documentSubscription(forever, "resource-lists/users/a/index"),
		"node selectors":         p.documentSubscription(forever, service+"/~~/a"),
		"malformed XML":          p.documentSubscription(forever, "<"),
	} {
		if warning := p.expect(400, request).header("Warning"); !strings.Contains(warning, cause) {
			t.Errorf("got %s, want %q in it", warning, cause)
		}
	}
	p.expect(413, p.documentSubscription(forever, strings.Fields(strings.Repeat(service+" ", 201))...))
	s.peer(engine, udp, 0).expect(401, p.documentSubscription(forever, service))
}
