package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTUserStatus is what the service knows of a user.
type MCPTTUserStatus struct {
	Observed         `json:",inline"`
	UserEmergencies  `json:",inline"`
	UserPresence     `json:",inline"`
	Regrouped        `json:",inline"`
	UserRestrictions `json:",inline"`

	// mcpttID is the user's ID, with the default filled in.
	// +optional
	MCPTTID string `json:"mcpttID,omitempty"`
}

// UserEmergencies are what a user has raised, and what others have raised to them.
type UserEmergencies struct {
	// state is Emergency from the user's alert, emergency call or emergency private call until that is cancelled, and
	// otherwise Normal.
	// +optional
	State State `json:"state,omitempty"`

	// since is when the user raised the oldest entry that keeps them in the emergency state; absent when Normal.
	// +optional
	Since *metav1.Time `json:"since,omitempty"`

	// raised is all that the user has raised and that stands, wherever that was, oldest first: at most 100. Entries of
	// the kinds Alert and UserEmergency, and an Emergency that has a to, keep the user in the emergency state.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Raised []Entry `json:"raised,omitempty"`

	// totalRaised counts those entries, listed or not.
	// +optional
	TotalRaised int32 `json:"totalRaised,omitempty"`

	// alerts are those that the user has sent to one other user or been sent by one, oldest first: at most 100.
	// A group's alerts are in the group's status.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Alerts []Alert `json:"alerts,omitempty"`

	// totalAlerts counts those alerts, listed or not.
	// +optional
	TotalAlerts int32 `json:"totalAlerts,omitempty"`

	// privateEmergencies are the emergency private calls, made or received, that are not cancelled, though the call
	// may be over. They are oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	PrivateEmergencies []Initiator `json:"privateEmergencies,omitempty"`

	// totalPrivateEmergencies counts those calls, listed or not.
	// +optional
	TotalPrivateEmergencies int32 `json:"totalPrivateEmergencies,omitempty"`

	// drills are the user's presses in an EmergencyDrill that is going on, oldest first: at most 100. They are no
	// emergencies, and count in no other field.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Drills []DrillPress `json:"drills,omitempty"`
}

// Entry is one user's presses of one kind in one place.
type Entry struct {
	Initiator `json:",inline"`

	// kind is Alert; Emergency or ImminentPeril, for the user's part in that of a group or a private call; or
	// UserEmergency, for the user's own state after an emergency call.
	Kind string `json:"kind"`

	// group is the MCPTTGroup in which it was raised, as name or namespace/name. It may have been deleted since.
	// It is absent where there is a to.
	// +optional
	Group string `json:"group,omitempty"`

	// unverified says that it is an alert from a radio that was not authenticated, so anybody may have sent it.
	// +optional
	Unverified bool `json:"unverified,omitempty"`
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

	// credential is what admitted the radio: Password, SecondPassword, AccessToken or TrustedProxy.
	// +optional
	Credential string `json:"credential,omitempty"`

	// since is when it registered.
	// +optional
	Since metav1.Time `json:"since,omitzero"`
}
