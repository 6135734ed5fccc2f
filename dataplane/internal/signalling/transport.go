package signalling

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// TLSAddr is the advertised address for TLS. It is zero in a pod that has no certificate.
func (s *Stack) TLSAddr() netip.AddrPort { return s.sockets.tlsLocal }

// Local is the address at which a response to a request down this flow reaches the server.
func (s *Stack) Local(f device.Flow) netip.AddrPort {
	if s.config.PeerUp(f.Pod) {
		return f.Local
	}
	return s.ownFor(f)
}

// ownFor is this pod's address on a flow's transport. Where it has none, a plain one must not stand in.
func (s *Stack) ownFor(f device.Flow) netip.AddrPort {
	if own := s.sockets.local(f.Transport); own.IsValid() {
		return own
	}
	return f.Local
}

// Contact is the URI for the far end's later requests in a dialog, which must last. Leaving says that the flow's pod will not.
func (s *Stack) Contact(user string, f device.Flow, d *device.Dialog, leaving bool) string {
	host := s.config.Contact
	if f.Secure() {
		host = s.config.TLS.Contact
	}
	switch {
	case host != "":
	case leaving:
		host = s.ownFor(f).String()
	default:
		host = s.Local(f).String()
	}
	switch {
	case f.Transport == device.UDP:
		return "sip:" + user + "@" + host
	case f.Secure() && wantsSIPS(d):
		return "sips:" + user + "@" + host
	}
	return "sip:" + user + "@" + host + ";transport=" + strings.ToLower(string(f.Transport))
}

// wantsSIPS reports whether a dialog's Contact must be a SIPS URI (RFC 3261 8.1.1.8, 12.1.1).
func wantsSIPS(d *device.Dialog) bool {
	return isSIPS(d.Target) || len(d.Route) > 0 && isSIPS(AddressURI(d.Route[0]))
}

func isSIPS(uri string) bool {
	scheme, _, _ := strings.Cut(uri, ":")
	return strings.EqualFold(scheme, "sips")
}

// FlowTo gives a flow from this pod to an address that the administrator has named. On TCP it is dialled.
func (s *Stack) FlowTo(transport device.Transport, remote netip.AddrPort) device.Flow {
	return s.sockets.flow(transport, remote)
}

// NextHop gives a flow from this pod to the first URI of a route, if that names an address. On TCP it is dialled; on
// TLS it is good only for CertifiedFlowTo.
func (s *Stack) NextHop(route []string, transport device.Transport) (device.Flow, bool) {
	var uri sip.Uri
	if len(route) == 0 || sip.ParseUri(AddressURI(route[0]), &uri) != nil || !hostAddr(uri.Host).IsValid() {
		return device.Flow{}, false
	}
	switch named := device.Transport(strings.ToUpper(Param(uri.UriParams, "transport"))); {
	case isSIPS(AddressURI(route[0])):
		transport = device.TLS
	case named == device.UDP, named == device.TCP, named == device.TLS:
		transport = named
	}
	port := sip.DefaultUdpPort
	if transport == device.TLS {
		port = sip.DefaultTlsPort
	}
	return s.sockets.flow(transport, netip.AddrPortFrom(hostAddr(uri.Host), uint16(cmp.Or(uri.Port, port)))), true
}

// VouchProxy is Vouch for a flow of this pod's that is a trusted proxy's, which may also fall further behind.
func (s *Stack) VouchProxy(f device.Flow) {
	s.sockets.vouch(f, f.Remote.Addr().String())
	s.sockets.widen(f)
}

// Vouch says that a flow has carried an authenticated request of an owner's. No stranger then displaces its connection.
func (s *Stack) Vouch(f device.Flow, owner string) {
	switch {
	case f.Conn == 0:
	case s.config.PeerUp(f.Pod):
		s.config.Relay(f.Pod, Relayed{Flow: f, Outbound: true, Owner: owner})
	default:
		s.sockets.vouch(f, owner)
	}
}
