package xcap

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// membership is one of a user's groups.
type membership struct {
	key directory.Key
	groupLabel
	directory.Member
}

func membershipsOf(d *directory.Directory, user directory.Key) (groups []membership) {
	for _, key := range d.GroupsOf(user) {
		if g := d.Group(key); !g.TemplateOnly { // nobody calls one
			groups = append(groups, membership{key, labelOfGroup(g), g.Members[user]})
		}
	}
	return groups
}

// profile writes a user profile (TS 24.484 8.3).
type profile struct {
	*writer
	directory *directory.Directory
	user      *directory.User
	groups    []membership
}

func profileDocument(d *directory.Directory, u *directory.User) []byte {
	return write("mcptt-user-profile", []string{
		"xmlns", "urn:3gpp:mcptt:user-profile:1.0", "xmlns:cp", policyNamespace, "xmlns:op", extensionNamespace,
		"XUI-URI", u.ID, "user-profile-index", "0",
	}, func(w *writer) {
		p := profile{w, d, u, membershipsOf(d, u.Key)}
		w.optional("Name", u.DisplayName)
		w.boolean("Status", true)
		w.empty("Pre-selected-indication")
		w.in("Common", p.common, "index", "0")
		w.in("OnNetwork", p.onNetwork, "index", "0")
		if u.Provisioning.UserInfoID != "" {
			w.in("OffNetwork", func() {
				p.list("MCPTTGroupInfo", func(g membership) bool { return g.offNetwork })
				w.text("User-Info-ID", u.Provisioning.UserInfoID)
			}, "index", "0")
		}
		w.in("cp:ruleset", func() {
			w.in("cp:rule", func() { w.in("cp:actions", p.rights) }, "id", "user")
		})
		w.in("anyExt", p.extensions)
	})
}

func (p profile) entry(element, id, displayName string, attributes ...string) {
	p.in(element, func() {
		p.text("uri-entry", id)
		p.optional("display-name", displayName)
	}, attributes...)
}

func (p profile) list(element string, wanted func(membership) bool) {
	p.in(element, func() {
		for i, g := range p.groups {
			if wanted(g) {
				p.entry("entry", g.id, g.displayName, "index", strconv.Itoa(i))
			}
		}
	}, "index", "0")
}

func (p profile) common() {
	u, targets := p.user, p.user.Emergency
	if u.DisplayName != "" {
		p.in("UserAlias", func() { p.text("alias-entry", u.DisplayName, "index", "0") })
	}
	p.entry("MCPTTUserID", u.ID, u.DisplayName)
	p.in("PrivateCall", func() {
		recipient := p.contact(targets.PrivateCallTo)
		p.in("PrivateCallList", func() {
			if recipient.id != "" {
				p.entry("PrivateCallURI", recipient.id, recipient.displayName, "index", "0")
			}
		})
		p.in("EmergencyCall", func() {
			p.in("MCPTTPrivateRecipient", func() {
				p.userTarget(recipient)
				p.in("ProSeUserID-entry", func() { p.text("User-Info-ID", recipient.userInfoID) })
			})
		})
	})
	p.in("MCPTT-group-call", func() {
		p.number("MaxSimultaneousCallsN6", device.MaxLegs)
		p.in("EmergencyCall", func() {
			p.in("MCPTTGroupInitiation", func() { p.groupTarget(targets.Group, directory.RaiseEmergency) })
		})
		p.in("ImminentPerilCall", func() {
			p.in("MCPTTGroupInitiation", func() { p.groupTarget(targets.ImminentPerilGroup, directory.RaiseImminentPeril) })
		})
		if targets.User == "" { // else no alert goes to a group
			p.in("EmergencyAlert", func() { p.groupTarget(targets.Group, directory.RaiseAlert) })
		}
		p.number("Priority", int(u.Priority))
	})
	p.optional("MissionCriticalOrganization", u.Organization)
	p.text("ParticipantType", cmp.Or(u.ParticipantType, directory.UsualParticipantType))
}

// contact shows only the ID of another organisation's user, who has not agreed to being named.
func (p profile) contact(key directory.Key) userLabel {
	label := labelOfUser(p.directory.User(key))
	home, _ := p.user.Key.Split()
	if namespace, _ := key.Split(); namespace != home {
		return userLabel{id: label.id}
	}
	return label
}

func (p profile) userTarget(to userLabel) {
	info := "UsePreConfigured"
	if to.id == "" {
		info = "LocallyDetermined"
	}
	p.entry("entry", to.id, to.displayName, "entry-info", info)
}

func (p profile) group(wanted func(membership) bool) membership {
	if i := slices.IndexFunc(p.groups, wanted); i >= 0 {
		return p.groups[i]
	}
	return membership{}
}

// groupTarget names the fixed group or else, for a radio that has selected none, the first in which the user has the right.
func (p profile) groupTarget(fixed directory.Key, right directory.Rights) {
	if id := labelOfGroup(p.directory.Group(fixed)).id; id != "" {
		p.entry("entry", id, p.group(func(g membership) bool { return g.key == fixed }).displayName, "entry-info", "DedicatedGroup")
		return
	}
	first := p.group(func(g membership) bool { return g.Rights.Has(right) })
	p.entry("entry", first.id, first.displayName, "entry-info", "UseCurrentlySelectedGroup")
}

func (p profile) onNetwork() {
	p.list("MCPTTGroupInfo", func(membership) bool { return true })
	p.number("MaxAffiliationsN2", cmp.Or(p.user.MaxAffiliations, body.MaxEntries))
	p.number("MaxSimultaneousTransmissionsN7", simultaneousTalkers)
	p.list("ImplicitAffiliations", func(g membership) bool { return g.ImplicitAffiliation })
	p.in("PrivateEmergencyAlert", func() {
		p.userTarget(p.contact(cmp.Or(p.user.Emergency.User, p.user.Emergency.PrivateCallTo)))
	})
}

// rights names each one, since a radio takes an absent right for false. A group's document narrows them further.
func (p profile) rights() {
	may, own := p.user.Permissions.Has, p.user.Emergency.Rights
	var inGroups directory.Rights
	var hearsOverridden bool
	for _, g := range p.groups {
		inGroups, hearsOverridden = inGroups|g.Rights, hearsOverridden || g.HearsOverridden
	}
	offNetwork := p.user.Provisioning.UserInfoID != ""
	p.boolean("allow-private-call", may(directory.PrivateCall))
	p.boolean("allow-private-call-to-any-user", may(directory.PrivateCall))
	p.boolean("allow-private-call-participation", true)
	p.boolean("allow-manual-commencement", may(directory.ManualCommencement))
	p.boolean("allow-automatic-commencement", may(directory.AutomaticCommencement))
	p.boolean("allow-force-auto-answer", may(directory.ForceAutoAnswer))
	p.boolean("allow-private-call-media-protection", false)
	p.boolean("allow-private-call-floor-control-protection", false)
	p.boolean("allow-activate-emergency-alert", (own | inGroups).Has(directory.RaiseAlert))
	p.boolean("allow-emergency-group-call", inGroups.Has(directory.RaiseEmergency))
	p.boolean("allow-emergency-private-call", own.Has(directory.RaiseEmergency) && (may(directory.PrivateCall) || p.user.Emergency.PrivateCallTo != ""))
	p.boolean("allow-imminent-peril-call", inGroups.Has(directory.RaiseImminentPeril))
	p.boolean("allow-imminent-peril-change", inGroups.Has(directory.RaiseImminentPeril))
	// Without these a radio would not cancel even its own, which anybody may.
	for _, what := range []string{"emergency-alert", "group-emergency", "private-emergency-call", "imminent-peril"} {
		p.boolean("allow-cancel-"+what, true)
	}
	p.boolean("allow-request-affiliated-groups", may(directory.AffiliateOthers))
	p.boolean("allow-request-to-affiliate-other-users", may(directory.AffiliateOthers))
	p.boolean("allow-recommend-to-affiliate-other-users", may(directory.AffiliateOthers))
	p.boolean("allow-regroup", may(directory.MayRegroup))
	p.boolean("allow-override-of-transmission", true) // priority decides
	p.boolean("allow-listen-both-overriding-and-overridden", hearsOverridden)
	p.boolean("allow-offnetwork", offNetwork)
	p.boolean("allow-manual-off-network-switch", offNetwork)
	p.boolean("allow-off-network-group-call-change-to-emergency", offNetwork && inGroups.Has(directory.RaiseEmergency))
	p.boolean("op:allow-broadcast-call", may(directory.BroadcastCall))
	home, _ := p.user.Key.Split()
	from := p.directory.System().SystemCallsFrom
	p.boolean("op:allow-system-call", may(directory.SystemCall) && (len(from) == 0 || slices.Contains(from, home)))
}

func (p profile) extensions() {
	for _, list := range p.user.Provisioning.ScanLists {
		p.in("op:scan-list", func() {
			for _, key := range list.Groups {
				if g := p.group(func(g membership) bool { return g.key == key }); g.id != "" {
					p.empty("op:group", "uri", g.id)
				}
			}
		}, "name", list.Name)
	}
	announce := func(element string, a directory.Announcement) {
		p.text(element, cmp.Or(a.Mode, body.AnnounceBoth), "user-may-change", strconv.FormatBool(a.UserMayChange))
	}
	p.in("op:emergency-settings", func() {
		announce("op:sending", p.user.Emergency.Sending)
		announce("op:receiving", p.user.Emergency.Receiving)
	})
}
