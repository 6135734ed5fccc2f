package compile

import (
	"net/netip"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (m *Model) compileSystem() *directory.System {
	n := m.nodes[m.system]
	if n == nil {
		return directory.DefaultSystem()
	}
	spec := n.object.(*v1alpha1.MCPTTSystem).Spec
	system := directory.DefaultSystem()
	system.Domain = spec.Domain
	for _, proxy := range spec.TrustedProxies { // the schema lets in only these two forms
		if prefix, err := netip.ParsePrefix(string(proxy)); err == nil {
			system.TrustedProxies = append(system.TrustedProxies, prefix.Masked())
		} else if addr, err := netip.ParseAddr(string(proxy)); err == nil {
			system.TrustedProxies = append(system.TrustedProxies, netip.PrefixFrom(addr, addr.BitLen()))
		}
	}
	return system
}
