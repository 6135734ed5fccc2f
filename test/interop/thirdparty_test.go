package interop

import (
	"bufio"
	"crypto/rand"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// The tests in this file play an IMS core, which registers its clients with a third-party REGISTER (TS 24.229 5.4.1.7).

const (
	typeSIP  = "message/sip"
	coreName = "scscf.invalid"
	imsLease = "600000"
)

// imsClient is a radio behind a core, whose socket it shares.
type imsClient struct {
	*peer
	id, address, instance, callID string
}

func (p *peer) imsClient() *imsClient {
	name := strings.ToLower(rand.Text())
	return &imsClient{peer: p, id: "urn:example:" + name, address: "sip:" + name + "@ue.invalid", instance: "urn:gsma:imei:" + name, callID: name}
}

func (c *imsClient) contact() string {
	return "Contact: <" + c.address + `>;+g.3gpp.mcptt;+sip.instance="<` + c.instance + `>"`
}

func (c *imsClient) info(elements ...string) part {
	return mcpttInfo(append(elements, `<mcptt-client-id type="Normal"><mcpttString>`+c.id+`</mcpttString></mcptt-client-id>`)...)
}

// own is the client's REGISTER as the core has it.
func (c *imsClient) own(expires string) message {
	return c.registration().with("Via: SIP/2.0/UDP ue.invalid;branch=z9hG4bK"+rand.Text(), c.contact(), "Call-ID: "+c.callID,
		"Path: <sip:pcscf.invalid;lr>", "Expires: "+expires)
}

// coreRegister is the core's REGISTER, with the messages that it encloses.
func (p *peer) coreRegister(expires string, enclosed ...message) message {
	request := p.registration().with("From: <sip:"+coreName+">;tag="+rand.Text(), "Expires: "+expires,
		"Contact: <sip:"+coreName+":5054;transport="+strings.ToLower(p.transport)+">")
	var parts []part
	for _, m := range enclosed {
		parts = append(parts, part{typeSIP, m.String()})
	}
	if len(parts) == 0 {
		return request
	}
	return request.carrying(parts...)
}

// relayed is a request as the core passes it on.
func (p *peer) relayed(request message) message {
	return request.with(p.via(), "Via: SIP/2.0/UDP ue.invalid;branch=z9hG4bK"+rand.Text(), "P-Asserted-Identity: <"+p.id(p.user)+">")
}

func (c *imsClient) affiliate() {
	c.Helper()
	self := c.peer.id(c.user)
	c.expect(200, c.relayed(c.affiliation().carrying(c.info(), c.presence(self, c.group).replace(c.clientID, c.id))))
}

// awaitDevices waits until the medic has exactly these.
func (s *site) awaitDevices(clientIDs ...string) {
	s.Helper()
	s.awaitUser(medic, "the devices "+strings.Join(clientIDs, ", "), func(u userStatus) bool {
		var got []string
		for _, d := range u.Devices {
			got = append(got, d.ClientID)
		}
		return slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(clientIDs)))
	})
}

func TestClientOfAHidingProxyDoesNotPassForACore(t *testing.T) {
	s := newSite(t)
	proxy := s.peerAt(hidingProxy, medic, udp, 0)
	proxy.expect(401, proxy.coreRegister(imsLease))
	proxy.expect(401, proxy.coreRegister(imsLease, proxy.imsClient().own(imsLease)))
	proxy.expect(403, proxy.coreRegister(imsLease, proxy.imsClient().own(imsLease)).with("P-Asserted-Identity: <"+s.id(engine)+">"))
	proxy.register(proxy.registration())
}

func TestThirdPartyRegister(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		core, other := s.peerAt(trustedProxy, medic, transport, 0), s.radio(dispatch, 1)
		route := "<sip:" + coreName + ":5054;transport=" + strings.ToLower(transport) + ";lr>"
		first, second := core.imsClient(), core.imsClient()

		request := core.coreRegister(imsLease, first.own(imsLease).carrying(first.info()))
		ok := core.expect(200, request)
		s.equal("Expires", ok.header("Expires"), imsLease)
		s.equal("the core's binding", ok.header("Contact"), request.header("Contact")+";expires="+imsLease)
		s.awaitDevices(first.id)

		// The second comes with the core's 200 beside it, which gives it a GRUU.
		own, gruu := second.own(imsLease).carrying(second.info()), s.id(medic)+";gr="+second.instance
		accepted := core.response(own, "200 OK").with(first.contact(), second.contact()+`;pub-gruu="`+gruu+`"`)
		s.equal("multiple-devices-ind", core.expect(200, core.coreRegister(imsLease, own, accepted)).info("multiple-devices-ind"), "true")
		s.awaitDevices(first.id, second.id)
		first.affiliate()
		second.affiliate()

		// Each request names one client, so that the core does not fork it to both.
		toBoth := func(method string, info ...string) (got [2]message) {
			for range got {
				m := core.await(method, info...)
				s.equal("Route", m.header("Route"), route)
				if m.uri() == gruu {
					got[1] = m
				} else if m.uri() == s.id(medic) && strings.Contains(m.header("Accept-Contact"), `+sip.instance="<`+first.instance+`>"`) {
					got[0] = m
				}
			}
			if got[0].start == "" || got[1].start == "" {
				s.Fatalf("want a %s for each client, got %v", method, got)
			}
			return got
		}
		_, err := other.Alert(s.patience(), s.group, nil)
		s.must(err)
		toBoth("MESSAGE", "alert-ind", "true")

		go func() { _, _ = other.Call(s.Context(), s.group, radio.CallOptions{}) }()
		invitations := toBoth("INVITE")
		core.send(core.response(invitations[0], "486 Busy Here"))
		core.accept(invitations[1], "Record-Route: "+route, second.contact())
		core.hear(s.answered(other))

		alert := core.request("MESSAGE").carrying(first.info(uriElement("mcptt-request-uri", s.group), indicator("alert-ind", true)))
		core.expect(200, core.relayed(alert))
		s.event(other, radio.Is(radio.Notice).Alert(true).From(s.id(medic)))
		s.equal("where the receipt goes", core.await("MESSAGE", "alert-ind-rcvd", "true", "mcptt-client-id", first.id).uri(), s.id(medic))
		core.expect(401, core.again(alert)) // the core's address proves nothing

		// A refresh and a log-off need not repeat the body. The core's Expires is that of the client which stays.
		core.expect(200, core.coreRegister(imsLease, second.own(imsLease)))
		core.expect(200, core.coreRegister(imsLease, first.own("0")))
		s.awaitDevices(second.id)

		// When the network ends a registration there is nothing to enclose.
		core.expect(200, core.coreRegister("0"))
		bye := core.await("BYE")
		s.equal("the BYE's way", bye.header("Route")+" "+bye.uri(), route+" "+second.address)
		s.awaitDevices()
	})
}

// A core may be set up to enclose nothing. Its user then has one device, whatever their clients call themselves.
func TestThirdPartyRegisterWithoutABody(t *testing.T) {
	s := newSite(t)
	core := s.peerAt(trustedProxy, medic, udp, 0)
	core.expect(200, core.coreRegister("600"))
	core.expect(200, core.coreRegister("600").with("P-Asserted-Identity: <sip:"+coreName+">"))
	core.imsClient().affiliate()
	s.awaitDevices(s.id(medic))
	core.expect(200, core.coreRegister("0"))
	s.awaitDevices()
}

func TestCoreThatHasClosedItsConnectionIsDialled(t *testing.T) {
	t.Run("before the alert", func(t *testing.T) { coreClosesItsConnection(t, false) })
	t.Run("as the alert comes", func(t *testing.T) { coreClosesItsConnection(t, true) })
}

func coreClosesItsConnection(t *testing.T, late bool) {
	s := newSite(t)
	listener, err := net.Listen("tcp", trustedProxy+":0")
	s.must(err)
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	core, other := s.peerAt(trustedProxy, medic, tcp, 0), s.radio(dispatch, 1)
	client := core.imsClient()
	core.expect(200, core.coreRegister("600", client.own("600")).with("Contact: <sip:"+coreName+":"+port+";transport=tcp>"))
	client.affiliate()
	if core.deaf.Store(true); !late {
		s.must(core.conn.Close())
	}
	_, err = other.Alert(s.patience(), s.group, nil)
	s.must(err)
	if late {
		core.await("MESSAGE", "alert-ind", "true")
		s.must(core.conn.Close())
	}
	deadline, _ := s.patience().Deadline()
	s.must(listener.(*net.TCPListener).SetDeadline(deadline))
	conn, err := listener.Accept()
	s.must(err)
	defer conn.Close()
	line, err := bufio.NewReader(conn).ReadString('\n')
	s.must(err)
	s.equal("the request", line, "MESSAGE "+s.id(medic)+" SIP/2.0\r\n")
	again := s.peerAt(trustedProxy, medic, udp, 0)
	again.expect(200, again.coreRegister("0"))
}

func TestOnlyACoreRegistersAnother(t *testing.T) {
	s := newSite(t)
	proxy, stranger := s.peerAt(trustedProxy, medic, udp, 0), s.peer(medic, udp, 0)
	from := func(p *peer) message { return p.coreRegister("600", p.imsClient().own("600")) }
	stranger.expect(401, from(stranger))
	stranger.expect(401, from(stranger).with("P-Asserted-Identity: <"+s.id(medic)+">"))

	// A trusted proxy that passes a client's imitation on has not vouched for it.
	proxy.expect(401, proxy.relayed(from(proxy)).without("P-Asserted-Identity"))
	proxy.expect(401, from(proxy).with("Path: <sip:"+proxy.addr()+";lr>"))
	proxy.expect(403, from(proxy).with("P-Asserted-Identity: <"+s.id(engine)+">"))
	proxy.expect(403, from(proxy).with("To: <"+s.id("nobody")+">"))
	s.refused("a body that is not SIP", proxy.exchange(from(proxy).carrying(part{typeSIP, "hello"})), 400)
	s.refused("another method", proxy.exchange(proxy.coreRegister("600", proxy.request("OPTIONS"))), 400)

	// The enclosed REGISTER does not say who is registered.
	proxy.expect(200, from(proxy).with("To: <"+s.id(engine)+">"))
	proxy.expect(404, proxy.relayed(proxy.affiliation(s.group)))
	proxy.expect(200, proxy.coreRegister("0").with("To: <"+s.id(engine)+">"))
}
