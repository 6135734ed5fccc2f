package compile

import (
	"cmp"
	"strings"
	"time"

	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (m *Model) compileSystem() *directory.System {
	system := directory.DefaultSystem()
	n := m.nodes[m.system]
	if n == nil {
		return system
	}
	spec := n.object.(*v1alpha1.MCPTTSystem).Spec
	system.Domain = cmp.Or(spec.Domain, system.Domain)
	for _, namespace := range spec.SystemCallsFrom {
		system.SystemCallsFrom = append(system.SystemCallsFrom, string(namespace))
	}
	system.TrustedProxies, system.Partners = prefixes(spec.TrustedProxies), compilePartners(spec.Partners)
	system.HidingProxies = prefixes(spec.HidingProxies)
	system.ProxyTLS = compilePeer(spec.TrustedProxyTLS, "", system.TrustedProxies)
	system.ChallengeUDP, system.IDDomains = spec.ChallengeUDP, compileIDDomains(spec.IDDomains)

	system.Provisioning = systemProvisioning(spec.Provisioning)
	system.OIDC = m.compileOIDC(spec.OIDC)
	setDuration(&system.Location.ReportEvery, spec.Location.ReportEvery)
	setDuration(&system.Location.EmergencyReportEvery, spec.Location.EmergencyReportEvery)
	setDuration(&system.Location.MaxAge, spec.Location.MaxAge)
	setDuration(&system.PrivateCalls.MaxDuration, spec.PrivateCalls.MaxDuration)
	setDuration(&system.PrivateCalls.HangTime, spec.PrivateCalls.HangTime)
	if spec.Capacity.Calls > 0 {
		system.Capacity = directory.Capacity{Calls: int(spec.Capacity.Calls), QueueTime: duration(spec.Capacity.QueueTime)}
	}
	system.Rates = directory.Rates{
		PerSource: cmp.Or(int(spec.Rates.PerSource), system.Rates.PerSource), PerUser: cmp.Or(int(spec.Rates.PerUser), system.Rates.PerUser),
	}
	setBearer(&system.Bearers.Normal, spec.Bearers.Normal)
	setBearer(&system.Bearers.ImminentPeril, spec.Bearers.ImminentPeril)
	setBearer(&system.Bearers.Emergency, spec.Bearers.Emergency)
	system.Encryption = compileEncryption(spec.Encryption)
	system.Multicast = compileMulticast(spec.Multicast, n.object.GetNamespace())
	if spec.PolicyFunction != nil {
		system.Bearers.PolicyFunction = strings.TrimRight(spec.PolicyFunction.URL, "/")
	}
	return system
}

func setDuration(d *time.Duration, given v1alpha1.Duration) {
	if given != "" {
		*d = duration(given)
	}
}

func setBearer(b *directory.Bearer, given v1alpha1.Bearer) {
	b.ResourcePriority = uint8(ptr.Deref(given.ResourcePriority, int32(b.ResourcePriority)))
	b.DSCP = uint8(ptr.Deref(given.DSCP, int32(b.DSCP)))
}
