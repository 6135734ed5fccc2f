package directory

import (
	"net/netip"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// PeerTLS is how a partner, or the trusted proxies, prove who they are.
type PeerTLS struct {
	// Name must be in a certificate from one of the authorities in CA, which is PEM.
	Name string `json:"name"`
	CA   string `json:"ca"`
	// Sources are where it may connect from. A partner has them only here, so that a pod that knows no TLS believes nobody.
	Sources []netip.Prefix `json:"sources,omitempty"`

	compat.Unknown
}

// Proxies is the trusted proxies' label among the peers. No partner can have this name.
const Proxies = "trustedProxies"

// Peers gives all who are known by a certificate, by label. A partner's label is its name.
func (s *System) Peers() map[string]PeerTLS {
	peers := map[string]PeerTLS{}
	if s.ProxyTLS != nil {
		peers[Proxies] = *s.ProxyTLS
	}
	for _, p := range s.Partners {
		if p.TLS != nil {
			peers[p.Name] = *p.TLS
		}
	}
	return peers
}
