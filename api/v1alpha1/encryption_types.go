package v1alpha1

// Encryption is where speech and floor control must be encrypted. Elsewhere each radio on TLS chooses for itself.
type Encryption struct {
	// requiredFromLevel is the lowest securityLevel whose groups admit to their calls only radios with TLS, SRTP and
	// SRTCP, and never use multicast. Private calls, system calls and partners' groups count as level 0. By default
	// no level requires anything.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	// +optional
	RequiredFromLevel *int32 `json:"requiredFromLevel,omitempty"`

	// inEmergency is what holds for a radio that cannot encrypt. With TalkOnly, the default, it may call while its user
	// is in an emergency or imminent peril, and is heard, but hears nobody. With Waived, it takes full part, in the
	// clear, in any call that is at one of those levels. Alerts pass either way.
	// +optional
	InEmergency EmergencyEncryption `json:"inEmergency,omitempty"`

	// trustProxyLinks says that nobody can read SIP between radios and this system if it comes through one of
	// trustedProxies, as with an IMS core's IPsec. By default keys go through a proxy only if it reaches this system
	// over TLS and the radio's Contact names TLS too.
	// +optional
	TrustProxyLinks bool `json:"trustProxyLinks,omitempty"`
}

// EmergencyEncryption is how far an emergency sets the need for encryption aside.
//
// +kubebuilder:validation:Enum=TalkOnly;Waived
type EmergencyEncryption string

// The choices.
const (
	EncryptionTalkOnly EmergencyEncryption = "TalkOnly"
	EncryptionWaived   EmergencyEncryption = "Waived"
)
