package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTQuery is a one-off question of `kubectl mcptt` to the operator, about its own namespace. The right to create one
// is the right to read that namespace's record and exact positions. The answer is sealed to the asker, so the right to
// read one gives neither. It does not belong in Git: the operator deletes it a minute after it is complete.
//
// +kubebuilder:resource:path=mcpttqueries
// +kubebuilder:printcolumn:name="Subject",type=string,JSONPath=`.spec.subject`
// +kubebuilder:printcolumn:name="Outcome",type=string,JSONPath=`.status.conditions[?(@.type=="Complete")].reason`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type MCPTTQuery struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the question. It cannot be changed.
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="spec cannot be changed: create another MCPTTQuery"
	// +required
	Spec MCPTTQuerySpec `json:"spec"`

	// status is the answer. The condition Complete says that it is final.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status MCPTTQueryStatus `json:"status,omitzero"`
}

// MCPTTQueryList is a list of MCPTTQuery resources.
//
// +kubebuilder:object:root=true
type MCPTTQueryList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []MCPTTQuery `json:"items"`
}

// QuerySubject is what an MCPTTQuery asks for.
//
// +kubebuilder:validation:Enum=Positions;History
type QuerySubject string

// The subjects.
const (
	QueryPositions QuerySubject = "Positions"
	QueryHistory   QuerySubject = "History"
)

// MCPTTQuerySpec is the question.
//
// +kubebuilder:validation:XValidation:rule="self.subject == 'History' || !has(self.history)",message="history goes with the subject History"
type MCPTTQuerySpec struct {
	// subject is Positions, for the exact positions of the alerts that stand, or History, for a page of the record.
	// +required
	Subject QuerySubject `json:"subject"`

	// publicKey is the X25519 key, in base64, to which the answer is sealed.
	// +kubebuilder:validation:MaxLength=44
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9+/]{43}=$`
	// +required
	PublicKey string `json:"publicKey"`

	// history chooses the entries. The default is the first page of all that the namespace may see.
	// +optional
	History HistoryQuery `json:"history,omitzero"`
}

// HistoryQuery chooses entries of the record. All its terms must hold.
type HistoryQuery struct {
	// group is where it happened. It need not exist any more.
	// +optional
	Group Reference `json:"group,omitempty"`

	// user took part in it. It need not exist any more.
	// +optional
	User Reference `json:"user,omitempty"`

	// events are those that are wanted, such as raised. The default is all.
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MaxLength=32
	// +listType=set
	// +optional
	Events []string `json:"events,omitempty"`

	// since is the earliest time.
	// +optional
	Since *metav1.MicroTime `json:"since,omitempty"`

	// until is the first time that is left out.
	// +optional
	Until *metav1.MicroTime `json:"until,omitempty"`

	// continue is what the answer with the page before gave for going on.
	// +kubebuilder:validation:MaxLength=2048
	// +optional
	Continue string `json:"continue,omitempty"`
}

// MCPTTQueryStatus is the answer.
type MCPTTQueryStatus struct {
	Observed `json:",inline"`

	// answer is JSON, compressed with gzip, sealed to spec.publicKey with HPKE (RFC 9180), and then in base64.
	// +kubebuilder:validation:MaxLength=1048576
	// +optional
	Answer string `json:"answer,omitempty"`

	// deleteAfter is when the operator deletes this resource.
	// +optional
	DeleteAfter *metav1.Time `json:"deleteAfter,omitempty"`
}

// The reasons of the conditions of an MCPTTQuery, besides ReasonStoreUnavailable.
const (
	ReasonAnswered     = "Answered"
	ReasonBusy         = "Busy"
	ReasonUnanswerable = "Unanswerable"
)
