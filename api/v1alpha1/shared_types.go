package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// URI is a SIP URI with a user part and no parameters, such as sip:medic-1@example.org, or a global telephone
// number, such as tel:+1-555-0100.
//
// +kubebuilder:validation:MaxLength=255
// +kubebuilder:validation:XValidation:rule=`self.matches('^(sips?:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@([A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?|[[][0-9A-Fa-f:.]+[]])(:[0-9]{1,5})?|tel:[+][0-9][-0-9.()]*)$')`,message="must be a URI such as sip:medic-1@example.org or tel:+1-555-0100, without spaces or parameters"
type URI string

// Text is one line of text for people to read.
//
// +kubebuilder:validation:MaxLength=128
// +kubebuilder:validation:XValidation:rule=`!self.matches(r'[\p{Cc}\x{FFFE}\x{FFFF}]')`,message="must be one line of text, without control characters"
type Text string

// Duration is a length of time in whole hours, minutes, seconds and milliseconds, such as 30s or 1h30m.
// Each field checks form and range in one rule, so that a mistake gets one message.
//
// +kubebuilder:validation:MaxLength=28
type Duration string

// Name is the name of a resource in the same namespace.
//
// +kubebuilder:validation:MaxLength=253
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
type Name string

// Namespace is the name of a namespace.
//
// +kubebuilder:validation:MaxLength=63
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
type Namespace string

// Reference is "name" for a resource in the same namespace, or "namespace/name".
//
// +kubebuilder:validation:MaxLength=317
// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
type Reference string

// ParticipantType is a user's role (3GPP TS 22.280), by which an EmergencyPolicy gives rights.
//
// +kubebuilder:validation:Enum=FirstResponder;SecondResponder;Dispatcher;DispatchSupervisor;Administrator
type ParticipantType string

// The participant types.
const (
	FirstResponder     ParticipantType = "FirstResponder"
	SecondResponder    ParticipantType = "SecondResponder"
	Dispatcher         ParticipantType = "Dispatcher"
	DispatchSupervisor ParticipantType = "DispatchSupervisor"
	Administrator      ParticipantType = "Administrator"
)

// Selector chooses users by their labels. It is a Kubernetes label selector with bounds: all its terms must hold,
// so an empty one chooses everybody.
//
// +structType=atomic
type Selector struct {
	// matchLabels are labels that a user must have, with these values.
	// +kubebuilder:validation:MaxProperties=16
	// +optional
	MatchLabels map[string]LabelValue `json:"matchLabels,omitempty"`

	// matchExpressions are requirements that a user's labels must meet.
	// +kubebuilder:validation:MaxItems=16
	// +listType=atomic
	// +optional
	MatchExpressions []Requirement `json:"matchExpressions,omitempty"`
}

// Requirement is a test of one label.
//
// +kubebuilder:validation:XValidation:rule="(self.operator in ['In', 'NotIn']) == has(self.values)",message="give values with the operators In and NotIn, and none with Exists and DoesNotExist"
type Requirement struct {
	// key is the label's name.
	// +kubebuilder:validation:MaxLength=317
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$`
	// +required
	Key string `json:"key"`

	// operator is the test: In, NotIn, Exists or DoesNotExist.
	// +kubebuilder:validation:Enum=In;NotIn;Exists;DoesNotExist
	// +required
	Operator metav1.LabelSelectorOperator `json:"operator"`

	// values are what In and NotIn compare the label with.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	// +listType=atomic
	// +optional
	Values []LabelValue `json:"values,omitempty"`
}

// LabelValue is the value of a label.
//
// +kubebuilder:validation:MaxLength=63
// +kubebuilder:validation:Pattern=`^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$`
type LabelValue string

// State is how grave things are for a user or in a group.
type State string

// The states, from the least grave.
const (
	StateNormal        State = "Normal"
	StateAlert         State = "Alert"
	StateImminentPeril State = "ImminentPeril"
	StateEmergency     State = "Emergency"
)

// Observed is the part of status that every kind has.
type Observed struct {
	// observedGeneration is the metadata.generation that Ready speaks of; -1 until the operator has seen the resource.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// conditions are Ready (every live dataplane has applied this generation), with Reconciling or Stalled while it is
	// false; ResolvedRefs (false names what the spec refers to in vain); Emergency, on users and groups, with
	// DeletionBlocked while it holds up their deletion; EmergencyReachable, on users; Degraded, on the system; and
	// Complete, on a cancellation. An emergency changes no condition but Emergency and DeletionBlocked.
	// +listType=map
	// +listMapKey=type
	// +kubebuilder:validation:MaxItems=16
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}
