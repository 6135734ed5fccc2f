package interop

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"strings"
)

const forever = "4294967295"

// member is a peer that has registered and affiliated.
func (s *site) member(user, transport string, pod int) *peer {
	s.Helper()
	p := s.peer(user, transport, pod)
	p.register(p.registration())
	p.expect(200, p.affiliation(s.group))
	return p
}

func (p *peer) registration() message {
	return p.request("REGISTER", "To: <"+p.id(p.user)+">", p.contact(), "Expires: 600").to("sip:" + domain)
}

// register answers the challenge to a REGISTER, and gives the 200. The peer logs off when the test ends, so that the
// server sends nothing to a port that has become somebody else's.
func (p *peer) register(request message) message {
	p.Helper()
	request = p.authorized(request, p.expect(401, request), "MD5")
	response := p.expect(200, request)
	p.Cleanup(func() {
		if p.Failed() {
			return
		}
		farewell := p.again(request).without("Authorization").with("Expires: 0")
		p.expect(200, p.authorized(farewell, p.expect(401, farewell), "MD5"))
	})
	return response
}

// authorized is a request again, with the user's answer to a challenge (RFC 3261 22.4, RFC 8760).
func (p *peer) authorized(request, challenge message, algorithm string) message {
	p.Helper()
	hash := func(fields ...string) string {
		text := []byte(strings.Join(fields, ":"))
		if algorithm == "MD5" {
			return fmt.Sprintf("%x", md5.Sum(text))
		}
		return fmt.Sprintf("%x", sha256.Sum256(text))
	}
	for _, offer := range challenge.values("WWW-Authenticate") {
		if param(offer, "algorithm") != algorithm {
			continue
		}
		realm, nonce, cnonce := param(offer, "realm"), param(offer, "nonce"), rand.Text()
		proof := hash(hash(p.user, realm, password(p.user)), nonce, "00000001", cnonce, "auth", hash(request.method(), request.uri()))
		return p.again(request).with(fmt.Sprintf(
			`Authorization: Digest username=%q, realm=%q, nonce=%q, uri=%q, response=%q, algorithm=%s, qop=auth, nc=00000001, cnonce=%q`,
			p.user, realm, nonce, request.uri(), proof, algorithm, cnonce))
	}
	p.Fatalf("no %s challenge in\n%s", algorithm, challenge)
	return message{}
}

// info is an mcptt-info body that names a target and this client.
func (p *peer) info(target string, more ...string) part {
	return mcpttInfo(uriElement("mcptt-request-uri", target), strings.Join(more, ""),
		`<mcptt-client-id type="Normal"><mcpttString>`+p.clientID+`</mcpttString></mcptt-client-id>`)
}

func (p *peer) presence(entity string, groups ...string) part {
	text := `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="` + entity + `">` +
		`<tuple id="` + p.clientID + `"><status>`
	for _, group := range groups {
		text += `<m:affiliation group="` + group + `"/>`
	}
	return part{typePresence, text + `</status></tuple></presence>`}
}

func (p *peer) affiliation(groups ...string) message {
	self := p.id(p.user)
	return p.request("PUBLISH", "Event: presence", "Expires: "+forever).carrying(p.info(self), p.presence(self, groups...))
}

func (p *peer) subscription(expires string) message {
	return p.request("SUBSCRIBE", p.contact(), "Event: presence", "Accept: "+typePresence, "Expires: "+expires).carrying(p.info(p.id(p.user)))
}

// affiliated asks the server whether the user is affiliated to the group.
func (p *peer) affiliated() bool {
	p.Helper()
	fetch := p.subscription("0")
	p.expect(200, fetch)
	notify := p.inbox.take(p, "NOTIFY", func(m message) bool {
		return m.method() == "NOTIFY" && m.header("Call-ID") == fetch.header("Call-ID")
	})
	return strings.Contains(notify.part(typePresence), `"`+p.group+`"`)
}

// alert raises or cancels one.
func (p *peer) alert(on bool, more ...part) message {
	return p.request("MESSAGE").carrying(append([]part{p.info(p.group, indicator("alert-ind", on))}, more...)...)
}

func (p *peer) callInfo(indicators ...string) part {
	info := p.info(p.group, indicators...)
	info.text = strings.Replace(info.text, "<mcptt-Params>", "<mcptt-Params><session-type>prearranged</session-type>", 1)
	return info
}

// invite calls the group.
func (p *peer) invite(headers ...string) message {
	return p.request("INVITE", p.contact(), "Supported: timer", "Session-Expires: 1800").with(headers...).carrying(p.sdp(""), p.callInfo())
}

// privateInvite calls the users in a list.
func (p *peer) privateInvite(callees part, indicators ...string) message {
	return p.invite("Answer-Mode: Auto").carrying(p.sdp(""), privateInfo(indicators...), callees)
}

func privateInfo(indicators ...string) part {
	return mcpttInfo("<session-type>private</session-type>", strings.Join(indicators, ""))
}

// message tells the server something about a group or a user.
func (p *peer) message(target string, elements ...string) message {
	return p.request("MESSAGE").carrying(p.info(target, elements...))
}

// dialog is a peer's leg in a call.
type dialog struct {
	*peer
	// opening is the server's INVITE or 200.
	opening               message
	local, remote, target string
	sequence              int
}

// dial sends an INVITE and acknowledges its 200.
func (p *peer) dial(invite message) *dialog {
	p.Helper()
	d := p.dialogOf(p.expect(200, invite))
	d.ack()
	return d
}

func (p *peer) dialogOf(ok message) *dialog {
	p.aimAt(ok)
	return &dialog{peer: p, opening: ok, local: ok.header("From"), remote: ok.header("To"), target: ok.contact(), sequence: sequence(ok)}
}

// accept answers an INVITE or a re-INVITE with 200, and awaits the ACK.
func (p *peer) accept(invite message, headers ...string) *dialog {
	p.Helper()
	ok := p.response(invite, "200 OK").with(p.contact()).with(headers...).carrying(p.sdp(""))
	p.aimAt(invite)
	p.send(ok)
	p.inbox.take(p, "ACK", func(m message) bool {
		return m.method() == "ACK" && m.header("Call-ID") == invite.header("Call-ID") && sequence(m) == sequence(invite)
	})
	return &dialog{peer: p, opening: invite, local: ok.header("To"), remote: ok.header("From"), target: invite.contact()}
}

// aimAt sends media where the server's SDP says.
func (p *peer) aimAt(m message) {
	p.Helper()
	sdp := m.part(typeSDP)
	address := func(kind string) netip.AddrPort {
		addr, err := netip.ParseAddrPort(find(`c=IN IP4 (\S+)`, sdp) + ":" + find(`m=`+kind+` (\d+)`, sdp))
		if err != nil || !addr.Addr().IsLoopback() {
			p.Fatalf("no %s address on loopback in\n%s", kind, m)
		}
		return addr
	}
	p.audio.server, p.floor.server = address("audio"), address("application")
}

// next is the dialog's next request.
func (d *dialog) next(method string, headers ...string) message {
	if method != "ACK" {
		d.sequence++
	}
	return d.request(method, "From: "+d.local, "To: "+d.remote, "Call-ID: "+d.opening.header("Call-ID"),
		fmt.Sprint("CSeq: ", d.sequence, " ", method), d.contact()).with(headers...).to(d.target)
}

func (d *dialog) ack() { d.send(d.next("ACK")) }

// reinvite sends a re-INVITE and acknowledges its 200.
func (d *dialog) reinvite(request message) message {
	d.Helper()
	ok := d.expect(200, request)
	d.ack()
	return ok
}

// upgrade asks for an emergency call and, with it, for the floor.
func (d *dialog) upgrade(alert bool) message {
	info := d.callInfo(indicator("emergency-ind", true), indicator("alert-ind", alert))
	return d.next("INVITE", "Resource-Priority: mcpttp.15").carrying(d.sdp(";mc_implicit_request"), info)
}

func (d *dialog) hangUp() {
	d.Helper()
	d.expect(200, d.next("BYE"))
}
