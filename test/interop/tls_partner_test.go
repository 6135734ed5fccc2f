package interop

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// declare makes these the site's fields in the MCPTTSystem's spec until the test ends, and gives the generation.
func (s *site) declare(spec string) int64 {
	s.Helper()
	apply := func(ctx context.Context, spec string) (*v1alpha1.MCPTTSystem, error) {
		system := &v1alpha1.MCPTTSystem{}
		system.Namespace, system.Name = "mcptt-system", "default"
		manifest := fmt.Sprintf("{apiVersion: %s, kind: MCPTTSystem, metadata: {name: default}, spec: {%s}}", v1alpha1.GroupVersion, spec)
		return system, s.kube.Patch(ctx, system, client.RawPatch(types.ApplyPatchType, []byte(manifest)), client.FieldOwner(s.namespace))
	}
	system, err := apply(s.patience(), spec)
	s.must(err)
	s.Cleanup(func() { _, _ = apply(context.Background(), "") })
	return system.Generation
}

func (s *site) awaitSystem(what string, holds func(v1alpha1.MCPTTSystemStatus) bool) {
	s.Helper()
	awaitStatus(&site{T: s.T, kube: s.kube, namespace: "mcptt-system"}, "default", what, func(m *v1alpha1.MCPTTSystem) v1alpha1.MCPTTSystemStatus { return m.Status }, holds)
}

// awaitPartner waits until a partner is reachable or, with a cause, is not for that one.
func (s *site) awaitPartner(name, cause string) {
	s.Helper()
	s.awaitSystem(name+" "+cause, func(status v1alpha1.MCPTTSystemStatus) bool {
		for _, p := range status.Partners {
			if p.Name == name {
				return p.Reachable == (cause == "") && strings.Contains(p.Message, cause)
			}
		}
		return false
	})
}

// listenTLS is a server that takes only the pods' certificate. What comes on any of its connections goes to one inbox.
func (s *site) listenTLS(shown testkit.Issued) (addr string, p *peer) {
	s.Helper()
	listener, err := tls.Listen("tcp", net.JoinHostPort(partnerIP, "0"), &tls.Config{
		Certificates: []tls.Certificate{shown.Certificate}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: s.trusting(running.RadioCA()).RootCAs,
	})
	s.must(err)
	s.Cleanup(func() { _ = listener.Close() })
	p = &peer{site: s, user: "far", inbox: newInbox[message]()}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			context.AfterFunc(s.Context(), func() { _ = conn.Close() })
			go (&peer{site: s, user: p.user, inbox: p.inbox, conn: conn}).readStream()
		}
	}()
	return listener.Addr().String(), p
}

func TestPartnersOverMutualTLS(t *testing.T) {
	s := newSite(t, func(object client.Object) {
		if group, ok := object.(*v1alpha1.MCPTTGroup); ok {
			group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{Partner: v1alpha1.PartnerName(group.Namespace + "-county")})
		}
	})
	// The two have one authority and one source, so only their names tell them apart. The city's server shows the wrong one.
	ca, county, city := testkit.NewAuthority(t), s.namespace+"-county", s.namespace+"-city"
	countyAddr, countyServer := s.listenTLS(ca.Issue(county + ".example"))
	cityAddr, cityServer := s.listenTLS(ca.Issue(county + ".example"))
	entry := func(name, addr string) string {
		return fmt.Sprintf("{name: %s, domain: %[1]s.example, addresses: [%q], transport: TLS, tls: {caBundle: %q}, sharedGroups: [%s/crew]}", name, addr, ca.PEM, s.namespace)
	}
	declare := func(entries ...string) {
		generation := s.declare("partners: [" + strings.Join(entries, ", ") + "]")
		s.awaitSystem("it is in force", func(m v1alpha1.MCPTTSystemStatus) bool {
			return m.ObservedGeneration >= generation && ready(m.Observed)
		})
	}
	declare(entry(county, countyAddr), entry(city, cityAddr))
	s.awaitPartner(county, "")
	asCounty := func(p *peer) *partner {
		return &partner{peer: p, psi: "sip:mcptt@" + county + ".example", guest: "sip:guest@" + county + ".example"}
	}
	showing := func(pod int, shown ...tls.Certificate) *peer {
		config := s.trusting(running.RadioCA())
		config.Certificates = shown
		return s.peerOn("far", tls.Client(s.dialFrom(partnerIP, pods[pod].TLS), config))
	}
	impostors := map[string]*peer{
		"UDP": s.peerAt(partnerIP, "far", udp, 0), "TCP": s.peerAt(partnerIP, "far", tcp, 0), "no certificate": showing(0),
		"the city's certificate": showing(0, ca.Issue(city+".example").Certificate),
		"another authority's":    showing(0, testkit.NewAuthority(t).Issue(county+".example").Certificate),
	}
	declare(entry(county, countyAddr), entry(city, cityAddr), entry(s.namespace+"-port", cityAddr)) // which closes none of them
	for name, impostor := range impostors {
		p := asCounty(impostor)
		for _, request := range []message{p.affiliation(s.group, p.guest), p.request("OPTIONS")} {
			s.contains("the answer with "+name, p.expect(403, request).header("Warning"), "that partner's certificate")
		}
	}

	own := ca.Issue(county + ".example").Certificate
	p, elsewhere, ours := asCounty(showing(0, own)), asCounty(showing(1, own)), s.radio(dispatch, 1)
	p.expect(200, p.affiliation(s.group, p.guest))
	s.contains("Contact", p.expect(200, p.request("SUBSCRIBE", "Event: presence", "Expires: "+forever).carrying(mcpttInfo(routing(s.group, p.guest)))).contact(), ";transport=tls")
	s.contains("Via", countyServer.await("NOTIFY").header("Via"), "SIP/2.0/TLS ")
	elsewhere.expect(200, elsewhere.affiliation(s.group, p.guest))
	_, err := ours.Alert(s.patience(), s.group, nil)
	s.must(err)
	countyServer.await("MESSAGE", "mcptt-calling-user-id", s.id(dispatch))
	elsewhere.expect(200, elsewhere.request("MESSAGE").carrying(mcpttInfo(routing(s.group, p.guest), indicator("alert-ind", true))))
	s.event(ours, radio.Is(radio.Notice).Alert(true).From(p.guest))

	// Its certificate does not make it one of our users.
	p.expect(403, p.affiliation(s.group, s.id(medic)))
	p.user = medic
	p.expect(401, p.registration().with("P-Asserted-Identity: <"+s.id(medic)+">"))

	s.awaitPartner(city, "not "+city+".example")
	if got := cityServer.inbox.all(); len(got) > 0 {
		t.Errorf("a server with the wrong certificate got %v", got)
	}
}
