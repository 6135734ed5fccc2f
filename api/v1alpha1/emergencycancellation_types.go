package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// EmergencyCancellation is a one-off command to end alerts, emergencies or imminent perils. It names the records that
// it ends, so applying it again never ends a later emergency. It is deleted 24 hours after it is complete.
//
// +kubebuilder:resource:shortName=mcec,categories=mcptt
// +kubebuilder:printcolumn:name="Group",type=string,JSONPath=`.spec.group`
// +kubebuilder:printcolumn:name="User",type=string,JSONPath=`.spec.user`
// +kubebuilder:printcolumn:name="Requested by",type=string,JSONPath=`.spec.requestedBy`
// +kubebuilder:printcolumn:name="Outcome",type=string,JSONPath=`.status.conditions[?(@.type=="Complete")].reason`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.spec.reason`,priority=1
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type EmergencyCancellation struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is what to end, why, and who asks. It cannot be changed.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="spec cannot be changed: create another EmergencyCancellation"
	// +required
	Spec EmergencyCancellationSpec `json:"spec"`

	// status is the outcome. The condition Complete says that it is final.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status EmergencyCancellationStatus `json:"status,omitzero"`
}

// EmergencyCancellationList is a list of EmergencyCancellation resources.
//
// +kubebuilder:object:root=true
type EmergencyCancellationList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []EmergencyCancellation `json:"items"`
}

// EmergencyCancellationSpec is what to end, why, and who asks.
//
// +kubebuilder:validation:XValidation:rule="has(self.group) != has(self.user)",message="give either group or user: the one whose status shows the records"
type EmergencyCancellationSpec struct {
	// group is the MCPTTGroup of this namespace in which the records were raised. It need not exist any more.
	// +optional
	Group Name `json:"group,omitempty"`

	// user is the MCPTTUser of this namespace who raised the records, or to whom they were raised. It need not exist
	// any more.
	// +optional
	User Name `json:"user,omitempty"`

	// records are the ids of the entries to end, as the status of that group or user shows them. An id stands for all
	// of its user's presses up to the creation of this resource. Ending an alert ends its user's emergency state too.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=300
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=64
	// +listType=set
	// +required
	Records []string `json:"records"`

	// reason says why, for whoever reads this resource or the audit log.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	// +required
	Reason string `json:"reason"`

	// requestedBy is your Kubernetes user name, as `kubectl auth whoami` gives it. The admission policy refuses any
	// other value, or none. Status and Events name it as the canceller.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule=`!self.matches(r'[\p{Cc}\x{FFFE}\x{FFFF}]')`,message="must be one line of text, without control characters"
	// +optional
	RequestedBy string `json:"requestedBy,omitempty"`
}

// EmergencyCancellationStatus is the outcome of a cancellation.
type EmergencyCancellationStatus struct {
	Observed `json:",inline"`

	// ending are the entries that it will end once the store takes the change: at most 1,000.
	// +kubebuilder:validation:MaxItems=1000
	// +listType=atomic
	// +optional
	Ending []Entry `json:"ending,omitempty"`

	// ended are the entries that it ended: at most 1,000.
	// +kubebuilder:validation:MaxItems=1000
	// +listType=atomic
	// +optional
	Ended []Entry `json:"ended,omitempty"`

	// alreadyEnded are those of spec.records that had ended before.
	// +kubebuilder:validation:MaxItems=300
	// +listType=atomic
	// +optional
	AlreadyEnded []string `json:"alreadyEnded,omitempty"`

	// unknown are those of spec.records that do not exist, or are not that group's or user's. They were left alone.
	// +kubebuilder:validation:MaxItems=300
	// +listType=atomic
	// +optional
	Unknown []string `json:"unknown,omitempty"`

	// needLocalReset are the users whose radios keep an emergency state of their own, which only the user can reset.
	// Until then a radio's next call may raise the emergency again.
	// +kubebuilder:validation:MaxItems=300
	// +listType=atomic
	// +optional
	NeedLocalReset []string `json:"needLocalReset,omitempty"`

	// stillInEmergency are those of these users whom another entry or a later press kept in the emergency state.
	// Their own status lists it under raised.
	// +kubebuilder:validation:MaxItems=300
	// +listType=atomic
	// +optional
	StillInEmergency []string `json:"stillInEmergency,omitempty"`

	// deleteAfter is when the operator deletes this resource.
	// +optional
	DeleteAfter *metav1.Time `json:"deleteAfter,omitempty"`
}
