package directory

import "github.com/mcptt-operator/mcptt-operator/internal/compat"

// UsualParticipantType is that of a user or a member who has none.
const UsualParticipantType = "FirstResponder"

// UserProvisioning is what a user's radios are told and the server does not act on.
type UserProvisioning struct {
	ScanLists   []ScanList `json:"scanLists,omitempty"`
	RelayGroups []Key      `json:"relayGroups,omitempty"`
	// UserInfoID is empty unless the user may work off the network.
	UserInfoID string `json:"userInfoID,omitempty"`

	compat.Unknown
}

// ScanList is groups that a radio listens to together, the most important first.
type ScanList struct {
	Name   string `json:"name"`
	Groups []Key  `json:"groups,omitempty"`

	compat.Unknown
}

// GroupProvisioning is what a group's radios are told and the server does not act on.
type GroupProvisioning struct {
	RelayServiceCode string `json:"relayServiceCode,omitempty"` // empty: the default
	// Layer2GroupID and MulticastAddress are empty unless the group may be used off the network.
	Layer2GroupID    string `json:"layer2GroupID,omitempty"`
	MulticastAddress string `json:"multicastAddress,omitempty"`

	compat.Unknown
}

// SystemProvisioning is what every radio is told and the server does not act on.
type SystemProvisioning struct {
	// XCAPRoot ends in a slash, unless it is empty.
	XCAPRoot    string `json:"xcapRoot,omitempty"`
	PLMN        string `json:"plmn,omitempty"`
	AccessPoint string `json:"accessPoint,omitempty"`
	// The ProSe per-packet priorities are zero for the default.
	NormalPPPP        int              `json:"normalPPPP,omitempty"`
	ImminentPerilPPPP int              `json:"imminentPerilPPPP,omitempty"`
	EmergencyPPPP     int              `json:"emergencyPPPP,omitempty"`
	OffNetworkTimers  map[string]int32 `json:"offNetworkTimers,omitempty"`

	compat.Unknown
}
