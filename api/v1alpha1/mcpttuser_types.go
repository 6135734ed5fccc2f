package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTUser is a person or a console that uses the service, from any number of radios. Its namespace is its
// organisation, and groups choose it by name or by its labels.
//
// +kubebuilder:resource:shortName=mcu,categories=mcptt
// +kubebuilder:selectablefield:JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="MCPTT ID",type=string,JSONPath=`.status.mcpttID`
// +kubebuilder:printcolumn:name="Type",type=string,JSONPath=`.spec.participantType`
// +kubebuilder:printcolumn:name="State",type=string,JSONPath=`.status.state`
// +kubebuilder:printcolumn:name="Registered",type=boolean,JSONPath=`.status.registered`
// +kubebuilder:printcolumn:name="Affiliations",type=string,JSONPath=`.status.affiliations`,priority=1
// +kubebuilder:printcolumn:name="Disabled",type=boolean,JSONPath=`.spec.disabled`,priority=1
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
	// served, and the other has Ready false with the reason DuplicateID.
	// +optional
	MCPTTID URI `json:"mcpttID,omitempty"`

	// displayName is the user's name for people to read.
	// +optional
	DisplayName Text `json:"displayName,omitempty"`

	// organization is sent with the user's emergency alerts. The default is the namespace.
	// +optional
	Organization Text `json:"organization,omitempty"`

	// participantType is the user's role in the groups of this namespace, unless a group's entry gives another.
	// An EmergencyPolicy gives rights by it.
	// +kubebuilder:default=FirstResponder
	// +optional
	ParticipantType ParticipantType `json:"participantType,omitempty"`

	// priority ranks the user's requests to talk in the groups of this namespace, unless a group's entry gives
	// another. It is from 0 to 255, and the higher wins.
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

	// allowGroupsFrom lists the other namespaces whose groups may have this user as a member. The default is none.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	AllowGroupsFrom []Namespace `json:"allowGroupsFrom,omitempty"`

	// disabled shuts the user's radios out at once, in mid-call too. The user stays a member of their groups.
	// +optional
	Disabled bool `json:"disabled,omitempty"`
}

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

// MCPTTUserStatus is what the service knows of a user.
type MCPTTUserStatus struct {
	Observed     `json:",inline"`
	UserPresence `json:",inline"`

	// mcpttID is the user's ID, with the default filled in.
	// +optional
	MCPTTID string `json:"mcpttID,omitempty"`

	// state is Emergency from the user's alert or emergency call until that is cancelled, and otherwise Normal.
	// +optional
	State State `json:"state,omitempty"`
}

// UserPresence is where a user is on the air.
type UserPresence struct {
	// registered says whether any radio is registered as this user.
	// +kubebuilder:default=false
	// +optional
	Registered bool `json:"registered,omitempty"`

	// devices are the registered radios, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Devices []Device `json:"devices,omitempty"`

	// totalDevices counts the registered radios, listed or not.
	// +optional
	TotalDevices int32 `json:"totalDevices,omitempty"`

	// affiliations are the groups that any of the radios is affiliated to, as name or namespace/name: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Affiliations []string `json:"affiliations,omitempty"`

	// totalAffiliations counts those groups, listed or not.
	// +optional
	TotalAffiliations int32 `json:"totalAffiliations,omitempty"`
}

// Device is a registered radio.
type Device struct {
	// clientID is the radio's MCPTT client ID.
	ClientID string `json:"clientID"`

	// since is when it registered.
	// +optional
	Since metav1.Time `json:"since,omitzero"`
}
