package v1alpha1

// IDDomain ties a range of IDs to the namespaces whose users and groups may have them.
//
// +kubebuilder:validation:XValidation:rule="has(self.domain) != has(self.telPrefix)",message="give either domain or telPrefix"
type IDDomain struct {
	// domain covers the SIP URIs whose host is this name or a subdomain of it, with any port. "*" covers every ID that
	// nothing else does, telephone numbers too.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:XValidation:rule="self == '*' || self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')",message="domain must be a DNS name in lower case, such as ems.example.org, or *"
	// +optional
	Domain string `json:"domain,omitempty"`

	// telPrefix covers the tel: URIs whose number begins with it, such as +1555. "+" covers them all.
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^[+][0-9]*$')",message="telPrefix must be + and digits, without separators, such as +1555"
	// +optional
	TelPrefix string `json:"telPrefix,omitempty"`

	// namespaces may use these IDs. With none, nobody may.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	Namespaces []Namespace `json:"namespaces,omitempty"`
}

// ReasonIDNotAllowed is the reason of Ready and Stalled on a user or a group with an ID that the MCPTTSystem's idDomains
// deny to its namespace.
const ReasonIDNotAllowed = "IDNotAllowed"
