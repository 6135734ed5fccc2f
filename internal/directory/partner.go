package directory

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// maxForeignID bounds the ID of a partner's user or group, as the schema bounds ours.
const maxForeignID = 255

// Partner is another MCPTT system. No partner's domain lies within another's.
type Partner struct {
	Name      string           `json:"name"`
	Domain    string           `json:"domain"`
	PSI       string           `json:"psi"`
	Addresses []netip.AddrPort `json:"addresses"`
	TCP       bool             `json:"tcp,omitempty"`
	Sources   []netip.Prefix   `json:"sources,omitempty"`
	TLS       *PeerTLS         `json:"tls,omitempty"`
	// Shared are the groups of ours that it may use, and Groups those of its own that our users may. Both are in order.
	Shared       []Key `json:"shared,omitempty"`
	Groups       []Key `json:"groups,omitempty"`
	PrivateCalls bool  `json:"privateCalls,omitempty"`
	// Notify says that its members are told of an ordinary call instead of being invited.
	Notify bool `json:"notify,omitempty"`

	compat.Unknown
}

// Trusts reports whether the partner's requests are believed from this address alone, which is never so with TLS.
func (p *Partner) Trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(p.Sources, func(source netip.Prefix) bool { return source.Contains(addr) })
}

// Shares reports whether the partner may use a group of ours.
func (p *Partner) Shares(group Key) bool {
	_, found := slices.BinarySearch(p.Shared, group)
	return found
}

// Offers reports whether our users may use a group of the partner's.
func (p *Partner) Offers(group Key) bool {
	_, found := slices.BinarySearch(p.Groups, group)
	return found
}

// ForeignKey is the key of a user or a group that has no resource here, or "" if the URI cannot be one's ID. It is the
// ID itself, spelt in one way and without any character that joins keys.
func ForeignKey(uri string) Key {
	rest, isSIP := strings.CutPrefix(Canonical(uri), "sip:")
	at := strings.LastIndexByte(rest, '@')
	if !isSIP || at < 1 || at == len(rest)-1 || strings.Trim(rest[at+1:], "abcdefghijklmnopqrstuvwxyz0123456789-.") != "" {
		return ""
	}
	key := []byte("sip:")
	for _, c := range []byte(rest[:at]) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-_.~()&=+$", c) >= 0 {
			key = append(key, c)
		} else {
			key = fmt.Appendf(key, "%%%02X", c)
		}
	}
	if key = append(key, rest[at:]...); len(key) > maxForeignID {
		return ""
	}
	return Key(key)
}

// Foreign reports whether ForeignKey made the key.
func (k Key) Foreign() bool {
	return strings.HasPrefix(string(k), "sip:") && !strings.ContainsAny(string(k), "/>#|")
}

func (k Key) host() string {
	_, host, _ := strings.Cut(string(k), "@")
	return host
}

// AnyoneAt stands in a group's Visitors for all the users of a domain and its subdomains.
func AnyoneAt(domain string) Key { return Key("sip:*@" + domain) }

func within(host, domain string) bool {
	rest, found := strings.CutSuffix(host, domain)
	return found && (rest == "" || strings.HasSuffix(rest, "."))
}

// PartnerOf is the partner in whose domain a foreign key is, or nil. Where that domain and ours lie one within the
// other, the longer has the key.
func (s *System) PartnerOf(k Key) *Partner {
	host := k.host()
	for i := range s.Partners {
		if p := &s.Partners[i]; within(host, p.Domain) && (!within(host, s.Domain) || len(p.Domain) > len(s.Domain)) {
			return p
		}
	}
	return nil
}

// FindPartner gives the partner whose user or group a URI names, and the key of that. An ID that a resource has is no partner's.
func (d *Directory) FindPartner(uri string) (*Partner, Key) {
	if len(d.system.Partners) == 0 {
		return nil, ""
	}
	key := ForeignKey(uri)
	if p := d.system.PartnerOf(key); p != nil && d.FindUser(uri) == nil && d.FindGroup(uri) == nil {
		return p, key
	}
	return nil, ""
}

// FindParty finds a user of ours, or else makes a partner's.
func (d *Directory) FindParty(uri string) *User {
	if p, key := d.FindPartner(uri); p != nil {
		return p.visitor(key)
	}
	return d.FindUser(uri)
}

// visitor is the user with a foreign key, or nil.
func (d *Directory) visitor(k Key) *User {
	if k.Foreign() {
		if p, _ := d.FindPartner(string(k)); p != nil {
			return p.visitor(k)
		}
	}
	return nil
}

// visitorPriority is a partner's user's in private calls.
const visitorPriority = 100

// visitor makes a partner's user, of whom nothing is known but the ID. They never force a radio's microphone open.
func (p *Partner) visitor(k Key) *User {
	u := &User{Key: k, ID: string(k), Organization: p.Name, Priority: visitorPriority}
	if p.PrivateCalls {
		u.Permissions = PrivateCall | AutomaticCommencement | ManualCommencement
		u.Emergency = UserEmergency{Rights: RaiseAlert | RaiseEmergency, PrivateCall: Procedure{SendsAlert: true}}
	}
	return u
}

// Member gives a user's standing, be they ours or a partner's.
func (g *Group) Member(user Key) (Member, bool) {
	if len(g.Visitors) == 0 || !user.Foreign() {
		m, ok := g.Members[user]
		return m, ok
	}
	m, ok := g.Visitors[user]
	for domain, more := user.host(), true; !ok && more; _, domain, more = strings.Cut(domain, ".") {
		m, ok = g.Visitors[AnyoneAt(domain)]
	}
	return m, ok
}

// RightsOf is what the policy allows a user in the group: nothing, unless they are a member.
func (g *Group) RightsOf(user Key) Rights {
	m, _ := g.Member(user)
	return m.Rights
}
