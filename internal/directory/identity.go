package directory

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
)

// Canonical is the form in which two spellings of one identity are equal: that of an address of record
// (RFC 3261 10.3), or for tel: a number without its visual separators (RFC 3966 4). It is for comparing, not for sending.
func Canonical(uri string) string {
	scheme, user, host := splitURI(uri)
	switch {
	case scheme == "tel":
		return canonicalTel(user, uri)
	case host == "":
		return scheme + ":" + user
	}
	user, host = unescaped(user), canonicalHost(host)
	rest, isSIP := strings.CutPrefix(uri, "sip:")
	if name, at, _ := strings.Cut(rest, "@"); isSIP && name == user && at == host && at != "" {
		return uri // as most are, and an index then keeps no copy
	}
	return "sip:" + user + "@" + host
}

func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// canonicalHost spells an IPv6 address in one way (RFC 5954 4.2), and a port without leading zeros.
func canonicalHost(hostPort string) string {
	host, port := strings.ToLower(hostPort), ""
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		host, port = host[:colon], ":"+strings.TrimLeft(host[colon+1:], "0")
	}
	if reference, ok := strings.CutPrefix(host, "["); ok {
		if ip, err := netip.ParseAddr(strings.TrimSuffix(reference, "]")); err == nil {
			host = "[" + ip.String() + "]"
		}
	}
	return host + port
}

// canonicalTel keeps the parameters that make a number another line: its extension or subaddress, and the context of
// a local number. Others, such as cpc, are added by networks on the way.
func canonicalTel(number, uri string) string {
	digits := func(text string) string { return visualSeparators.Replace(strings.ToLower(unescaped(text))) }
	var kept []string
	_, params, _ := strings.Cut(strings.ToLower(strings.Trim(uri, aroundURI)), ";")
	for param := range strings.SplitSeq(params, ";") {
		name, value, _ := strings.Cut(param, "=")
		isContext := name == "phone-context" && !strings.HasPrefix(digits(number), "+")
		switch {
		case name == "ext", isContext && strings.HasPrefix(value, "+"):
			kept = append(kept, ";"+name+"="+digits(value))
		case name == "isub", isContext:
			kept = append(kept, ";"+name+"="+unescaped(value))
		}
	}
	slices.Sort(kept)
	return "tel:" + digits(number) + strings.Join(kept, "")
}

const aroundURI = "<> \t\r\n"

var visualSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")

// UserPart is the user name of an MCPTT ID for SIP digest.
func UserPart(uri string) string {
	_, user, _ := splitURI(uri)
	return user
}

// splitURI leaves out parameters and headers. Only SIP URIs have a host.
func splitURI(uri string) (scheme, user, host string) {
	scheme, rest, _ := strings.Cut(strings.Trim(uri, aroundURI), ":")
	scheme = strings.ToLower(scheme)
	if scheme != "sip" && scheme != "sips" {
		user, _, _ = strings.Cut(rest, ";")
		return scheme, user, ""
	}
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		user, rest = rest[:at], rest[at+1:]
	}
	if end := strings.IndexAny(rest, ";?"); end >= 0 {
		rest = rest[:end]
	}
	return scheme, user, rest
}

// Credentials check a SIP digest without the password: they are its H(A1) for each algorithm (RFC 7616 3.4.2).
// They carry their own name and realm, so they go on working when the Secret is lost and the domain then changes.
type Credentials struct {
	Username string `json:"username"`
	Realm    string `json:"realm"`
	MD5      string `json:"md5"`
	SHA256   string `json:"sha256"`

	compat.Unknown
}

// NewCredentials derives the credentials of the user with this MCPTT ID.
func NewCredentials(mcpttID, realm, password string) *Credentials {
	username := UserPart(mcpttID)
	a1 := []byte(username + ":" + realm + ":" + password)
	weak, strong := md5.Sum(a1), sha256.Sum256(a1)
	return &Credentials{Username: username, Realm: realm, MD5: hex.EncodeToString(weak[:]), SHA256: hex.EncodeToString(strong[:])}
}

// Login is enough to tell whether a password has changed since a radio logged in with it.
type Login struct {
	Scope  string `json:"scope"`
	Secret string `json:"secret"`
}

// Login describes a login with these credentials.
func (c *Credentials) Login() Login {
	sum := sha256.Sum256([]byte(c.SHA256))
	return Login{Scope: c.Username + "@" + c.Realm, Secret: hex.EncodeToString(sum[:6])}
}
