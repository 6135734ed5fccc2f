package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Webhook is a system, such as a dispatch system, that is sent the record of emergencies as signed CloudEvents.
type Webhook struct {
	// name is the webhook's in status and metrics. Its place in the record is kept under it, so a webhook with a new name
	// starts with what happens next.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
	// +required
	Name string `json:"name"`

	// url gets a POST for each event. Events have exact positions, so use http only on a network that you trust.
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ :][^/?#@ ]*([/?][^# ]*)?$') && isURL(self)",message="url must be an http or https URL such as https://dispatch.example.org/mcptt, without user or fragment"
	// +required
	URL string `json:"url"`

	// signingSecret names a Secret in the operator's namespace. Each of its values, at most 4, is "whsec_" and the base64
	// of 24 to 64 random bytes. Each signs every event, so a key is rotated by adding one and later removing the other.
	// +required
	SigningSecret Name `json:"signingSecret"`

	// namespaces are those whose events are sent, as `kubectl mcptt history` shows them there. The default is all.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	Namespaces []Namespace `json:"namespaces,omitempty"`

	// events are those that are sent. The default is all but delivered, of which a large group has many.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:items:Enum=raised;delivered;escalated;cancelled;denied;preempted;call-started;call-upgraded;call-ended
	// +listType=set
	// +optional
	Events []string `json:"events,omitempty"`

	// drills has the events of drills sent too, with types of their own. By default they are not.
	// +optional
	Drills bool `json:"drills,omitempty"`

	// certificateAuthority is the PEM of the authorities that the receiver's certificate may come from. The default is
	// the public ones.
	// +kubebuilder:validation:MaxLength=16384
	// +kubebuilder:validation:XValidation:rule="self.contains('-----BEGIN CERTIFICATE-----') && !self.contains('PRIVATE KEY')",message="certificateAuthority must be certificates in PEM, not in base64, and no private key"
	// +optional
	CertificateAuthority string `json:"certificateAuthority,omitempty"`
}

// WebhookStatus is how a webhook stands. It has no bearing on Ready.
type WebhookStatus struct {
	// name is the webhook's.
	Name string `json:"name"`

	// backlog counts the events that its receiver has yet to take. It is 0 while none has waited for 5 seconds or failed.
	Backlog int32 `json:"backlog"`

	// waitingSince is when the oldest of them happened.
	// +optional
	WaitingSince *metav1.Time `json:"waitingSince,omitempty"`

	// lastError says why events cannot be sent. It goes once they can.
	// +optional
	LastError string `json:"lastError,omitempty"`

	// lost counts the events that left the record before the receiver took them, as far as an operator saw that happen.
	// +optional
	Lost int32 `json:"lost,omitempty"`
}
