package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTGroupStatus is what is going on in a group.
type MCPTTGroupStatus struct {
	Observed         `json:",inline"`
	GroupEmergencies `json:",inline"`
	GroupPresence    `json:",inline"`
	GroupComposition `json:",inline"`
	Regrouped        `json:",inline"`

	// groupID is the group's ID, with the default filled in.
	// +optional
	GroupID string `json:"groupID,omitempty"`

	// members counts the users that spec.members resolves to and, in a group regroup, its constituents' members.
	// +kubebuilder:default=0
	// +optional
	Members int32 `json:"members,omitempty"`
}

// GroupPresence is who is on the air in a group.
type GroupPresence struct {
	// affiliated counts the users who have a radio affiliated to the group, however many radios each has.
	// +kubebuilder:default=0
	// +optional
	Affiliated int32 `json:"affiliated,omitempty"`

	// call is the call that is going on; absent when there is none.
	// +optional
	Call *Call `json:"call,omitempty"`

	// broadcasts are those that are going on to the group, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Broadcasts []BroadcastStatus `json:"broadcasts,omitempty"`
}

// BroadcastStatus is a broadcast or a system call that is going on.
type BroadcastStatus struct {
	// by is the MCPTT ID of the user who talks.
	By string `json:"by"`

	// since is when it began.
	// +optional
	Since metav1.Time `json:"since,omitzero"`

	// participants counts the radios that are in it, in whichever group.
	Participants int32 `json:"participants"`
}

// Call is a group call that is going on.
type Call struct {
	// since is when it began.
	// +optional
	Since metav1.Time `json:"since,omitzero"`

	// participants counts the radios that are in it.
	Participants int32 `json:"participants"`
}

// GroupEmergencies are the alerts, the emergency and the imminent peril that stand in a group.
type GroupEmergencies struct {
	// state is Emergency from an emergency call until its cancel, even after the call has ended; else ImminentPeril
	// likewise; else Alert while any alert stands; else Normal.
	// +optional
	State State `json:"state,omitempty"`

	// raisedBy is the first user behind the state and the number of others, as in "medic-1 +2"; absent when Normal.
	// +optional
	RaisedBy string `json:"raisedBy,omitempty"`

	// since is when that user raised it; absent when Normal.
	// +optional
	Since *metav1.Time `json:"since,omitempty"`

	// emergency is the group's in-progress emergency; absent when there is none.
	// +optional
	Emergency *Emergency `json:"emergency,omitempty"`

	// imminentPeril is the group's in-progress imminent peril; absent when there is none, and during an emergency.
	// +optional
	ImminentPeril *Emergency `json:"imminentPeril,omitempty"`

	// alerts are the emergency alerts that stand, one for each user, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Alerts []Alert `json:"alerts,omitempty"`

	// totalAlerts counts the alerts, listed or not.
	// +optional
	TotalAlerts int32 `json:"totalAlerts,omitempty"`

	// lastCancellation is the latest cancel of an alert or an emergency in this group.
	// +optional
	LastCancellation *Cancellation `json:"lastCancellation,omitempty"`

	// drills are the presses in this group by users in an EmergencyDrill, oldest first: at most 100. They are no
	// emergencies, and count in no other field.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Drills []DrillPress `json:"drills,omitempty"`
}

// Emergency is a group's in-progress emergency or imminent peril.
//
// +structType=atomic
type Emergency struct {
	// since is when the first of the initiators raised it.
	// +optional
	Since metav1.Time `json:"since,omitzero"`

	// initiators are the users who made such a call, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	Initiators []Initiator `json:"initiators"`

	// totalInitiators counts the initiators, listed or not.
	TotalInitiators int32 `json:"totalInitiators"`
}

// Initiator is a user who raised an alert or an emergency.
type Initiator struct {
	// id names the record of the user's first press of the button. An EmergencyCancellation takes it.
	ID string `json:"id"`

	// user is the MCPTTUser, as name or namespace/name. It may have been deleted since.
	User string `json:"user"`

	// mcpttID is the user's ID at the time.
	MCPTTID string `json:"mcpttID"`

	// to is the MCPTTUser that it was raised to, as name or namespace/name; absent in a group.
	// +optional
	To string `json:"to,omitempty"`

	// since is when the user first pressed the button.
	// +optional
	Since metav1.Time `json:"since,omitzero"`
}

// Alert is one user's emergency alert.
type Alert struct {
	Initiator `json:",inline"`

	// organization is the user's organization at the time.
	// +optional
	Organization string `json:"organization,omitempty"`

	// location is the latest that the radio sent, as far as the policy's locationInStatus shows it.
	// +optional
	Location *Location `json:"location,omitempty"`

	// personDown says that a sensor raised it, and not the button.
	// +optional
	PersonDown bool `json:"personDown,omitempty"`

	// unverified says that the radio was not authenticated, so anybody may have sent it.
	// +optional
	Unverified bool `json:"unverified,omitempty"`

	// nearbyRadiusMeters is how far around the location users are told; absent when they are not.
	// +optional
	NearbyRadiusMeters int32 `json:"nearbyRadiusMeters,omitempty"`

	// escalated is when it was escalated because no radio had acknowledged it; absent if it was not.
	// +optional
	Escalated *metav1.Time `json:"escalated,omitempty"`

	// notified counts the radios that were sent the alert.
	Notified int32 `json:"notified"`

	// acknowledged counts the radios that answered. It does not say that a person has seen the alert.
	Acknowledged int32 `json:"acknowledged"`

	// unacknowledged are the users with a radio that was sent the alert, has not answered and is still registered, as
	// name or namespace/name: the first 10 by name. It follows the counts by a second or two.
	// +kubebuilder:validation:MaxItems=10
	// +listType=atomic
	// +optional
	Unacknowledged []string `json:"unacknowledged,omitempty"`

	// totalUnacknowledged counts those users, listed or not.
	// +optional
	TotalUnacknowledged int32 `json:"totalUnacknowledged,omitempty"`
}

// Location is where a user was (WGS 84).
type Location struct {
	// latitude is in decimal degrees, negative in the south.
	Latitude string `json:"latitude"`

	// longitude is in decimal degrees, negative in the west.
	Longitude string `json:"longitude"`

	// accuracyMeters is how far off the position may be; absent when unknown.
	// +optional
	AccuracyMeters int32 `json:"accuracyMeters,omitempty"`

	// time is when the user was there.
	// +optional
	Time metav1.Time `json:"time,omitzero"`
}

// Cancellation is a cancel of an alert or an emergency.
//
// +structType=atomic
type Cancellation struct {
	// by is the canceller's MCPTT ID, an EmergencyCancellation's requestedBy, "autoCancelAfter" for the policy's timer,
	// or "supersededByEmergency" for an imminent peril that gave way.
	By string `json:"by"`

	// time is when it was cancelled.
	// +optional
	Time metav1.Time `json:"time,omitzero"`
}
