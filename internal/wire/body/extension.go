package body

import (
	"slices"
	"strconv"
)

// What TS 24.379 has no element for travels in mcptt-info's anyExt, in a namespace of our own.
const extensionNamespace = "urn:mcptt-operator:ext:1.0"

// The modes of an Announcement.
const (
	AnnounceVisual = "Visual"
	AnnounceAudio  = "Audio"
	AnnounceBoth   = "Both"
	AnnounceSilent = "Silent"
)

// Announcement says how a radio makes a notice or a receipt known to its user.
type Announcement struct {
	Mode          string `json:"mode,omitzero"` // empty: absent
	UserMayChange bool   `json:"userMayChange,omitzero"`
}

// EmergencySettings tell a radio what its emergency keys do. An empty URI leaves the choice to the radio.
type EmergencySettings struct {
	AlertTarget        string       `json:"alertTarget,omitzero"`
	PrivateCallTo      string       `json:"privateCallTo,omitzero"`
	ImminentPerilGroup string       `json:"imminentPerilGroup,omitzero"`
	Sending            Announcement `json:"sending,omitzero"`   // of what its user raises
	Receiving          Announcement `json:"receiving,omitzero"` // of what others raise
}

// readExtension ignores what is broken or unknown: no emergency is lost over an extra.
func (i *Info) readExtension(e *element) {
	switch e.name {
	case "mcptt-access-token":
		i.readToken(e)
	case "person-down":
		i.PersonDown = i.PersonDown || isTrue(e.value())
	case "unverified":
		i.Unverified = i.Unverified || isTrue(e.value())
	case "escalated":
		i.Escalated = i.Escalated || isTrue(e.value())
	case "nearby-radius-meters":
		if meters, err := strconv.ParseUint(e.value(), 10, 31); err == nil && i.NearbyRadiusMeters == 0 {
			i.NearbyRadiusMeters = int(meters)
		}
	case "announcement":
		if i.Announce.Mode == "" {
			i.Announce = readAnnouncement(e)
		}
	case "emergency-settings":
		if i.Settings == (EmergencySettings{}) {
			i.Settings = readEmergencySettings(e)
		}
	}
}

func readAnnouncement(e *element) Announcement {
	if !slices.Contains([]string{AnnounceVisual, AnnounceAudio, AnnounceBoth, AnnounceSilent}, e.value()) {
		return Announcement{}
	}
	return Announcement{Mode: e.value(), UserMayChange: isTrue(e.attr("user-may-change"))}
}

func readEmergencySettings(e *element) EmergencySettings {
	uri := func(name string) string {
		if text := e.first(name).value(); len(text) <= MaxText {
			return text
		}
		return ""
	}
	return EmergencySettings{
		AlertTarget:        uri("alert-target"),
		PrivateCallTo:      uri("private-call-to"),
		ImminentPerilGroup: uri("imminent-peril-group"),
		Sending:            readAnnouncement(e.first("sending")),
		Receiving:          readAnnouncement(e.first("receiving")),
	}
}

func (i Info) hasExtensions() bool {
	return i.PersonDown || i.Unverified || i.Escalated || i.NearbyRadiusMeters > 0 || i.Announce.Mode != "" || i.Settings != EmergencySettings{}
}

func (w writer) extensions(i Info) writer {
	w = w.flag("op:person-down", i.PersonDown).flag("op:unverified", i.Unverified).flag("op:escalated", i.Escalated)
	if i.NearbyRadiusMeters > 0 {
		w = w.plain("op:nearby-radius-meters", strconv.Itoa(i.NearbyRadiusMeters))
	}
	w = w.announcement("op:announcement", i.Announce)
	if i.Settings == (EmergencySettings{}) {
		return w
	}
	return w.raw("<op:emergency-settings>").
		plain("op:alert-target", i.Settings.AlertTarget).
		plain("op:private-call-to", i.Settings.PrivateCallTo).
		plain("op:imminent-peril-group", i.Settings.ImminentPerilGroup).
		announcement("op:sending", i.Settings.Sending).
		announcement("op:receiving", i.Settings.Receiving).
		raw("</op:emergency-settings>")
}

func (w writer) flag(name string, set bool) writer {
	if !set {
		return w
	}
	return w.plain(name, "true")
}

func (w writer) announcement(name string, a Announcement) writer {
	if a.Mode == "" {
		return w
	}
	return w.raw("<", name, ` user-may-change="`, strconv.FormatBool(a.UserMayChange), `">`).text(a.Mode).raw("</", name, ">")
}
