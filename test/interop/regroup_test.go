package interop

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

const typeRegroup = "application/vnd.3gpp.mcptt-regroup+xml"

func dispatchMayRegroup(object client.Object) {
	if user, ok := object.(*v1alpha1.MCPTTUser); ok && user.Name == dispatch {
		user.Spec.Permissions = []v1alpha1.Permission{v1alpha1.MayRegroup}
	}
}

// regroup is the MESSAGE of TS 24.379 16, whose mcptt-info has only the client's ID.
func (p *peer) regroup(action, id string, elements ...string) message {
	return p.request("MESSAGE").carrying(
		mcpttInfo(`<mcptt-client-id type="Normal"><mcpttString>`+p.clientID+`</mcpttString></mcptt-client-id>`),
		part{typeRegroup, `<mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>` +
			`<mcptt-regroup-uri><mcptt-regroup-uri>` + id + `</mcptt-regroup-uri></mcptt-regroup-uri>` + strings.Join(elements, "") +
			`<regroup-action>` + action + `</regroup-action></mcpttregroup-Params></mcpttregroup>`})
}

func (p *peer) awaitRegroup(action string) message {
	p.Helper()
	return p.inbox.take(p, "the regroup's "+action, func(m message) bool { return textOf(m.part(typeRegroup), "regroup-action") == action })
}

func groupsForRegroup(id string) string {
	return `<groups-for-regroup><group>` + id + `</group></groups-for-regroup>`
}

func TestRegroupOnTheWire(t *testing.T) {
	s := newSite(t, dispatchMayRegroup)
	console, member, id := s.member(dispatch, tcp, 0), s.member(medic, udp, 1), s.id("fire&amp;rescue")
	console.expect(200, console.regroup("create", id, `<preconfig-group-id><preconfigured-group>`+s.group+`</preconfigured-group></preconfig-group-id>`,
		groupsForRegroup(s.group), extensions(`<op:priority>7</op:priority>`)))
	created := member.awaitRegroup("create")
	s.equal("warning", member.expect(403, member.invite()).warning(), "148")
	console.expect(200, console.regroup("remove", id, `<preconfig-group-id/>`))
	removed := member.awaitRegroup("remove")

	const query = `concat(namespace-uri(/*), " ", /*/*/*[local-name()="preconfig-group-id"]/*, " ", /*/*/*[local-name()="mcptt-regroup-uri"]/*, " ",
		/*/*/*[local-name()="groups-for-regroup"]/*, " ", //*[local-name()="priority" and namespace-uri()="urn:mcptt-operator:ext:1.0"])`
	read := func(m message) string {
		return strings.Join(strings.Fields(s.output(m.part(typeRegroup), "xmllint", "--nonet", "--xpath", query, "-")), " ")
	}
	const namespace = "urn:3gpp:ns:preconfiguredRegroup:1.0 "
	s.equal("creation", read(created), namespace+s.group+" "+s.id("fire&rescue")+" "+s.group+" 7")
	s.equal("removal", read(removed), namespace+s.id("fire&rescue"))

	capture := filepath.Join(t.TempDir(), "sip.pcap")
	s.output(fmt.Sprintf("000000 % x\n", created.String()), "text2pcap", "-4", loopback+","+loopback, "-u", "5060,5060", "-", capture)
	s.equal("tshark's reading", s.output("", "tshark", "-n", "-r", capture, "-T", "fields", "-e", "sip.Method", "-e", "mime_multipart.header.content-type",
		"-e", "_ws.malformed", "-e", "_ws.expert.message"), "MESSAGE\t"+typeInfo+","+typeRegroup+"\t\t\n")
	s.output(created.part(typeInfo), "xmllint", "--noout", "--nonet", "--schema", testkit.Field(t, "xsd/all.xsd"), "-")
}

func TestBadRegroupsAreRefusedWithTheirCause(t *testing.T) {
	s := newSite(t, dispatchMayRegroup)
	p, id, groups := s.member(dispatch, tcp, 0), s.id("fire"), groupsForRegroup(s.group)
	user := `<user>` + s.id(medic) + `</user>`
	for cause, request := range map[string]message{
		"neither create nor remove":   p.regroup("merge", id, groups),
		"no mcptt-regroup-uri":        p.regroup("create", "", groups),
		"must be a SIP URI":           p.regroup("create", "sip:a&#13;&#10;Via: x@example.org", groups),
		"either groups or users":      p.regroup("create", id),
		"have either groups or users": p.regroup("create", id, groups, `<users-for-regroup>`+user+`</users-for-regroup>`),
		"not a number from 0 to 255":  p.regroup("create", id, groups, extensions(`<op:security-level>256</op:security-level>`)),
		"not a time":                  p.regroup("create", id, groups, extensions(`<op:expires>soon</op:expires>`)),
		"expiry is in the past":       p.regroup("create", id, groups, extensions(`<op:expires>2001-01-01T00:00:00Z</op:expires>`)),
		"malformed XML":               p.regroup("create", id, `<groups-for-regroup>`),
	} {
		if warning := p.expect(400, request).header("Warning"); !strings.Contains(warning, cause) {
			t.Errorf("the warning is %s, want it to say %q", warning, cause)
		}
	}
	p.expect(413, p.regroup("create", id, `<users-for-regroup>`+strings.Repeat(`<user>sip:a@b</user>`, 1025)+`</users-for-regroup>`))
}

func TestRegroupFromTheCommandLine(t *testing.T) {
	s := newSite(t, dispatchMayRegroup)
	member := s.member(medic, udp, 1)
	run := func(args ...string) string {
		return s.output("", system.Binary(), append([]string{"radio", "--server", pods[0].SIP, "--id", s.id(dispatch), "--password", password(dispatch)}, args...)...)
	}
	says := func(output string, lines ...string) {
		t.Helper()
		for _, line := range lines {
			if !strings.Contains(output, line) {
				t.Errorf("want %q in\n%s", line, output)
			}
		}
	}
	says(run("--regroup", "fire", "--of-groups", "crew", "--security-level", "3", "--regroup-priority", "0", "--group", "crew"), "made regroup="+s.id("fire"),
		"regrouped group="+s.id("fire")+" from="+s.id(dispatch)+" of="+s.group+" priority=0 security-level=3 affiliate=true")
	member.awaitRegroup("create")
	says(run("--remove-regroup", "fire"), "removed regroup="+s.id("fire"))
	member.awaitRegroup("remove")

	const lasting = 2 * time.Second
	says(run("--regroup", "team", "--of-users", medic+",nobody", "--no-affiliation", "--regroup-for", lasting.String()), "warning: (left out are", s.id("nobody"))
	s.equal("user", textOf(member.awaitRegroup("create").part(typeRegroup), "user"), s.id(medic))
	member.awaitRegroup("remove")
}
