package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// EmergencyDrill is a one-off test of a user's emergency button. WHILE IT LASTS THE BUTTON CALLS NO HELP: presses are
// recorded as tests, page nobody and pre-empt nothing. Deleting it ends it early. Keep it out of Git, or a sync would
// start it again. It is deleted 24 hours after its end.
//
// +kubebuilder:resource:shortName=mced,categories=mcptt
// +kubebuilder:selectablefield:JSONPath=`.spec.user`
// +kubebuilder:printcolumn:name="User",type=string,JSONPath=`.spec.user`
// +kubebuilder:printcolumn:name="Until",type=string,JSONPath=`.status.until`
// +kubebuilder:printcolumn:name="Requested by",type=string,JSONPath=`.spec.requestedBy`
// +kubebuilder:printcolumn:name="Outcome",type=string,JSONPath=`.status.conditions[?(@.type=="Complete")].reason`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type EmergencyDrill struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is whose button to test, for how long, and who asks. It cannot be changed.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="spec cannot be changed: create another EmergencyDrill"
	// +required
	Spec EmergencyDrillSpec `json:"spec"`

	// status has the presses. The condition Ready says that the drill is in force, and Complete that it is over.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status EmergencyDrillStatus `json:"status,omitzero"`
}

// EmergencyDrillList is a list of EmergencyDrill resources.
//
// +kubebuilder:object:root=true
type EmergencyDrillList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []EmergencyDrill `json:"items"`
}

// EmergencyDrillSpec is whose button to test, for how long, and who asks.
type EmergencyDrillSpec struct {
	// user is the MCPTTUser of this namespace whose presses are tests.
	// +required
	User Name `json:"user"`

	// clientID is the one radio whose presses are tests, as the user's status.devices shows it. Without it all are.
	// +optional
	ClientID ClientID `json:"clientID,omitempty"`

	// duration is how long it lasts from the creation of this resource: 1s to 30m.
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('30m')",message="must be a duration from 1s to 30m, such as 5m or 90s"
	// +kubebuilder:default="5m"
	// +optional
	Duration Duration `json:"duration,omitempty"`

	// requestedBy is your Kubernetes user name, as `kubectl auth whoami` gives it. The admission policy refuses any
	// other value, or none.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule=`!self.matches(r'[\p{Cc}\x{FFFE}\x{FFFF}]')`,message="must be one line of text, without control characters"
	// +optional
	RequestedBy string `json:"requestedBy,omitempty"`
}

// EmergencyDrillStatus is what came of a drill.
type EmergencyDrillStatus struct {
	Observed `json:",inline"`

	// until is when it ends. The dataplanes see to that by their own clocks.
	// +optional
	Until *metav1.Time `json:"until,omitempty"`

	// presses are the tests that arrived, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Presses []DrillPress `json:"presses,omitempty"`

	// deleteAfter is when the operator deletes this resource.
	// +optional
	DeleteAfter *metav1.Time `json:"deleteAfter,omitempty"`
}

// Drill is an EmergencyDrill that is in force.
//
// +structType=atomic
type Drill struct {
	// name is the EmergencyDrill's.
	Name string `json:"name"`

	// clientID is the radio that is tested; absent when all are.
	// +optional
	ClientID string `json:"clientID,omitempty"`

	// until is when it ends.
	Until metav1.Time `json:"until"`
}

// DrillPress is a test of a button. It is no emergency, and is never listed or counted among the real ones.
type DrillPress struct {
	Entry `json:",inline"`

	// drill is always true, so that the entry says what it is wherever it is copied to.
	Drill bool `json:"drill"`

	// clientID is the radio on which it was pressed.
	// +optional
	ClientID string `json:"clientID,omitempty"`

	// location is where that radio was, as far as the policy's locationInStatus shows it.
	// +optional
	Location *Location `json:"location,omitempty"`

	// wouldReach are the other users whose radios a real press would have reached then: at most 20.
	// +kubebuilder:validation:MaxItems=20
	// +listType=atomic
	// +optional
	WouldReach []string `json:"wouldReach,omitempty"`

	// totalWouldReach counts those users, listed or not. It leaves out a partner's, and those told only on escalation.
	// +optional
	TotalWouldReach int32 `json:"totalWouldReach,omitempty"`
}
