package signalling

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

var notInURI = func() byteSet {
	set := setOf("<>\x7f")
	for c := range ' ' + 1 {
		set[c] = true
	}
	return set
}()

// parseURI reads a URI (RFC 3261 19.1.1). Only a SIP URI is taken apart.
func parseURI(text string) (uri sip.Uri, err error) {
	scheme, rest, _ := strings.Cut(text, ":")
	scheme = strings.ToLower(scheme)
	switch {
	case rest == "" || !isToken(scheme) || notInURI.anyIn(rest):
		return uri, fmt.Errorf("%.60q is not a URI", text)
	case scheme != "sip" && scheme != "sips":
		var other sip.Uri
		err = sip.ParseUri("other:"+rest, &other) // the only way to set its text
		other.Scheme = scheme
		return other, err
	}
	uri.Scheme = scheme
	if user, after, found := strings.Cut(rest, "@"); found {
		if uri.User, uri.Password, _ = strings.Cut(user, ":"); uri.User == "" {
			return uri, fmt.Errorf("%.60q has no user before its @", text)
		}
		rest = after
	}
	rest, headers, _ := strings.Cut(rest, "?")
	rest, params, _ := strings.Cut(rest, ";")
	if uri.Host, uri.Port, err = parseHostPort(rest); err != nil {
		return uri, err
	}
	if strings.Count(params, ";")+strings.Count(headers, "&") >= maxParams {
		return uri, errTooManyParams
	}
	uri.UriParams, uri.Headers = uriParams(params, ";"), uriParams(headers, "&")
	return uri, nil
}

func uriParams(text, separator string) (params sip.HeaderParams) {
	for text != "" {
		var pair string
		pair, text, _ = strings.Cut(text, separator)
		if name, value, _ := strings.Cut(pair, "="); name != "" {
			params = append(params, sip.HeaderKV{K: name, V: value})
		}
	}
	return params
}

// parseHostPort leaves an IPv6 reference in its brackets. A Via may have spaces around the colon.
func parseHostPort(text string) (host string, port int, err error) {
	host = text
	if colon := strings.LastIndexByte(text, ':'); colon > strings.LastIndexByte(text, ']') {
		n, err := strconv.ParseUint(trim(text[colon+1:]), 10, 16)
		if err != nil {
			return "", 0, fmt.Errorf("the port in %.60q is not a number from 0 to 65535", text)
		}
		host, port = trim(text[:colon]), int(n)
	}
	if reference := strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") && hostAddr(host).IsValid(); !reference && !isToken(host) {
		return "", 0, fmt.Errorf("%.60q is not a host", host)
	}
	return host, port, nil
}

// requestURI is a target as a Request-URI may have it: without headers or a method (RFC 3261 19.1.1).
func requestURI(target string) sip.Uri {
	uri, _ := parseURI(target) // it came from the parser
	uri.Headers = nil
	uri.UriParams = slices.DeleteFunc(uri.UriParams, func(p sip.HeaderKV) bool { return strings.EqualFold(p.K, "method") })
	return uri
}

// SameURI compares two contact addresses by RFC 3261 19.1.4, or by RFC 3966 4. Identities are compared with
// directory.Canonical, which heeds no parameter of a SIP URI.
func SameURI(a, b string) bool {
	if a == b {
		return true
	}
	x, errX := parseURI(a)
	y, errY := parseURI(b)
	switch {
	case errX != nil || errY != nil || x.Scheme != y.Scheme:
		return false
	case x.Scheme == "tel":
		return directory.Canonical(a) == directory.Canonical(b)
	}
	sameHost := strings.EqualFold(x.Host, y.Host) || hostAddr(x.Host).IsValid() && hostAddr(x.Host) == hostAddr(y.Host)
	return x.Raw() == y.Raw() && sameHost && x.Port == y.Port &&
		unescape(x.User) == unescape(y.User) && unescape(x.Password) == unescape(y.Password) &&
		agree(x.UriParams, y.UriParams, significant) && agree(x.Headers, y.Headers, func(string) bool { return true })
}

// significant parameters tell two URIs apart even if only one has them.
func significant(name string) bool {
	return slices.Contains([]string{"user", "ttl", "method", "maddr", "transport"}, name)
}

func agree(a, b sip.HeaderParams, needsBoth func(name string) bool) bool {
	byName := func(params sip.HeaderParams) map[string]string {
		values := map[string]string{}
		for _, p := range params {
			values[strings.ToLower(unescape(p.K))] = strings.ToLower(unescape(p.V))
		}
		return values
	}
	within := func(a, b map[string]string) bool {
		for name, value := range a {
			if other, both := b[name]; both && other != value || !both && needsBoth(name) {
				return false
			}
		}
		return true
	}
	x, y := byName(a), byName(b)
	return within(x, y) && within(y, x)
}

// unescape leaves reserved characters escaped, in upper case: they mean something else when bare.
func unescape(text string) string {
	var out strings.Builder
	for {
		at := strings.IndexByte(text, '%')
		if at < 0 || len(text) < at+3 {
			return out.String() + text
		}
		plain, err := url.PathUnescape(text[at : at+3])
		if err != nil || strings.ContainsAny(plain, ";/?:@&=+$,%") {
			plain = strings.ToUpper(text[at : at+3])
		}
		out.WriteString(text[:at] + plain)
		text = text[at+3:]
	}
}

// LooseRoute makes a contact address an entry of a route.
func LooseRoute(contact sip.Uri) string {
	uri := requestURI(contact.String())
	if _, loose := param(uri.UriParams, "lr"); !loose {
		uri.UriParams.Add("lr", "")
	}
	return "<" + uri.String() + ">"
}

// WithAddress puts an address in the place of the host name in an entry of a route. A host that is an address stays.
func WithAddress(hop string, addr netip.Addr) string {
	a, err := parseAddress(hop)
	if err != nil || hostAddr(a.uri.Host).IsValid() {
		return hop
	}
	a.uri.Host = addr.String()
	return "<" + a.uri.String() + ">"
}
