package directory

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// IDDomains are the namespaces that may use a range of IDs. A range is a DNS name with its subdomains, "+" and the
// first digits of telephone numbers, or "*" for all the rest.
type IDDomains map[string][]string

// MayUse says why a namespace's users and groups may not have an ID, or is nil. The narrowest range that covers the ID
// decides. Besides those that are listed, the system's domain and each partner's are ranges of nobody's, and each
// namespace has that of its default IDs. With no range listed every ID is free.
func (s *System) MayUse(namespace, id string) error {
	if len(s.IDDomains) == 0 {
		return nil
	}
	if i := slices.IndexFunc(s.Partners, func(p Partner) bool { return Canonical(p.PSI) == Canonical(id) }); i >= 0 {
		return fmt.Errorf("it is the address of the partner %s", s.Partners[i].Name)
	}
	user, host := partsOf(id)
	for _, name := range rangesOf(user, host) {
		allowed, listed := s.IDDomains[name]
		home, whose := s.holderOf(name)
		switch {
		case home == namespace, slices.Contains(allowed, namespace):
			return nil
		case whose != "":
			return fmt.Errorf("%s is the domain of %s", name, whose)
		case listed:
			return fmt.Errorf("idDomains does not give %s to the namespace %s", name, namespace)
		}
	}
	// Radios reach the server and its sessions by such URIs, under any name or address that leads to a pod.
	if _, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil || user == "mcptt" {
		return fmt.Errorf("it may be an address of the server's, and idDomains does not give it to the namespace %s", namespace)
	}
	return nil
}

// holderOf says whose a domain is without being listed. Home is the namespace that has its default IDs there.
func (s *System) holderOf(domain string) (home, whose string) {
	if i := slices.IndexFunc(s.Partners, func(p Partner) bool { return p.Domain == domain }); i >= 0 {
		return "", "the partner " + s.Partners[i].Name
	}
	switch label, parent, _ := strings.Cut(domain, "."); s.Domain {
	case domain:
		return "", "the system itself"
	case parent:
		return label, "the namespace " + label
	}
	return "", ""
}

// partsOf gives an ID's user, and its host without a port. A telephone number has no host.
func partsOf(id string) (user, host string) {
	_, rest, _ := strings.Cut(Canonical(id), ":")
	at := strings.LastIndexByte(rest, '@')
	if at < 0 {
		return rest, ""
	}
	user, host = rest[:at], rest[at+1:]
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		host = host[:colon]
	}
	return user, strings.TrimRight(host, ".")
}

// HostOf is the host of an ID without a port, or "tel" for a telephone number.
func HostOf(id string) string {
	_, host := partsOf(id)
	return cmp.Or(host, "tel")
}

// rangesOf lists the ranges that cover an ID, the narrowest first.
func rangesOf(user, host string) (names []string) {
	for n := len(user); host == "" && n > 0; n-- {
		names = append(names, user[:n])
	}
	for ; host != ""; _, host, _ = strings.Cut(host, ".") {
		names = append(names, host)
	}
	return append(names, "*")
}
