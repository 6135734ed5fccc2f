package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// EmergencyPolicy says who may raise and cancel alerts and emergency calls in the groups that name it, and those
// that the users who name it raise outside any group. One named "default" holds for those of its namespace that name none.
//
// +kubebuilder:resource:shortName=mcep,categories=mcptt
// +kubebuilder:printcolumn:name="Alert timer",type=string,JSONPath=`.spec.alert.autoCancelAfter`
// +kubebuilder:printcolumn:name="Emergency timer",type=string,JSONPath=`.spec.emergencyCall.autoCancelAfter`
// +kubebuilder:printcolumn:name="Location",type=string,JSONPath=`.spec.alert.locationInStatus`
// +kubebuilder:printcolumn:name="Resolved",type=string,JSONPath=`.status.conditions[?(@.type=="ResolvedRefs")].status`,priority=1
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

	// status says whether the groups and users that use the policy serve it.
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

	// imminentPeril governs imminent-peril group calls, which rank above normal calls and below emergency calls.
	// +kubebuilder:default={}
	// +optional
	ImminentPeril Procedure `json:"imminentPeril,omitzero"`

	// privateCall governs the emergency private calls that the users of this policy make.
	// +kubebuilder:default={}
	// +optional
	PrivateCall PrivateCallPolicy `json:"privateCall,omitzero"`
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
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('720h')",message="autoCancelAfter must be from 1s to 720h, written like 2h or 1h30m (whole numbers with h, m, s or ms); leave it out for never"
	// +optional
	AutoCancelAfter Duration `json:"autoCancelAfter,omitempty"`
}

// AlertPolicy is the rules for emergency alerts.
type AlertPolicy struct {
	Procedure `json:",inline"`

	// alsoNotify are users of any namespace who are told of every alert, members or not, and may cancel it. They
	// are not told of an emergency call that comes without an alert: see emergencyCall.sendsAlert.
	// +kubebuilder:validation:MaxItems=100
	// +listType=set
	// +optional
	AlsoNotify []Reference `json:"alsoNotify,omitempty"`

	// escalate tells further users of an alert that no radio has acknowledged. The default is never. An emergency
	// call that comes without an alert is not escalated: see emergencyCall.sendsAlert.
	// +optional
	Escalate *Escalation `json:"escalate,omitempty"`

	// nearbyRadiusMeters tells the users who are this near the sender, whatever their groups: up to 100,000.
	// The default is nobody outside the group.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=100000
	// +optional
	NearbyRadiusMeters int32 `json:"nearbyRadiusMeters,omitempty"`

	// radiusSetters are the members whose alert may name a radius of its own; {} is nobody.
	// The default is the types Dispatcher, DispatchSupervisor and Administrator.
	// +optional
	RadiusSetters *Subjects `json:"radiusSetters,omitempty"`

	// acceptNearbyFrom lists the other namespaces whose alerts the users of this policy are told of when they are near;
	// "*" is all. It counts in a user's own policy, not in a group's. The default is none.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	AcceptNearbyFrom []NamespaceOrAll `json:"acceptNearbyFrom,omitempty"`

	// allowUnauthenticated takes an alert from a radio that has not registered, at a limited rate, and marks it
	// unverified. Anybody who can reach the service can then raise one in a member's name.
	// +optional
	AllowUnauthenticated bool `json:"allowUnauthenticated,omitempty"`

	// locationInStatus is how much of an alert's location status shows to all who may read the group or the users:
	// Exact, Coarse (to 0.01 degrees, about a kilometre) or None. Radios are always told the exact location.
	// +kubebuilder:default=Exact
	// +optional
	LocationInStatus LocationDetail `json:"locationInStatus,omitempty"`
}

// Escalation is what happens to an alert that no radio acknowledges.
type Escalation struct {
	// after is how long an alert may go unacknowledged: from 1s to 1h.
	// +kubebuilder:default="30s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('1h')",message="after must be from 1s to 1h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	After Duration `json:"after,omitempty"`

	// to are the users, of any namespace, who are then told. They may cancel the alert.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=100
	// +listType=set
	// +required
	To []Reference `json:"to"`
}

// NamespaceOrAll is the name of a namespace, or "*" for all.
//
// +kubebuilder:validation:MaxLength=63
// +kubebuilder:validation:Pattern=`^([*]|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$`
type NamespaceOrAll string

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

	// sendsAlert raises an alert with every emergency call, whether or not the radio asks for one. Without an alert,
	// a call reaches only the group: it is not sent to alert.alsoNotify or to users nearby, and is not escalated.
	// +optional
	SendsAlert bool `json:"sendsAlert,omitempty"`

	// holdWhileOthersInEmergency leaves the group in emergency after an initiator's cancel while others in it are
	// still in the emergency state.
	// +kubebuilder:default=true
	// +optional
	HoldWhileOthersInEmergency *bool `json:"holdWhileOthersInEmergency,omitempty"`
}

// PrivateCallPolicy is the rules for emergency private calls.
type PrivateCallPolicy struct {
	Procedure `json:",inline"`

	// sendsAlert sends the called user an alert with every emergency private call, whether or not the radio asks.
	// +kubebuilder:default=true
	// +optional
	SendsAlert *bool `json:"sendsAlert,omitempty"`
}

// Subjects are some of a group's members: those that any one of the fields matches. Outside any group they are users of
// the policy's namespace, and those of others that users names.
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
