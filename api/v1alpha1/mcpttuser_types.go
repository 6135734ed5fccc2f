package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTUser is a person or a console that uses the service, from any number of radios. Its namespace is its
// organisation, and groups choose it by name or by its labels.
//
// +kubebuilder:resource:shortName=mcu,categories=mcptt
// +kubebuilder:selectablefield:JSONPath=`.status.state`
// +kubebuilder:selectablefield:JSONPath=`.status.totalAlerts`
// +kubebuilder:selectablefield:JSONPath=`.status.totalPrivateEmergencies`
// +kubebuilder:printcolumn:name="MCPTT ID",type=string,JSONPath=`.status.mcpttID`
// +kubebuilder:printcolumn:name="Type",type=string,JSONPath=`.spec.participantType`
// +kubebuilder:printcolumn:name="State",type=string,JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="Since",type=date,JSONPath=`.status.since`
// +kubebuilder:printcolumn:name="Registered",type=boolean,JSONPath=`.status.registered`
// +kubebuilder:printcolumn:name="Affiliations",type=string,JSONPath=`.status.affiliations`,priority=1
// +kubebuilder:printcolumn:name="Reachable",type=string,JSONPath=`.status.conditions[?(@.type=="EmergencyReachable")].status`,priority=1
// +kubebuilder:printcolumn:name="Disabled",type=boolean,JSONPath=`.spec.disabled`,priority=1
// +kubebuilder:printcolumn:name="Resolved",type=string,JSONPath=`.status.conditions[?(@.type=="ResolvedRefs")].status`,priority=1
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type MCPTTUser struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is who the user is and how they log in. Every field is optional.
	// +kubebuilder:default={}
	// +optional
	Spec MCPTTUserSpec `json:"spec,omitzero"`

	// status is what the service knows of the user now.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status MCPTTUserStatus `json:"status,omitzero"`
}

// MCPTTUserList is a list of MCPTTUser resources.
//
// +kubebuilder:object:root=true
type MCPTTUserList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []MCPTTUser `json:"items"`
}

// MCPTTUserSpec is who a user is and how they log in.
type MCPTTUserSpec struct {
	// mcpttID is the user's identity on the air, such as sip:medic-1@example.org. The default is
	// sip:<name>@<namespace>.<domain>, with the MCPTTSystem's domain. Of two users or groups with one ID the older is
	// served, and the other has Ready false with the reason DuplicateID. The MCPTTSystem's idDomains may limit the choice.
	// +optional
	MCPTTID URI `json:"mcpttID,omitempty"`

	// displayName is the user's name for people to read.
	// +optional
	DisplayName Text `json:"displayName,omitempty"`

	// organization is sent with the user's emergency alerts. The default is the namespace.
	// +optional
	Organization Text `json:"organization,omitempty"`

	// participantType is the user's role in the groups of this namespace, unless a group's entry gives another.
	// An EmergencyPolicy gives rights by it, and dispatchers, supervisors and administrators may change others' affiliations.
	// +kubebuilder:default=FirstResponder
	// +optional
	ParticipantType ParticipantType `json:"participantType,omitempty"`

	// priority ranks the user's private calls, and their requests to talk in the groups of this namespace unless a
	// group's entry gives another. It is from 0 to 255, and the higher wins.
	// +kubebuilder:default=100
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	Priority *int32 `json:"priority,omitempty"`

	// sipIdentities are further identities that the user may register with, such as those that an IMS core gives out.
	// Like mcpttID, each can belong to one resource only.
	// +kubebuilder:validation:MaxItems=16
	// +listType=set
	// +optional
	SIPIdentities []URI `json:"sipIdentities,omitempty"`

	// passwordSecretRef is where the password for SIP digest is; the user name is the user part of the MCPTT ID.
	// Without it the user can log in only through a trusted proxy. If the Secret or its key goes missing, the last
	// password goes on working and ResolvedRefs is false.
	// +optional
	PasswordSecretRef *SecretKeyReference `json:"passwordSecretRef,omitempty"`

	// secondPasswordSecretRef is a password that is valid beside the first, for a rotation. status.devices says which
	// each radio uses. Swapping the two, or making this one the first, ends no registration; taking one away ends the
	// registrations that were made with it. If the Secret or its key goes missing, the last password goes on working.
	// +optional
	SecondPasswordSecretRef *SecretKeyReference `json:"secondPasswordSecretRef,omitempty"`

	// permissions are what the user may do outside any group; [] is nothing. PrivateCall allows private calls with
	// automatic or manual commencement, and PrivateCallAutomatic and PrivateCallManual only that kind.
	// ForceAutoAnswer also lets the user have one answered whatever the called radio's setting. Anybody may be called.
	// BroadcastCall allows broadcasts to the user's groups, SystemCall a broadcast to everybody in an area, whatever
	// their namespace, and Regroup making and removing regroups from a radio.
	// +kubebuilder:default={PrivateCall}
	// +kubebuilder:validation:MaxItems=16
	// +listType=atomic
	// +optional
	Permissions []Permission `json:"permissions,omitzero"`

	// maxAffiliations is how many groups the user's radios may be affiliated to at once. An emergency is not held to it.
	// The default is no limit.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	// +optional
	MaxAffiliations int32 `json:"maxAffiliations,omitempty"`

	// emergency is where the user's emergency button leads, and how their radios announce alerts. The condition
	// EmergencyReachable says whether an alert would reach anybody.
	// +kubebuilder:default={}
	// +optional
	Emergency EmergencySettings `json:"emergency,omitzero"`

	// allowGroupsFrom lists the other namespaces whose groups may have this user as a member. The default is none.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	AllowGroupsFrom []Namespace `json:"allowGroupsFrom,omitempty"`

	// provisioning is what only the user's radios act on: scan lists, relaying and working off the network.
	// +optional
	Provisioning UserProvisioning `json:"provisioning,omitzero"`

	// disabled shuts the user's radios out at once, in mid-call too. The user stays a member of their groups.
	// +optional
	Disabled bool `json:"disabled,omitempty"`
}

// Permission is something that a user may do outside any group.
//
// +kubebuilder:validation:Enum=PrivateCall;PrivateCallAutomatic;PrivateCallManual;ForceAutoAnswer;BroadcastCall;SystemCall;Regroup
type Permission string

// The permissions.
const (
	PrivateCall          Permission = "PrivateCall"
	PrivateCallAutomatic Permission = "PrivateCallAutomatic"
	PrivateCallManual    Permission = "PrivateCallManual"
	ForceAutoAnswer      Permission = "ForceAutoAnswer"
	BroadcastCall        Permission = "BroadcastCall"
	SystemCall           Permission = "SystemCall"
	MayRegroup           Permission = "Regroup"
)

// EmergencySettings are a user's emergency targets and announcements. A target that does not exist or is not served is
// left out, so that the button goes on working, and ResolvedRefs is false.
//
// +kubebuilder:validation:XValidation:rule="!has(self.group) || !has(self.user)",message="give group or user, not both: an alert has one target"
type EmergencySettings struct {
	// group gets the user's alerts and emergency group calls. The default is the group that the radio has selected.
	// +optional
	Group Reference `json:"group,omitempty"`

	// user, such as a dispatcher, gets the user's alerts in place of a group.
	// +optional
	User Reference `json:"user,omitempty"`

	// privateCallTo gets the user's emergency private calls. The default is whoever the radio calls.
	// +optional
	PrivateCallTo Reference `json:"privateCallTo,omitempty"`

	// imminentPerilGroup gets the user's imminent-peril calls. The default is the group that the radio has selected.
	// +optional
	ImminentPerilGroup Reference `json:"imminentPerilGroup,omitempty"`

	// policy names an EmergencyPolicy in this namespace. It governs the user's alerts to another user and their
	// emergency private calls, and says whose nearby alerts they accept. The default is the one named "default", if
	// there is one, and else the built-in policy. In a group, the group's policy holds.
	// +optional
	Policy Name `json:"policy,omitempty"`

	// announce is how the user's radios make alerts known.
	// +kubebuilder:default={}
	// +optional
	Announce Announcements `json:"announce,omitzero"`
}

// Announcements are how a user's radios make alerts known.
type Announcements struct {
	// sending is for the user's own alerts.
	// +kubebuilder:default={}
	// +optional
	Sending Announcement `json:"sending,omitzero"`

	// receiving is for the alerts of others.
	// +kubebuilder:default={}
	// +optional
	Receiving Announcement `json:"receiving,omitzero"`
}

// Announcement is how a radio makes an alert known.
type Announcement struct {
	// mode is Visual, Audio, Both or Silent.
	// +kubebuilder:default=Both
	// +optional
	Mode AnnouncementMode `json:"mode,omitempty"`

	// userMayChange lets the user choose another mode on the radio.
	// +optional
	UserMayChange bool `json:"userMayChange,omitempty"`
}

// AnnouncementMode is whether an alert is seen, heard, both or neither.
//
// +kubebuilder:validation:Enum=Visual;Audio;Both;Silent
type AnnouncementMode string

// The modes.
const (
	AnnounceVisual AnnouncementMode = "Visual"
	AnnounceAudio  AnnouncementMode = "Audio"
	AnnounceBoth   AnnouncementMode = "Both"
	AnnounceSilent AnnouncementMode = "Silent"
)

// SecretKeyReference names one value of a Secret in the same namespace.
type SecretKeyReference struct {
	// name is the Secret's name.
	// +required
	Name Name `json:"name"`

	// key is the key that holds the password. The default is the user's name. Line ends after the password are ignored.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[-._a-zA-Z0-9]+$`
	// +optional
	Key string `json:"key,omitempty"`
}
