package v1alpha1

// UserProvisioning is what only a user's radios act on. They read it over XCAP.
type UserProvisioning struct {
	// scanLists are named lists of the user's groups for a radio to listen to. A group that does not have the user as a
	// member is left out, and ResolvedRefs is false.
	// +kubebuilder:validation:MaxItems=16
	// +listType=map
	// +listMapKey=name
	// +optional
	ScanLists []ScanList `json:"scanLists,omitempty"`

	// relayGroups makes the user's radios UE-to-network relays, for these groups alone. Each must be in this namespace or
	// have the user as a member; another is left out, and ResolvedRefs is false.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	RelayGroups []Reference `json:"relayGroups,omitempty"`

	// offNetwork lets the user's radios work without the network, in those of the user's groups that have offNetwork too.
	// +optional
	OffNetwork *UserOffNetwork `json:"offNetwork,omitempty"`
}

// ScanList is groups that a radio listens to together.
type ScanList struct {
	// name is what the radio calls the list.
	// +kubebuilder:validation:MinLength=1
	// +required
	Name Text `json:"name"`

	// groups are MCPTTGroups, as name or namespace/name, the most important first.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=64
	// +listType=set
	// +required
	Groups []Reference `json:"groups"`
}

// UserOffNetwork is who a user is between radios (ProSe).
type UserOffNetwork struct {
	// userInfoID is the ProSe User Info ID: 12 hexadecimal digits.
	// +kubebuilder:validation:MaxLength=12
	// +kubebuilder:validation:XValidation:rule="self.matches('^[0-9A-Fa-f]{12}$')",message="userInfoID must be 12 hexadecimal digits in quotes, such as '00000000a001'"
	// +required
	UserInfoID string `json:"userInfoID"`
}

// GroupProvisioning is what only the radios of a group act on. They read it over XCAP.
type GroupProvisioning struct {
	// relayServiceCode is the code under which a UE-to-network relay offers the group: 6 hexadecimal digits. The default
	// is made from the group's ID, and two groups may get the same.
	// +kubebuilder:validation:MaxLength=6
	// +kubebuilder:validation:XValidation:rule="self.matches('^[0-9A-Fa-f]{6}$')",message="relayServiceCode must be 6 hexadecimal digits in quotes, such as '00a001'"
	// +optional
	RelayServiceCode string `json:"relayServiceCode,omitempty"`

	// offNetwork lets members who have offNetwork use the group without the network.
	// +optional
	OffNetwork *GroupOffNetwork `json:"offNetwork,omitempty"`
}

// GroupOffNetwork is where radios find a group between themselves (ProSe).
type GroupOffNetwork struct {
	// layer2GroupID is the ProSe Layer-2 Group ID: 6 hexadecimal digits.
	// +kubebuilder:validation:MaxLength=6
	// +kubebuilder:validation:XValidation:rule="self.matches('^[0-9A-Fa-f]{6}$')",message="layer2GroupID must be 6 hexadecimal digits in quotes, such as '00a001'"
	// +required
	Layer2GroupID string `json:"layer2GroupID"`

	// multicastAddress is the IP address that radios send the group's calls to. The server sends nothing there.
	// +kubebuilder:validation:MaxLength=45
	// +kubebuilder:validation:XValidation:rule="isIP(self) && (cidr('224.0.0.0/4').containsIP(self) || cidr('ff00::/8').containsIP(self))",message="multicastAddress must be an IP multicast address, in 224.0.0.0/4 or ff00::/8"
	// +required
	MulticastAddress string `json:"multicastAddress"`
}

// SystemProvisioning is what every radio reads over XCAP. All but packetPriorities can be read without logging in.
type SystemProvisioning struct {
	// xcapRoot is the URL at which radios reach the dataplanes' XCAP, such as https://xcap.example.org. Without it a
	// notification names the pod that sends it.
	// +kubebuilder:validation:MaxLength=255
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ :][^/?#@ ]*(/[^?# ]*)?$') && isURL(self)",message="xcapRoot must be an http or https URL such as https://xcap.example.org, without user, query or fragment"
	// +optional
	XCAPRoot string `json:"xcapRoot,omitempty"`

	// plmn is the radios' home network: its country code and network code, as 5 or 6 digits.
	// +kubebuilder:validation:MaxLength=6
	// +kubebuilder:validation:XValidation:rule="self.matches('^[0-9]{5,6}$')",message="plmn must be the MCC and MNC as 5 or 6 digits in quotes, such as '00101'"
	// +optional
	PLMN string `json:"plmn,omitempty"`

	// accessPoint is the APN or DNN through which radios reach the service.
	// +kubebuilder:validation:MaxLength=100
	// +kubebuilder:validation:XValidation:rule="self.matches('^[-A-Za-z0-9]+([.][-A-Za-z0-9]+)*$')",message="accessPoint must be an APN or DNN such as mcptt.example"
	// +optional
	AccessPoint string `json:"accessPoint,omitempty"`

	// offNetwork is how radios work without the network.
	// +optional
	OffNetwork SystemOffNetwork `json:"offNetwork,omitzero"`
}

// SystemOffNetwork is how radios work between themselves (ProSe).
type SystemOffNetwork struct {
	// packetPriorities are the ProSe per-packet priorities of each level of call.
	// +optional
	PacketPriorities PacketPriorities `json:"packetPriorities,omitzero"`

	// timers are the off-network timers and counters of the UE initial configuration, by the names and in the units of
	// 3GPP TS 24.484. Its schema wants all 36 or none. With none, the default, radios keep their own.
	// +kubebuilder:validation:MaxProperties=36
	// +kubebuilder:validation:XValidation:rule="['TFG1','TFG2','TFG3','TFG11','TFG12','TFP1','TFP3','TFP4','TFP5','TFP6','TFB1','T201','TFE1'].all(k, k in self && self[k] >= 0 && self[k] <= 65535)",message="timers needs each of TFG1, TFG2, TFG3, TFG11, TFG12, TFP1, TFP3, TFP4, TFP5, TFP6, TFB1, T201 and TFE1, from 0 to 65535"
	// +kubebuilder:validation:XValidation:rule="['TFG4','TFG5','TFG13','TFG14','TFP2','TFP7','TFB2','TFB3','T203','T204','T205','T230','T233','TFE2','CFP1','CFP3','CFP4','CFP6','CFG11','CFG12','C201','C204','C205'].all(k, k in self && self[k] >= 0 && self[k] <= 255)",message="timers needs each of TFG4, TFG5, TFG13, TFG14, TFP2, TFP7, TFB2, TFB3, T203, T204, T205, T230, T233, TFE2, CFP1, CFP3, CFP4, CFP6, CFG11, CFG12, C201, C204 and C205, from 0 to 255"
	// +optional
	Timers map[string]int32 `json:"timers,omitempty"`
}

// PacketPriorities are ProSe per-packet priorities, from 1, the highest, to 8.
//
// +kubebuilder:validation:XValidation:rule="self.?emergency.orValue(1) <= self.?imminentPeril.orValue(2) && self.?imminentPeril.orValue(2) <= self.?normal.orValue(4)",message="1 is the highest priority, so the numbers must not fall from emergency (default 1) to imminentPeril (2) to normal (4)"
type PacketPriorities struct {
	// normal is for all other calls. The default is 4.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=8
	// +optional
	Normal int32 `json:"normal,omitempty"`

	// imminentPeril is for calls in imminent peril. The default is 2.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=8
	// +optional
	ImminentPeril int32 `json:"imminentPeril,omitempty"`

	// emergency is for calls in emergency. The default is 1.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=8
	// +optional
	Emergency int32 `json:"emergency,omitempty"`
}
