package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTSuspension shuts out a user, or one of their radios, for as long as it exists. It is a resource of its own so
// that a GitOps sync of the user does not undo it: keep it out of Git. What the user had raised stands.
//
// +kubebuilder:resource:shortName=mcsus,categories=mcptt
// +kubebuilder:selectablefield:JSONPath=`.spec.user`
// +kubebuilder:printcolumn:name="User",type=string,JSONPath=`.spec.user`
// +kubebuilder:printcolumn:name="Device",type=string,JSONPath=`.spec.clientID`
// +kubebuilder:printcolumn:name="Requested by",type=string,JSONPath=`.spec.requestedBy`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.spec.reason`,priority=1
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type MCPTTSuspension struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is whom to shut out, why, and who asks. It cannot be changed.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="spec cannot be changed: create another MCPTTSuspension"
	// +required
	Spec MCPTTSuspensionSpec `json:"spec"`

	// status says, by the condition Ready, that every live dataplane enforces it.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status Observed `json:"status,omitzero"`
}

// MCPTTSuspensionList is a list of MCPTTSuspension resources.
//
// +kubebuilder:object:root=true
type MCPTTSuspensionList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []MCPTTSuspension `json:"items"`
}

// MCPTTSuspensionSpec is whom to shut out, why, and who asks.
type MCPTTSuspensionSpec struct {
	// user is the MCPTTUser of this namespace. It need not exist: the suspension holds for whoever has that name.
	// +required
	User Name `json:"user"`

	// clientID is the one radio to shut out, as the user's status.devices shows it. Without it all of them are.
	// A radio chooses its own client ID, so change the password too.
	// +optional
	ClientID ClientID `json:"clientID,omitempty"`

	// reason says why, for whoever reads this resource, the user's status or the audit log.
	// +kubebuilder:validation:MaxLength=1024
	// +optional
	Reason string `json:"reason,omitempty"`

	// requestedBy is your Kubernetes user name, as `kubectl auth whoami` gives it. The admission policy refuses any
	// other value, or none.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule=`!self.matches(r'[\p{Cc}\x{FFFE}\x{FFFF}]')`,message="must be one line of text, without control characters"
	// +optional
	RequestedBy string `json:"requestedBy,omitempty"`
}

// ClientID is a radio's MCPTT client ID.
//
// +kubebuilder:validation:MinLength=1
// +kubebuilder:validation:MaxLength=1024
type ClientID string

// UserRestrictions are the suspensions and the drill that every live dataplane has applied to a user.
type UserRestrictions struct {
	// suspended says that an MCPTTSuspension shuts out all of the user's radios.
	// +optional
	Suspended bool `json:"suspended,omitempty"`

	// suspensions are those of the user and of single radios, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Suspensions []Suspension `json:"suspensions,omitempty"`

	// drill is the EmergencyDrill that ends last; absent when there is none. Until then the user's button calls no help.
	// +optional
	Drill *Drill `json:"drill,omitempty"`
}

// Suspension is an MCPTTSuspension that is in force.
type Suspension struct {
	// name is the MCPTTSuspension's.
	Name string `json:"name"`

	// clientID is the radio that is shut out; absent when all are.
	// +optional
	ClientID string `json:"clientID,omitempty"`

	// reason says why.
	// +optional
	Reason string `json:"reason,omitempty"`

	// requestedBy is the Kubernetes user who asked for it.
	// +optional
	RequestedBy string `json:"requestedBy,omitempty"`

	// since is when it was asked for.
	// +optional
	Since metav1.Time `json:"since,omitzero"`
}

// The reasons that suspensions and drills add to the conditions.
const (
	// ReasonSuspended is of a user's EmergencyReachable.
	ReasonSuspended = "Suspended"
	// ReasonOldDataplane is of Ready, while a live dataplane is of a release that would not obey.
	ReasonOldDataplane = "OldDataplane"
	// ReasonRunning, ReasonPressed and ReasonNotPressed are of an EmergencyDrill's Complete.
	ReasonRunning    = "Running"
	ReasonPressed    = "Pressed"
	ReasonNotPressed = "NotPressed"
)
