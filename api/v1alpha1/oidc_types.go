package v1alpha1

// OIDC is an OpenID Connect provider whose access tokens log users in (3GPP TS 33.180).
type OIDC struct {
	// issuer is the provider's URL, exactly as its tokens have it in iss. The operator and the dataplanes read
	// <issuer>/.well-known/openid-configuration. Changing it ends every login by token.
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:XValidation:rule="self.matches('^(https://[^/?#@ :][^/?#@ ]*|http://(localhost|127([.][0-9]{1,3}){3}|[[]::1[]])(:[0-9]{1,5})?)(/[^?# ]*)?$') && isURL(self)",message="issuer must be an https URL such as https://id.example.org/realms/radios, without user, query or fragment; http is for loopback only"
	// +required
	Issuer string `json:"issuer"`

	// audience must be in a token's aud. By default aud is not checked, which is safe only if the provider grants the
	// scope for no other system.
	// +kubebuilder:validation:MaxLength=1024
	// +optional
	Audience string `json:"audience,omitempty"`

	// scope must be among a token's. The default, 3gpp:mc:ptt_service, stands for the older 3gpp:mcptt:ptt_server too.
	// +kubebuilder:default="3gpp:mc:ptt_service"
	// +kubebuilder:validation:MaxLength=256
	// +kubebuilder:validation:XValidation:rule="self.matches('^[!#-~]+$')",message="scope must be one scope, without spaces or quotes"
	// +optional
	Scope string `json:"scope,omitempty"`

	// idClaim names the claim that holds the MCPTT ID. A value with no scheme is read as a sip: URI. Users must not be
	// able to edit it at the provider.
	// +kubebuilder:default="mcptt_id"
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=256
	// +optional
	IDClaim string `json:"idClaim,omitempty"`

	// required makes every radio bring a token. By default a password, or a trusted proxy's word, will do as well.
	// Turning it on logs out the radios that have brought none.
	// +optional
	Required bool `json:"required,omitempty"`

	// certificateAuthority is the PEM of the authorities that the provider's certificate may come from. The default is
	// the public ones.
	// +kubebuilder:validation:MaxLength=65536
	// +kubebuilder:validation:XValidation:rule="self.contains('-----BEGIN CERTIFICATE-----') && !self.contains('PRIVATE KEY')",message="certificateAuthority must be certificates in PEM, not in base64, and no private key"
	// +optional
	CertificateAuthority string `json:"certificateAuthority,omitempty"`

	// clockSkew is how far the provider's clock may be from ours, for exp and nbf: from 0s to 10m.
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) <= duration('10m')",message="clockSkew must be from 0s to 10m, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	ClockSkew Duration `json:"clockSkew,omitempty"`

	// refreshEvery is the time between readings of the provider's keys, and so how long a withdrawn key goes on
	// working: from 1s to 1h. A token with a new key has them read at once.
	// +kubebuilder:default="30s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('1h')",message="refreshEvery must be from 1s to 1h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	RefreshEvery Duration `json:"refreshEvery,omitempty"`

	// recoveryTime is how long after an outage of the provider a registered radio may still renew its registration
	// with an expired token, as it may during one: from 0s to 24h.
	// +kubebuilder:default="15m"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) <= duration('24h')",message="recoveryTime must be from 0s to 24h, written like 15m or 1h30m (whole numbers with h, m, s or ms)"
	// +optional
	RecoveryTime Duration `json:"recoveryTime,omitempty"`
}

// OIDCStatus is how the OpenID Connect provider stands.
type OIDCStatus struct {
	// reachable is true while the operator and every live dataplane can read the provider's keys.
	Reachable bool `json:"reachable"`

	// message says who cannot, and why.
	// +optional
	Message string `json:"message,omitempty"`

	// keyIDs name the signing keys that the operator last read. They stay in use through an outage.
	// +kubebuilder:validation:MaxItems=32
	// +listType=atomic
	// +optional
	KeyIDs []string `json:"keyIDs,omitempty"`
}

// ReasonNoProviderKeys is why an MCPTTSystem is not Ready while no key of its OpenID Connect provider is known.
const ReasonNoProviderKeys = "NoProviderKeys"
