package compile

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func compileMulticast(spec v1alpha1.Multicast, namespace string) (bearers directory.Multicast) {
	ip := func(text string) netip.Addr {
		addr, _ := netip.ParseAddr(text) // the schema lets in nothing else
		return addr
	}
	for _, given := range spec.Bearers {
		b := directory.MulticastBearer{
			TMGI: strings.ToLower(given.TMGI), QCI: uint8(given.QCI), Calls: int(given.Calls), Groups: BearerGroups(given, namespace),
			Gateway: netip.AddrPortFrom(ip(given.Gateway.Address), uint16(given.Gateway.Port)),
			Source:  ip(cmp.Or(given.Source, given.Gateway.Address)), General: netip.AddrPortFrom(ip(given.Address), uint16(given.Port)),
		}
		for _, area := range given.ServiceAreas {
			b.ServiceAreas = append(b.ServiceAreas, uint16(area))
		}
		bearers = append(bearers, b)
	}
	return bearers
}

// BearerGroups gives the groups that a bearer lists in the MCPTTSystem of a namespace.
func BearerGroups(b v1alpha1.MulticastBearer, namespace string) (groups []directory.Key) {
	for _, ref := range b.Groups {
		key := directory.Key(ref)
		if !strings.Contains(string(ref), "/") {
			key = directory.KeyOf(namespace, string(ref))
		}
		groups = append(groups, key)
	}
	return groups
}
