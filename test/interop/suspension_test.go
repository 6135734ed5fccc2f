package interop

import (
	"testing"

	authenticationv1 "k8s.io/api/authentication/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// suspend shuts out the medic, or one radio of theirs, at every pod.
func (s *site) suspend(name, clientID string) client.Object {
	s.Helper()
	var me authenticationv1.SelfSubjectReview
	s.must(s.kube.Create(s.Context(), &me))
	suspension := &v1alpha1.MCPTTSuspension{
		ObjectMeta: s.named(name),
		Spec:       v1alpha1.MCPTTSuspensionSpec{User: medic, ClientID: v1alpha1.ClientID(clientID), RequestedBy: me.Status.UserInfo.Username},
	}
	s.must(s.kube.Create(s.Context(), suspension))
	s.awaitUser(medic, "the suspension", func(u userStatus) bool { return len(u.Suspensions) == 1 && u.Suspensions[0].Name == name })
	return suspension
}

func TestSuspensionBehindACore(t *testing.T) {
	s := newSite(t)
	core, desk := s.peerAt(trustedProxy, medic, udp, 0), s.radio(dispatch, 1)
	stolen, spare := core.imsClient(), core.imsClient()
	logIn := func(c *imsClient) message { return core.coreRegister(imsLease, c.own(imsLease).carrying(c.info())) }
	alert := func(c *imsClient) message {
		return core.relayed(core.request("MESSAGE").carrying(c.info(uriElement("mcptt-request-uri", s.group), indicator("alert-ind", true))))
	}
	core.expect(200, logIn(stolen))
	core.expect(200, logIn(spare))
	s.awaitDevices(stolen.id, spare.id)

	one := s.suspend("one", stolen.id)
	s.awaitDevices(spare.id)
	// A refresh need not repeat the client ID, and must not let it back in under another name.
	core.expect(403, core.coreRegister(imsLease, stolen.own(imsLease)))
	core.expect(403, logIn(stolen))
	core.expect(403, alert(stolen))
	core.expect(200, core.coreRegister(imsLease, spare.own(imsLease)))
	spare.affiliate()
	core.expect(200, alert(spare))
	s.event(desk, radio.Is(radio.Notice).Alert(true).From(s.id(medic)))
	s.awaitDevices(spare.id)

	s.must(s.kube.Delete(s.Context(), one))
	s.awaitUser(medic, "no suspension", func(u userStatus) bool { return len(u.Suspensions) == 0 })
	core.expect(200, core.coreRegister(imsLease, stolen.own(imsLease)))

	s.suspend("all", "")
	s.awaitDevices()
	core.expect(403, logIn(spare))
	core.expect(403, alert(spare))
	core.expect(403, core.relayed(core.registration()))
}
