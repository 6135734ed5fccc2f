package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// EmergencyPolicy says who may raise and cancel alerts and emergency calls in the groups that name it. One named
// "default" holds for the groups of its namespace that name none.
//
// +kubebuilder:resource:shortName=mcep,categories=mcptt
// +kubebuilder:printcolumn:name="Alert timer",type=string,JSONPath=`.spec.alert.autoCancelAfter`
// +kubebuilder:printcolumn:name="Emergency timer",type=string,JSONPath=`.spec.emergencyCall.autoCancelAfter`
// +kubebuilder:printcolumn:name="Location",type=string,JSONPath=`.spec.alert.locationInStatus`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type EmergencyPolicy struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the rules. Left out, every member may raise, and dispatchers, supervisors and administrators may cancel.
	// +kubebuilder:default={}
	// +optional
	Spec EmergencyPolicySpec `json:"spec,omitzero"`

	// status says whether the groups that use the policy serve it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status EmergencyPolicyStatus `json:"status,omitzero"`
}

// EmergencyPolicyList is a list of EmergencyPolicy resources.
//
// +kubebuilder:object:root=true
type EmergencyPolicyList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []EmergencyPolicy `json:"items"`
}

// EmergencyPolicySpec is the rules for each emergency procedure.
type EmergencyPolicySpec struct {
	// alert governs emergency alerts, which tell the group that a user needs help, and where. An alert needs no call.
	// +kubebuilder:default={}
	// +optional
	Alert AlertPolicy `json:"alert,omitzero"`

	// emergencyCall governs emergency group calls, which give the caller the floor and put the group in emergency.
	// +kubebuilder:default={}
	// +optional
	EmergencyCall EmergencyCallPolicy `json:"emergencyCall,omitzero"`
}

// Procedure is what the rules of all emergency procedures have.
type Procedure struct {
	// disabled lets nobody raise it. What stands already stays, and can be cancelled as before.
	// +optional
	Disabled bool `json:"disabled,omitempty"`

	// initiators are the members who may raise it. The default is every member.
	// +kubebuilder:validation:XValidation:rule="has(self.selector) || has(self.users) && size(self.users) > 0 || has(self.participantTypes) && size(self.participantTypes) > 0",message="initiators names nobody: leave it out to allow every member, or set disabled to allow none"
	// +optional
	Initiators *Subjects `json:"initiators,omitempty"`

	// cancellers are the members, affiliated or not, who may cancel it besides its initiator; {} is nobody else.
	// The default is the types Dispatcher, DispatchSupervisor and Administrator.
	// +optional
	Cancellers *Subjects `json:"cancellers,omitempty"`

	// autoCancelAfter ends it this long after it was raised: from 1s to 720h. The default is never. A change does not
	// affect what stands already.
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s') && duration(self) <= duration('720h')",message="autoCancelAfter must be from 1s to 720h, written like 2h or 1h30m; leave it out for never"
	// +optional
	AutoCancelAfter Duration `json:"autoCancelAfter,omitempty"`
}

// AlertPolicy is the rules for emergency alerts.
type AlertPolicy struct {
	Procedure `json:",inline"`

	// locationInStatus is how much of an alert's location the group's status shows to all who may read the group:
	// Exact, Coarse (to 0.01 degrees, about a kilometre) or None. Radios are always told the exact location.
	// +kubebuilder:default=Exact
	// +optional
	LocationInStatus LocationDetail `json:"locationInStatus,omitempty"`
}

// LocationDetail is how much of a location is shown.
//
// +kubebuilder:validation:Enum=Exact;Coarse;None
type LocationDetail string

// The degrees of detail.
const (
	LocationExact  LocationDetail = "Exact"
	LocationCoarse LocationDetail = "Coarse"
	LocationNone   LocationDetail = "None"
)

// EmergencyCallPolicy is the rules for emergency group calls.
type EmergencyCallPolicy struct {
	Procedure `json:",inline"`

	// sendsAlert raises an alert with every emergency call, whether or not the radio asks for one.
	// +optional
	SendsAlert bool `json:"sendsAlert,omitempty"`

	// holdWhileOthersInEmergency leaves the group in emergency after an initiator's cancel while others in it are
	// still in the emergency state.
	// +kubebuilder:default=true
	// +optional
	HoldWhileOthersInEmergency *bool `json:"holdWhileOthersInEmergency,omitempty"`
}

// Subjects are some of a group's members: those that any one of the fields matches.
type Subjects struct {
	// participantTypes matches members by their role in the group.
	// +kubebuilder:validation:MaxItems=5
	// +listType=set
	// +optional
	ParticipantTypes []ParticipantType `json:"participantTypes,omitempty"`

	// users matches members by name or namespace/name.
	// +kubebuilder:validation:MaxItems=1000
	// +listType=set
	// +optional
	Users []Reference `json:"users,omitempty"`

	// selector matches members of this namespace by their labels; {} matches all of them. It never matches a user of
	// another namespace, whose labels somebody else controls.
	// +optional
	Selector *Selector `json:"selector,omitempty"`
}

// EmergencyPolicyStatus says whether a policy is served.
type EmergencyPolicyStatus struct {
	Observed `json:",inline"`
}
