package signalling

import (
	"crypto/tls"
	"net/netip"
)

// TLS says how a stack speaks TLS. The zero value is for one that does not.
type TLS struct {
	Listen netip.AddrPort
	// Contact is the host:port that all pods share for TLS, if there is one.
	Contact string
	// Server shows the pod's certificate to whoever connects.
	Server *tls.Config
}
