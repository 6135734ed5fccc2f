package compile

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func compilePartners(listed []v1alpha1.Partner) (partners []directory.Partner) {
	for _, given := range listed {
		p := directory.Partner{
			Name: string(given.Name), Domain: given.Domain, PSI: cmp.Or(string(given.ServiceURI), "sip:mcptt@"+given.Domain),
			TCP: given.Transport == "TCP" || given.TLS != nil, Sources: prefixes(given.TrustedSources), PrivateCalls: given.PrivateCalls, Notify: given.CallEntry == "Notify",
		}
		for _, text := range given.Addresses {
			if addr, err := netip.ParseAddrPort(string(text)); err == nil && !slices.Contains(p.Addresses, addr) { // the schema lets in no other
				if p.Addresses = append(p.Addresses, addr); len(given.TrustedSources) == 0 {
					p.Sources = append(p.Sources, netip.PrefixFrom(addr.Addr(), addr.Addr().BitLen()))
				}
			}
		}
		if p.TLS = compilePeer(given.TLS, p.Domain, p.Sources); p.TLS != nil {
			p.Sources = nil
		}
		for _, group := range given.SharedGroups {
			p.Shared = append(p.Shared, directory.Key(group))
		}
		for _, id := range given.Groups {
			p.Groups = append(p.Groups, directory.ForeignKey(string(id)))
		}
		slices.Sort(p.Shared)
		slices.Sort(p.Groups)
		if len(p.Addresses) > 0 {
			partners = append(partners, p)
		}
	}
	return partners
}

func prefixes(ranges []v1alpha1.AddressRange) (all []netip.Prefix) {
	for _, text := range ranges { // the schema lets in only these two forms
		if prefix, err := netip.ParsePrefix(string(text)); err == nil {
			all = append(all, prefix.Masked())
		} else if addr, err := netip.ParseAddr(string(text)); err == nil {
			all = append(all, netip.PrefixFrom(addr, addr.BitLen()))
		}
	}
	return all
}

func namesPartner(entry v1alpha1.Member) bool { return entry.Partner != "" || entry.PartnerUser != "" }

// admitVisitors gives a compiled group the members that it has at partners.
func (m *Model) admitVisitors(n *node, group *v1alpha1.MCPTTGroup, compiled *directory.Group, out *Outcome) {
	if !slices.ContainsFunc(group.Spec.Members, namesPartner) {
		return
	}
	m.read(n, refTopic(m.system))
	system, policy := m.compileSystem(), m.policyOf(n, group.Spec.EmergencyPolicy, &Outcome{})
	visitors := directory.Members{}
	for i, entry := range group.Spec.Members {
		if !namesPartner(entry) {
			continue
		}
		p, key, fault := visitorOf(system, n.ref, i, entry)
		if p == nil {
			out.Unresolved = append(out.Unresolved, fault.at(entryField(i, entry), m.system))
			continue
		}
		_, named := visitors[key]
		if _, all := visitors[directory.AnyoneAt(p.Domain)]; named || all {
			continue
		}
		visitors[key] = directory.Member{
			Priority: uint8(ptr.Deref(entry.Priority, defaultPriority)), ReceiveOnly: entry.ReceiveOnly, HearsOverridden: entry.HearsOverridden,
			Rights: policy.inGroup.rights(subject{key: key, role: cmp.Or(entry.ParticipantType, v1alpha1.FirstResponder), outsider: true}),
		}
		if entry.PartnerUser != "" {
			out.Members++
		}
	}
	if len(visitors) > 0 {
		compiled.Visitors = visitors
		m.heardAbroad(n.ref.Key)
	}
}

// visitorOf gives the partner of a group's i-th entry and the key that the entry stands for, or else what is wrong with it.
func visitorOf(system *directory.System, group Ref, i int, entry v1alpha1.Member) (*directory.Partner, directory.Key, Problem) {
	key := directory.ForeignKey(string(entry.PartnerUser))
	p := system.PartnerOf(key)
	if named := slices.IndexFunc(system.Partners, func(p directory.Partner) bool { return p.Name == string(entry.Partner) }); named >= 0 {
		p, key = &system.Partners[named], directory.AnyoneAt(system.Partners[named].Domain)
	}
	switch {
	case p == nil && entry.Partner != "":
		return nil, "", problem(v1alpha1.ReasonPartnerNotFound, "members[%d]: the MCPTTSystem has no partner %s", i, entry.Partner)
	case p == nil:
		return nil, "", problem(v1alpha1.ReasonPartnerNotFound, "members[%d]: %s is in the domain of none of the MCPTTSystem's partners", i, entry.PartnerUser)
	case !p.Shares(group.Key):
		return nil, "", problem(v1alpha1.ReasonGroupNotShared, "members[%d]: the MCPTTSystem does not list %s in the sharedGroups of the partner %s", i, group.Key, p.Name)
	}
	return p, key, Problem{}
}

// heardAbroad notes that a lone member's alert has a partner's users to go to.
func (m *Model) heardAbroad(group directory.Key) {
	if a, served := m.audiences[group]; served {
		a.failures = maps.Clone(a.failures)
		maps.DeleteFunc(a.failures, func(_ directory.Key, r Reach) bool { return r.Reason == v1alpha1.ReasonNobodyToTell })
		m.setAudience(group, &a)
	}
}
