package xcap

import (
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// simultaneousTalkers are one who overrides and one who is overridden.
const simultaneousTalkers = 2

// ueDocument is the UE configuration of each of a user's radios (TS 24.484 8.2).
func ueDocument(d *directory.Directory, u *directory.User) []byte {
	return write("mcptt-UE-configuration", []string{
		"xmlns", "urn:3gpp:mcptt:mcpttUEConfig:1.0", "domain", d.System().Domain, "XUI-URI", u.ID,
	}, func(w *writer) {
		w.in("common", func() {
			w.in("private-call", func() { w.number("Max-Simul-Call-N10", device.MaxLegs) })
			w.in("MCPTT-Group-Call", func() {
				w.number("Max-Simul-Call-N4", device.MaxLegs)
				w.number("Max-Simul-Trans-N5", simultaneousTalkers)
				w.in("Prioritized-MCPTT-Group", func() { w.groupPriorities(membershipsOf(d, u.Key)) })
			})
		}, "index", "0")
		w.in("on-network", func() {
			w.boolean("IPv6Preferred", false)
			w.boolean("Relay-Service", len(u.Provisioning.RelayGroups) > 0)
			for i, key := range u.Provisioning.RelayGroups {
				if g := labelOfGroup(d.Group(key)); g.id != "" {
					w.in("Relayed-MCPTT-Group", func() {
						w.text("MCPTT-Group-ID", g.id)
						w.text("Relay-Service-Code", g.relayServiceCode)
					}, "index", strconv.Itoa(i))
				}
			}
		}, "index", "0")
	})
}

func (w *writer) groupPriorities(groups []membership) {
	if len(groups) == 0 { // the schema wants one
		groups = []membership{{}}
	}
	for i, g := range groups {
		w.in("MCPTT-Group-Priority", func() {
			w.text("MCPTT-Group-ID", g.id)
			w.number("group-priority-hierarchy", int(g.priority/32)) // a radio knows eight levels
		}, "index", strconv.Itoa(i))
	}
}

// The off-network timers and counters, in the schema's order.
var (
	offNetworkTimers = strings.Fields(`TFG1 TFG2 TFG3 TFG4 TFG5 TFG11 TFG12 TFG13 TFG14 TFP1 TFP2 TFP3 TFP4 TFP5 TFP6 TFP7
		TFB1 TFB2 TFB3 T201 T203 T204 T205 T230 T233 TFE1 TFE2`)
	offNetworkCounters = strings.Fields("CFP1 CFP3 CFP4 CFP6 CFG11 CFG12 C201 C204 C205")
)

// initialDocument is the UE initial configuration (TS 24.484 7.2). Anybody may read it, so it is made of the system alone.
func initialDocument(system *directory.System, root string) []byte {
	p := system.Provisioning
	return write("mcptt-UE-initial-configuration", []string{"xmlns", "urn:3gpp:mcptt:mcpttUEinitConfig:1.0", "domain", system.Domain}, func(w *writer) {
		w.in("on-network", func() {
			w.in("Timers", func() { // in seconds
				w.number("T100", 1)
				w.number("T101", 1)
				w.number("T103", int(floor.T1/time.Second))
				w.number("T104", 1)
				w.number("T132", 2)
			})
			w.in("HPLMN", func() {
				w.in("service", func() {
					for _, use := range []string{"MCPTT", "MC-common-core", "MC-ID"} {
						w.text(use+"-to-con-ref", p.AccessPoint)
					}
				})
			}, "PLMN", p.PLMN)
			w.servers(system, root)
		}, "index", "0")
		if len(p.OffNetworkTimers) == 0 {
			return
		}
		values := func(names []string) func() {
			return func() {
				for _, name := range names {
					w.number(name, int(p.OffNetworkTimers[name]))
				}
			}
		}
		w.in("off-network", func() {
			w.in("Timers", values(offNetworkTimers))
			w.in("Counters", values(offNetworkCounters))
		}, "index", "0")
	})
}

// servers leaves empty those that the schema wants and the system does not have.
func (w *writer) servers(system *directory.System, root string) {
	provider := &directory.Published{}
	if system.OIDC != nil && system.OIDC.Published != nil {
		provider = system.OIDC.Published
	}
	w.in("App-Server-Info", func() {
		w.text("idms-auth-endpoint", provider.AuthEndpoint)
		w.text("idms-token-endpoint", provider.TokenEndpoint)
		w.empty("http-proxy")
		w.text("gms", root)
		w.text("cms", root)
		w.empty("kms")
		w.in("tls-tunnel-auth-method", func() { w.boolean("mutual-authentication", false) })
	})
	w.text("GMS-URI", system.PSI())
	w.empty("group-creation-XUI")
	w.text("GMS-XCAP-root-URI", root)
	w.text("CMS-XCAP-root-URI", root)
	w.boolean("integrity-protection-enabled", false)
	w.boolean("confidentiality-protection-enabled", false)
	w.in("anyExt", func() {
		w.in("MCPTT-Service-Details", func() { w.text("Server-URI", system.PSI()) })
	})
}
