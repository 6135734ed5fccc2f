package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTSystemStatus is the health and size of the system.
type MCPTTSystemStatus struct {
	Observed `json:",inline"`

	// pods are the live dataplanes, by name: at most 100. While the store is away they are the last that were known.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Pods []Pod `json:"pods,omitempty"`

	// systemCalls are those that are going on, oldest first: at most 100.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	SystemCalls []BroadcastStatus `json:"systemCalls,omitempty"`

	// multicast is the use of each multicast bearer.
	// +optional
	Multicast *MulticastStatus `json:"multicast,omitempty"`

	// partners say whether each partner system can be reached.
	// +kubebuilder:validation:MaxItems=32
	// +listType=atomic
	// +optional
	Partners []PartnerStatus `json:"partners,omitempty"`

	// oidc says whether the OpenID Connect provider can be reached.
	// +optional
	OIDC *OIDCStatus `json:"oidc,omitempty"`

	// record is how much of the record of emergencies the store holds.
	// +optional
	Record *RecordStatus `json:"record,omitempty"`

	// webhooks say how far behind each webhook is, and why.
	// +kubebuilder:validation:MaxItems=8
	// +listType=atomic
	// +optional
	Webhooks []WebhookStatus `json:"webhooks,omitempty"`

	// totals count what the system serves.
	// +optional
	Totals *Totals `json:"totals,omitempty"`
}

// Pod is a live dataplane.
type Pod struct {
	// name is the pod's name.
	Name string `json:"name"`

	// sip is the address at which it takes SIP.
	SIP string `json:"sip"`

	// xcap is the URL at which it serves radios their documents, if it does.
	// +optional
	XCAP string `json:"xcap,omitempty"`

	// since is when it started.
	// +optional
	Since metav1.Time `json:"since,omitzero"`

	// voicePath is where it copies voice for its listeners: User or Kernel. Even with Kernel, user space serves those
	// with SRTP or another packing.
	// +optional
	VoicePath VoicePath `json:"voicePath,omitempty"`

	// voicePathMessage says why it copies in user space though it was asked to use the kernel.
	// +optional
	VoicePathMessage string `json:"voicePathMessage,omitempty"`
}

// VoicePath is where a dataplane copies voice.
type VoicePath string

// The values of VoicePath.
const (
	VoiceInUserSpace VoicePath = "User"
	VoiceInKernel    VoicePath = "Kernel"
)

// Totals count what a system serves.
type Totals struct {
	// pods counts the live dataplanes.
	Pods int32 `json:"pods"`

	// users counts the users that are served.
	Users int32 `json:"users"`

	// groups counts the groups that are served.
	Groups int32 `json:"groups"`

	// devices counts the registered radios.
	Devices int32 `json:"devices"`

	// calls counts the calls that are going on.
	Calls int32 `json:"calls"`

	// alerts counts the alerts that stand.
	Alerts int32 `json:"alerts"`

	// emergencies counts the groups and the private calls that are in emergency.
	Emergencies int32 `json:"emergencies"`
}
