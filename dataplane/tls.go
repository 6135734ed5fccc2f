package dataplane

import (
	"net/netip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

// SIPTLS is a pod's settings for SIP over TLS. Without a Certificate there is none.
type SIPTLS struct {
	Listen netip.AddrPort
	// Contact is the host:port that all pods share for TLS.
	Contact     string
	Certificate *pki.Certificate
}

func (t SIPTLS) forStack() signalling.TLS {
	if t.Certificate == nil {
		return signalling.TLS{Contact: t.Contact}
	}
	return signalling.TLS{Listen: t.Listen, Contact: t.Contact, Server: t.Certificate.Config()}
}
