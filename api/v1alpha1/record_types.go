package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// RecordLimits say how much of the record of emergencies the store keeps. What is about an emergency that still stands
// is kept regardless.
type RecordLimits struct {
	// retention is how long an entry is kept, from 1m to 87600h.
	// +kubebuilder:default="720h"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms)){1,4}$') && duration(self) >= duration('1m') && duration(self) <= duration('87600h')",message="retention must be a duration from 1m to 87600h, such as 720h for 30 days"
	// +optional
	Retention Duration `json:"retention,omitempty"`

	// maxSize is the room that the record may take, from 1Mi to 256Mi. The oldest entries go first.
	// +kubebuilder:default="64Mi"
	// +kubebuilder:validation:MaxLength=16
	// +kubebuilder:validation:XValidation:rule="self.matches('^[1-9][0-9]{0,2}Mi$') && int(self.replace('Mi', '')) <= 256",message="maxSize must be whole mebibytes from 1Mi to 256Mi, such as 64Mi"
	// +optional
	MaxSize string `json:"maxSize,omitempty"`
}

// RecordStatus is how much of the record of emergencies the store holds.
type RecordStatus struct {
	// entries counts what it holds.
	Entries int64 `json:"entries"`

	// bytes is the room that they take.
	Bytes int64 `json:"bytes"`

	// maxBytes is the limit in force: spec.record.maxSize, or an eighth of the store's quota if that is less.
	MaxBytes int64 `json:"maxBytes"`

	// oldest is the time of the oldest entry.
	// +optional
	Oldest metav1.Time `json:"oldest,omitzero"`
}
