package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// MCPTTSystem holds what is system-wide, and reports the dataplanes, the store's health and totals. It is optional,
// and only the one named "default" in the operator's namespace counts.
//
// +kubebuilder:resource:shortName=mcsys,categories=mcptt
// +kubebuilder:printcolumn:name="Domain",type=string,JSONPath=`.spec.domain`
// +kubebuilder:printcolumn:name="Pods",type=integer,JSONPath=`.status.totals.pods`
// +kubebuilder:printcolumn:name="Users",type=integer,JSONPath=`.status.totals.users`
// +kubebuilder:printcolumn:name="Groups",type=integer,JSONPath=`.status.totals.groups`
// +kubebuilder:printcolumn:name="Devices",type=integer,JSONPath=`.status.totals.devices`
// +kubebuilder:printcolumn:name="Calls",type=integer,JSONPath=`.status.totals.calls`
// +kubebuilder:printcolumn:name="Emergencies",type=integer,JSONPath=`.status.totals.emergencies`
// +kubebuilder:printcolumn:name="Degraded",type=string,JSONPath=`.status.conditions[?(@.type=="Degraded")].status`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
type MCPTTSystem struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// spec is the system-wide settings. Every field is optional.
	// +kubebuilder:default={}
	// +optional
	Spec MCPTTSystemSpec `json:"spec,omitzero"`

	// status is the health and size of the system.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status MCPTTSystemStatus `json:"status,omitzero"`
}

// MCPTTSystemList is a list of MCPTTSystem resources.
//
// +kubebuilder:object:root=true
type MCPTTSystemList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []MCPTTSystem `json:"items"`
}

// MCPTTSystemSpec is the system-wide settings.
type MCPTTSystemSpec struct {
	// domain is the SIP domain. Radios send their requests to sip:mcptt@<domain>, it is the realm of SIP digest, and
	// default IDs end in it: changing it changes them all.
	// +kubebuilder:default="mcptt.internal"
	// +kubebuilder:validation:MaxLength=189
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')",message="domain must be a DNS name in lower case, such as mcptt.example.org"
	// +optional
	Domain string `json:"domain,omitempty"`

	// trustedProxies are the addresses or CIDR ranges of IMS cores and edge proxies. Their P-Asserted-Identity is
	// believed without a password, so whoever can send from there can act as any user. The default is none.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	TrustedProxies []AddressRange `json:"trustedProxies,omitempty"`
}

// AddressRange is an IP address or a CIDR range.
//
// +kubebuilder:validation:MaxLength=49
// +kubebuilder:validation:XValidation:rule="isIP(self) || isCIDR(self)",message="must be an IP address such as 192.0.2.7 or a CIDR range such as 192.0.2.0/24, not a host name"
type AddressRange string

// MCPTTSystemStatus is the health and size of the system.
type MCPTTSystemStatus struct {
	Observed `json:",inline"`

	// pods are the live dataplanes, by name: at most 100. While the store is away they are the last that were known.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Pods []Pod `json:"pods,omitempty"`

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

	// since is when it started.
	// +optional
	Since metav1.Time `json:"since,omitzero"`
}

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

	// emergencies counts the groups that are in emergency.
	Emergencies int32 `json:"emergencies"`
}
