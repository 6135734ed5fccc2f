package v1alpha1

// PeerTLS is how another server proves who it is, as a client and as a server of mutual TLS.
type PeerTLS struct {
	// caBundle is the PEM certificates of the authorities that may vouch for it. Give the old and the new one while it changes.
	// +kubebuilder:validation:MaxLength=16384
	// +kubebuilder:validation:XValidation:rule="self.contains('-----BEGIN CERTIFICATE-----')",message="caBundle must be PEM text, not base64 of it"
	// +kubebuilder:validation:XValidation:rule="!self.contains('PRIVATE KEY')",message="caBundle must hold no private key"
	// +required
	CABundle string `json:"caBundle"`

	// name is the DNS name that its certificate must have, as such or as the URI sip:<name>. No wildcard stands for it.
	// For a partner the default is its domain.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
	// +optional
	Name string `json:"name,omitempty"`
}

// ReasonInvalidCA is why an MCPTTSystem is stalled that has a caBundle which cannot be read.
const ReasonInvalidCA = "InvalidCA"
