package interop

import (
	"regexp"
	"strings"
	"testing"
)

// wellFormedWarning is RFC 3261 20.43.
var wellFormedWarning = regexp.MustCompile(`^399 [^ "]+ "([^"\\\x00-\x1f]|\\.)+"$`)

// refused checks that a response has a status, and a Warning that gives a cause.
func (s *site) refused(what string, response message, status int) {
	s.Helper()
	if response.status() != status || !wellFormedWarning.MatchString(response.header("Warning")) {
		s.Errorf("%s: want %d with a Warning, got\n%s", what, status, response)
	}
}

// replace changes text in a body part.
func (p part) replace(from, to string) part {
	return part{p.contentType, strings.ReplaceAll(p.text, from, to)}
}

func TestRefusals(t *testing.T) {
	s := newSite(t)
	p := s.member(medic, udp, 0)
	const noDialog = "To: <" + psi + ">;tag=unknown"
	for name, c := range map[string]struct {
		request message
		status  int
		// The response has this header, with this in its value.
		header, value string
	}{
		"unserved method":         {p.request("REFER"), 405, "Allow", "INVITE"},
		"unknown entity tag":      {p.affiliation().with("SIP-If-Match: unknown"), 412, "", ""},
		"MESSAGE of another type": {p.request("MESSAGE").carrying(part{"text/plain", "hello"}), 415, "Accept", typeInfo},
		"unknown extension":       {p.invite("Require: timer, teleport"), 420, "Unsupported", "teleport"},
		"short session":           {p.invite("Session-Expires: 89"), 422, "Min-SE", "90"},
		"brief affiliation":       {p.affiliation().with("Expires: 3600"), 423, "Min-Expires", forever},
		"PUBLISH with no Expires": {p.affiliation().without("Expires"), 423, "Min-Expires", forever},
		"BYE of nothing":          {p.request("BYE", noDialog), 481, "", ""},
		"BYE with no tag":         {p.request("BYE"), 481, "", ""},
		"CANCEL of nothing":       {p.request("CANCEL"), 481, "", ""},
		"UPDATE of nothing":       {p.request("UPDATE", noDialog), 481, "", ""},
		"re-INVITE of nothing":    {p.invite(noDialog), 481, "", ""},
		"re-SUBSCRIBE of nothing": {p.subscription(forever).with(noDialog), 481, "", ""},
		"no AMR-WB":               {p.invite().carrying(p.sdp("").replace("AMR-WB/16000", "opus/48000/2"), p.callInfo()), 488, "", ""},
		"no offer":                {p.invite().carrying(p.callInfo()), 488, "", ""},
		"unknown event to watch":  {p.subscription(forever).with("Event: dialog"), 489, "Allow-Events", "presence"},
		"unknown event published": {p.affiliation().with("Event: dialog"), 489, "Allow-Events", "presence"},
		"unknown group":           {p.invite().carrying(p.sdp(""), p.info(s.id("nobody"))), 404, "Warning", `"113 `},
		"chat in this group":      {p.invite().carrying(p.sdp(""), p.callInfo().replace("prearranged", "chat")), 404, "Warning", `"117 `},
		"emergency with peril": {
			p.invite().carrying(p.sdp(""), p.callInfo(indicator("emergency-ind", true), indicator("imminentperil-ind", true))), 403, "Warning", `"150 `,
		},
		"emergency priority alone": {p.invite("Resource-Priority: mcpttp.15"), 403, "", ""},
		"nobody to invite":         {p.invite(), 480, "", ""},
	} {
		response := p.exchange(c.request)
		if s.refused(name, response, c.status); !strings.Contains(response.header(c.header), c.value) {
			t.Errorf("%s: want %q in %s, got\n%s", name, c.value, c.header, response)
		}
	}
	if !p.affiliated() {
		t.Error("a PUBLISH that was refused ended the affiliation")
	}

	p.expect(200, p.affiliation())
	s.equal("the warning when not affiliated", p.expect(403, p.invite()).warning(), "120")
	stranger := s.member(outsider, udp, 1)
	s.equal("the warning for a non-member's call", stranger.expect(403, stranger.invite()).warning(), "116")
	s.equal("the warning for a non-member's alert", stranger.expect(403, stranger.alert(true)).warning(), "120")
}

// RFC 3903 4.
func TestEntityTags(t *testing.T) {
	p := newSite(t).member(medic, udp, 0)
	conditional := func(tag, expires string) message {
		return p.request("PUBLISH", "Event: presence", "Expires: "+expires, "SIP-If-Match: "+tag)
	}
	first := p.expect(200, p.affiliation(p.group)).header("SIP-ETag")
	second := p.expect(200, conditional(first, forever)).header("SIP-ETag")
	p.expect(412, conditional(first, "0"))
	if !p.affiliated() {
		t.Error("a refresh, or a removal with an old tag, ended the affiliation")
	}
	p.expect(200, conditional(second, "0"))
	if p.affiliated() {
		t.Error("the removal left the affiliation")
	}
}
