package compile

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

func compilePeer(given *v1alpha1.PeerTLS, name string, sources []netip.Prefix) *directory.PeerTLS {
	if given == nil {
		return nil
	}
	return &directory.PeerTLS{Name: cmp.Or(given.Name, name), CA: given.CABundle, Sources: sources}
}

// checkPeers names an authority that cannot be read. The rest of the system is in force all the same.
func checkPeers(system *directory.System) *Problem {
	peers := system.Peers()
	for _, label := range slices.Sorted(maps.Keys(peers)) {
		if _, err := pki.NewPeer(peers[label].Name, []byte(peers[label].CA)); err != nil {
			return new(stalled(v1alpha1.ReasonInvalidCA, "no certificate is believed of %s: %v", label, err).at(authorityField(system, label), Ref{}))
		}
	}
	return nil
}
