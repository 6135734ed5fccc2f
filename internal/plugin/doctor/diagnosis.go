package doctor

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

const (
	openUDP = "Let UDP through to the SIP port and back, in firewalls, the load balancer and NetworkPolicies. " +
		"If the radios use TCP, give --tcp."
	reachPods = "This is the address that the pod advertises. Radios need a route to it, for speech at the least: check firewalls, " +
		"or set the chart's dataplane.network to Host. If radios send SIP only to a shared address, give --sip-server and --skip-pods."
	reachShared = "Check the address and the port, the Service's endpoints and its load balancer, and firewalls on the way."
	openMedia   = "Let UDP through to the pods' media ports and back: 20000-20999 unless the chart's dataplane.ports or --media-ports says otherwise. " +
		"Media goes straight to the address that the pod advertises, never through a Service: if radios have no route to it, " +
		"set dataplane.network to Host, or correct --advertise."
	openMesh = "Each pod works by itself, so look at the mesh: let TCP and UDP through between the dataplanes on its port, 7946 by default, " +
		"and compare the metric mcptt_mesh_peers with the number of pods."
	needTLS = "The system wants TLS: give --tls, with --ca for a private authority, and set the radios likewise."
)

var errQueued = errors.New("the probe's call waits for capacity")

// whyNoRegistration tries TCP where UDP gets no answer, to tell a filter from a pod that is out of reach.
func (p *prober) whyNoRegistration(ctx context.Context, c Check, i int, t target, err error) Check {
	if refusal, ok := errors.AsType[*radio.Refusal](err); ok {
		return p.whyRefused(c, t, refusal)
	}
	if bad, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		remedy := "Give the authority that signed it with --ca. If it has expired, renew the Secret of dataplane.tls.secret."
		if errors.As(err, new(x509.HostnameError)) {
			remedy = "Give the name that radios connect to with --tls-name, or add this address to the certificate."
		}
		return c.is(Fault, remedy, "the certificate at %s is not trusted: %v", t.address, bad.Err)
	}
	remedy := reachPods
	if t.shared {
		remedy = reachShared
	}
	if p.tls != nil && !t.shared {
		remedy = "TLS needs the chart's dataplane.tls.secret, and --tls-port if its port is not 5061. " + remedy
	}
	if dialErr := p.dial(ctx, t.address); dialErr != nil {
		if opErr, ok := errors.AsType[*net.OpError](dialErr); ok {
			dialErr = opErr.Err
		}
		return c.is(Fault, remedy, "%s cannot be reached from here over %s: %v", t.address, strings.Replace(p.transport(), "UDP", "UDP or TCP", 1), dialErr)
	}
	if p.transport() == "TCP" && speaksTLS(ctx, t.address) { // its refusal can be lost with the connection
		return c.is(Fault, needTLS, "%s takes only TLS", t.address)
	}
	if p.transport() == "UDP" {
		_, err := p.switchOn(ctx, p.props.user(i, 0), t, true, openPatience)
		if refusal, ok := errors.AsType[*radio.Refusal](err); ok {
			return p.whyRefused(c, t, refusal)
		} else if err == nil {
			return c.is(Fault, openUDP, "UDP to %s gets no answer, but TCP works", t.address)
		}
	}
	return c.is(Fault, "Check that this port is SIP's, and that --tls is given just if it speaks TLS. If so, the pod may hang, or the balancer have none behind it.",
		"%s takes connections, but does not answer SIP over %s", t.address, p.transport())
}

// speaksTLS reports whether a server gets as far as showing a certificate.
func speaksTLS(ctx context.Context, address string) bool {
	ctx, cancel := context.WithTimeout(ctx, defaultTimeout)
	defer cancel()
	conn, err := new(tls.Dialer).DialContext(ctx, "tcp", address)
	if err == nil {
		conn.Close()
	}
	_, shown := errors.AsType[*tls.CertificateVerificationError](err)
	return err == nil || shown
}

func (p *prober) whyRefused(c Check, t target, refusal *radio.Refusal) Check {
	verdict, remedy := Fault, "See the dataplane's log."
	switch {
	case strings.Contains(refusal.Error(), "TLS"):
		remedy = needTLS
	case refusal.Status == sip.StatusServiceUnavailable:
		remedy = "The pod is overloaded or stopping, or this address has had too many failed logins. Try again, and see its log."
	case p.spec.OIDC != nil && p.spec.OIDC.Required:
		verdict, remedy = Unknown, "SIP gets through, but the system requires access tokens, and a probe has only a password. Try a call with `mcptt radio` and a token."
	case refusal.Status == sip.StatusForbidden || refusal.Status == sip.StatusUnauthorized:
		remedy = "It does not know a user who is Ready: check that the address belongs to this cluster, and that the pod reaches the store."
	}
	return c.is(verdict, remedy, "registering at %s was %v", t.address, refusal)
}

func whyNoCall(c Check, transport string, err error) Check {
	refusal, refused := errors.AsType[*radio.Refusal](err)
	switch {
	case errors.Is(err, errQueued):
		return c.is(Unknown, "The system is at its capacity.calls, and a probe displaces nobody. Try again later.", "%v", err)
	case refused && strings.Contains(refusal.Error(), "TLS"):
		return c.is(Fault, needTLS, "registered, but %v", err)
	case refused:
		return c.is(Fault, "See the dataplane's log: it may be out of media ports, or overloaded.", "registered, but %v", err)
	case transport == "UDP":
		return c.is(Fault, "Small requests pass. Something may drop fragments of UDP or the server's own requests, as a SIP helper in a NAT does, "+
			"or dataplane.contact may name an address that is out of reach. Compare with --tcp.", "registered, but %v", err)
	}
	return c.is(Fault, "Check that the address in dataplane.contact can be reached, and see the dataplane's log.", "registered, but %v", err)
}

// stage is how far a talk burst got.
type stage int

const (
	noFloor stage = iota
	notTold
	silent
	lossy
)

// trouble is what went wrong with a talk burst.
type trouble struct {
	stage     stage
	talker    *probe
	listeners []*probe // who missed something
	err       error
}

func (t *trouble) explain(c Check) Check {
	remote := t.talker.call.Status().Remote
	remedy := openMedia
	if sipAt, err := netip.ParseAddrPort(t.talker.at.address); err == nil && remote.Audio.Addr.Addr().IsLoopback() && !sipAt.Addr().IsLoopback() {
		remedy = "The pod advertises a loopback address, which no radio can reach: correct its --advertise."
	}
	_, denied := errors.AsType[*radio.Denied](t.err)
	switch {
	case denied:
		return c.is(Fault, "Floor control gets through. See the dataplane's log.", "%v", t.err)
	case t.stage == noFloor:
		return c.is(Fault, remedy, "SIP works, but floor control at %s does not: %v", remote.Floor.Addr, t.err)
	case t.stage == notTold:
		return c.is(Fault, remedy, "the talker got the floor, but the listener got nothing from %s", t.listeners[0].call.Status().Remote.Floor.Addr)
	case t.stage == silent:
		return c.is(Fault, remedy, "floor control works, but no speech came through %s", remote.Audio.Addr)
	}
	return c.is(Warning, "The network between here and the pod drops packets.", "speech through %s was partly lost, or out of order", remote.Audio.Addr)
}

func (t *trouble) explainAcross(c Check) Check {
	from, to := t.talker.at.name, namesOf(t.listeners)
	switch t.stage {
	case noFloor:
		return c.is(Fault, openMesh, "a radio at %s did not get the floor: %v", from, t.err)
	case notTold:
		return c.is(Fault, openMesh, "a radio at %s got the floor, but those at %s were not told", from, to)
	case silent:
		return c.is(Fault, openMesh, "floor control works, but speech from %s did not reach %s", from, to)
	default:
		return c.is(Warning, "The network between the pods, or between here and them, drops packets.", "speech from %s to %s was partly lost, or out of order", from, to)
	}
}
