package xcap

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// groupDocument is the same for every member (TS 24.481 7.2).
func groupDocument(d *directory.Directory, g *directory.Group) []byte {
	return write("group", []string{
		"xmlns", "urn:oma:xml:poc:list-service", "xmlns:rl", "urn:ietf:params:xml:ns:resource-lists", "xmlns:cp", policyNamespace,
		"xmlns:oxe", "urn:oma:xml:xdm:extensions", "xmlns:mcpttgi", "urn:3gpp:ns:mcpttGroupInfo:1.0", "xmlns:op", extensionNamespace,
	}, func(w *writer) {
		w.in("list-service", func() {
			members := membersOf(d, g)
			w.optional("display-name", g.DisplayName)
			w.in("list", func() {
				for _, m := range members {
					w.member(m)
				}
			})
			w.in("cp:ruleset", func() { w.groupRules(members) })
			w.in("oxe:supported-services", func() {
				w.in("oxe:service", func() {
					w.in("oxe:group-media", func() { w.empty("mcpttgi:mcptt-speech") })
				}, "enabler", "urn:urn-7:3gpp-service.ims.icsi.mcptt")
			})
			w.optional("mcpttgi:owner", labelOfUser(d.User(g.Owner)).id)
			w.groupCalls(g)
			w.regrouping(d, g)
			w.groupOffNetwork(d.System(), g)
		}, "uri", g.ID)
	})
}

type member struct {
	userLabel
	directory.Member
}

func membersOf(d *directory.Directory, g *directory.Group) []member {
	members := make([]member, 0, len(g.Members))
	for _, key := range slices.Sorted(maps.Keys(g.Members)) {
		if user := d.User(key); user != nil { // its entry may be yet to come
			m := member{labelOfUser(user), g.Members[key]}
			if !g.IsRegroup() && len(g.Constituents) == 0 { // else no type was worked out for them
				m.ParticipantType = cmp.Or(m.ParticipantType, directory.UsualParticipantType)
			}
			members = append(members, m)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(g.Visitors)) {
		if !strings.HasPrefix(string(key), string(directory.AnyoneAt(""))) { // a partner's user, whose key is their ID
			members = append(members, member{userLabel{id: string(key)}, g.Visitors[key]})
		}
	}
	return members
}

func (w *writer) member(m member) {
	w.in("entry", func() {
		w.optional("rl:display-name", m.displayName)
		w.flag("mcpttgi:on-network-required", m.Required)
		w.number("mcpttgi:user-priority", int(m.Priority))
		w.optional("mcpttgi:participant-type", m.ParticipantType)
		w.flag("mcpttgi:on-network-recvonly", m.ReceiveOnly)
	}, "uri", m.id)
}

var groupRights = []struct {
	right  directory.Rights
	action string
}{
	{directory.RaiseEmergency, "mcpttgi:allow-MCPTT-emergency-call"},
	{directory.RaiseImminentPeril, "mcpttgi:allow-imminent-peril-call"},
	{directory.RaiseAlert, "mcpttgi:allow-MCPTT-emergency-alert"},
	{directory.CancelEmergency, "op:allow-cancel-any-emergency"},
	{directory.CancelImminentPeril, "op:allow-cancel-any-imminent-peril"},
	{directory.CancelAlert, "op:allow-cancel-any-alert"},
}

// groupRules gives one rule to what every member may do, and one to each set of those who may do more. Rules add up
// (RFC 4745 10.2).
func (w *writer) groupRules(members []member) {
	common, holders := ^directory.Rights(0), map[directory.Rights][]string{}
	for _, m := range members {
		common &= m.Rights
		holders[m.Rights] = append(holders[m.Rights], m.id)
	}
	rights := func(held directory.Rights) {
		for _, r := range groupRights {
			w.boolean(r.action, held.Has(r.right))
		}
	}
	w.in("cp:rule", func() {
		w.in("cp:conditions", func() { w.empty("is-list-member") })
		w.in("cp:actions", func() {
			w.boolean("allow-initiate-conference", true)
			w.boolean("join-handling", true)
			w.boolean("mcpttgi:on-network-allow-conference-state", true)
			w.boolean("mcpttgi:on-network-allow-getting-member-list", true)
			rights(common)
		})
	}, "id", "members")
	delete(holders, common)
	for i, held := range slices.Sorted(maps.Keys(holders)) {
		w.in("cp:rule", func() {
			w.in("cp:conditions", func() {
				w.in("cp:identity", func() {
					for _, id := range holders[held] {
						w.empty("cp:one", "id", id)
					}
				})
			})
			w.in("cp:actions", func() { rights(held) })
		}, "id", "more-"+strconv.Itoa(i+1))
	}
}

func (w *writer) groupCalls(g *directory.Group) {
	w.boolean("mcpttgi:on-network-invite-members", g.Kind != directory.Chat)
	w.flag("op:broadcast-group", g.Kind == directory.Broadcast)
	w.number("mcpttgi:on-network-group-priority", int(g.Priority))
	w.limit("mcpttgi:on-network-max-participant-count", g.MaxParticipants)
	w.duration("mcpttgi:on-network-hang-timer", g.HangTime)
	w.duration("mcpttgi:on-network-maximum-duration", g.MaxDuration)
	w.duration("op:max-talk-time", g.MaxTalkTime)
	w.boolean("op:floor-queueing", g.Queueing)
	if g.Setup.Always {
		action := "proceed"
		if g.Setup.Abandon {
			action = "abandon"
		}
		w.limit("mcpttgi:on-network-minimum-number-to-start", g.Setup.Minimum)
		w.duration("mcpttgi:on-network-timeout-for-acknowledgement-of-required-members", cmp.Or(g.Setup.Timeout, directory.DefaultSetupTimeout))
		w.text("mcpttgi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members", action)
	}
	w.cancellationTimeouts("on-network", g.Policy)
	w.in("mcpttgi:preferred-voice-encodings", func() { w.empty("mcpttgi:encoding", "name", "AMR-WB") })
	w.unprotected()
}

// unprotected has to be said: where these are absent, a radio encrypts.
func (w *writer) unprotected() {
	w.boolean("mcpttgi:protect-media", false)
	w.boolean("mcpttgi:protect-floor-control-signalling", false)
}

func (w *writer) cancellationTimeouts(network string, p directory.Policy) {
	w.duration("mcpttgi:"+network+"-in-progress-emergency-state-cancellation-timeout", p.EmergencyCall.AutoCancelAfter)
	w.duration("mcpttgi:"+network+"-in-progress-imminent-peril-state-cancellation-timeout", p.ImminentPeril.AutoCancelAfter)
}

func (w *writer) regrouping(d *directory.Directory, g *directory.Group) {
	w.limit("op:security-level", int(g.SecurityLevel))
	w.boolean("mcpttgi:preconfigured-group-use-only", g.TemplateOnly)
	switch {
	case g.IsRegroup():
		w.in("mcpttgi:on-network-temporary", func() { w.constituentIDs(d, g) })
		if expires := g.Regroup.Expires; !expires.IsZero() {
			w.text("op:expires", expires.UTC().Format(time.RFC3339))
		}
	case len(g.Constituents) > 0:
		w.in("op:made-of", func() { w.constituentIDs(d, g) })
	}
	if regroup := d.Group(g.RegroupedIn); regroup.IsRegroup() {
		w.in("mcpttgi:on-network-regrouped", func() {
			w.constituentIDs(d, regroup)
			w.number("mcpttgi:on-network-group-priority", int(regroup.Priority))
			w.unprotected()
		}, "temporary-MCPTT-group-ID", regroup.ID, "temporary-MCPTT-group-requestor", cmp.Or(regroup.Regroup.By, d.System().PSI()))
	}
}

func (w *writer) constituentIDs(d *directory.Directory, g *directory.Group) {
	w.in("mcpttgi:constituent-MCPTT-group-IDs", func() {
		for _, key := range g.Constituents {
			w.optional("mcpttgi:constituent-MCPTT-group-ID", labelOfGroup(d.Group(key)).id)
		}
	})
}

func (w *writer) groupOffNetwork(system *directory.System, g *directory.Group) {
	w.text("mcpttgi:off-network-ProSe-relay-service-code", relayServiceCode(g))
	p := provisioningOf(g)
	if p.Layer2GroupID == "" {
		return
	}
	pdn := "IPv4"
	if strings.Contains(p.MulticastAddress, ":") {
		pdn = "IPv6"
	}
	w.text("mcpttgi:off-network-ProSe-layer-2-group-id", p.Layer2GroupID)
	w.text("mcpttgi:off-network-IP-multicast-address", p.MulticastAddress)
	w.text("mcpttgi:off-network-PDN-type", pdn)
	normal, peril, emergency := packetPriorities(system)
	for _, plane := range []string{"signalling", "media"} { // an octet each, in hexadecimal
		w.text("mcpttgi:off-network-ProSe-"+plane+"-PPPP", fmt.Sprintf("%02X", normal))
		w.text("mcpttgi:off-network-ProSe-emergency-call-"+plane+"-PPPP", fmt.Sprintf("%02X", emergency))
		w.text("mcpttgi:off-network-ProSe-imminent-peril-call-"+plane+"-PPPP", fmt.Sprintf("%02X", peril))
	}
	w.duration("mcpttgi:off-network-hang-timer", g.HangTime)
	w.duration("mcpttgi:off-network-maximum-duration", g.MaxDuration)
	w.cancellationTimeouts("off-network", g.Policy)
	w.boolean("mcpttgi:off-network-queue-usage", g.Queueing)
}

// provisioningOf gives a regroup from a radio none. What it has is its template's, whose channel off the network the
// two groups would then share.
func provisioningOf(g *directory.Group) directory.GroupProvisioning {
	if g.IsRegroup() && g.Regroup.By != "" {
		return directory.GroupProvisioning{}
	}
	return g.Provisioning
}

func relayServiceCode(g *directory.Group) string {
	sum := sha256.Sum256([]byte(directory.Canonical(g.ID)))
	return cmp.Or(provisioningOf(g).RelayServiceCode, fmt.Sprintf("%X", sum[:3]))
}
