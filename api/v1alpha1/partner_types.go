package v1alpha1

// Partner is another MCPTT system, and all that may pass between it and this one. Each side declares the other.
//
// +kubebuilder:validation:XValidation:rule="!has(self.groups) || self.groups.all(g, g.endsWith('@' + self.domain) || g.endsWith('.' + self.domain))",message="groups must be in the partner's domain or one of its subdomains"
// +kubebuilder:validation:XValidation:rule="has(self.tls) == (has(self.transport) && self.transport == 'TLS')",message="the transport TLS and the field tls go together"
type Partner struct {
	// name is what groups and status call the partner.
	// +required
	Name PartnerName `json:"name"`

	// domain is the partner's SIP domain. The partner speaks only for IDs in it and in its subdomains, and never for one
	// that a user or group of this system has.
	// +kubebuilder:validation:MaxLength=189
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')",message="domain must be a DNS name in lower case, such as mcptt.example.org"
	// +required
	Domain string `json:"domain"`

	// serviceURI is the public service identity to which requests are sent. The default is sip:mcptt@<domain>.
	// +optional
	ServiceURI PartnerID `json:"serviceURI,omitempty"`

	// addresses are where the partner, or a proxy on the way to it, takes SIP. Each is probed, and the first that answers is used.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=8
	// +listType=atomic
	// +required
	Addresses []PartnerAddress `json:"addresses"`

	// transport is how SIP is sent to those addresses: UDP, TCP or TLS.
	// +kubebuilder:default=UDP
	// +kubebuilder:validation:Enum=UDP;TCP;TLS
	// +optional
	Transport string `json:"transport,omitempty"`

	// tls is the certificate that the partner must show, whichever side connects. Nothing of its is then believed in plain.
	// +optional
	TLS *PeerTLS `json:"tls,omitempty"`

	// trustedSources are the addresses or CIDR ranges from which the partner's requests are believed, so without tls whoever
	// can send from there can act as any of its users. The default is the IP addresses in addresses.
	// +kubebuilder:validation:MaxItems=64
	// +listType=set
	// +optional
	TrustedSources []AddressRange `json:"trustedSources,omitempty"`

	// sharedGroups are the MCPTTGroups, as namespace/name, that may have the partner's users as members, and that its
	// dispatchers may name in a broadcast. To the partner, no other group exists.
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MaxLength=317
	// +kubebuilder:validation:items:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?/[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
	// +listType=set
	// +optional
	SharedGroups []string `json:"sharedGroups,omitempty"`

	// groups are the IDs of the partner's groups that this system's users may use. The partner decides who is a member.
	// +kubebuilder:validation:MaxItems=500
	// +listType=set
	// +optional
	Groups []PartnerID `json:"groups,omitempty"`

	// privateCalls lets private calls, and alerts to one user, pass in both directions.
	// +optional
	PrivateCalls bool `json:"privateCalls,omitempty"`

	// callEntry is how the partner's members come into a call of ours: Invite invites them, and Notify only tells them
	// of it, so that they join by late entry. To an emergency, an imminent peril or a broadcast they are always invited.
	// +kubebuilder:default=Invite
	// +kubebuilder:validation:Enum=Invite;Notify
	// +optional
	CallEntry string `json:"callEntry,omitempty"`
}

// PartnerName is the name of one of the MCPTTSystem's partners.
//
// +kubebuilder:validation:MaxLength=63
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
type PartnerName string

// PartnerID is an identity at a partner: a SIP URI such as sip:engine-4@fire.county.example, with its domain in lower case.
//
// +kubebuilder:validation:MaxLength=255
// +kubebuilder:validation:Pattern=`^sip:([-A-Za-z0-9_.!~*()&=+$]|%[0-9A-Fa-f]{2})+@[a-z0-9]([-a-z0-9.]*[a-z0-9])?$`
type PartnerID string

// PartnerAddress is an IP address and a port.
//
// +kubebuilder:validation:MaxLength=53
// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9.]+|[[][0-9A-Fa-f:.]+[]]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$') && (self.startsWith('[') ? isIP(self.substring(1, self.indexOf(']'))) : isIP(self.substring(0, self.indexOf(':'))))",message="must be an IP address and a port, such as 192.0.2.7:5060 or [2001:db8::7]:5060, not a host name"
type PartnerAddress string

// PartnerStatus is how a partner stands.
type PartnerStatus struct {
	// name is the partner's.
	Name string `json:"name"`

	// reachable is true while the partner answers the probes of every live dataplane.
	Reachable bool `json:"reachable"`

	// message says which dataplanes get no answer, and why.
	// +optional
	Message string `json:"message,omitempty"`
}

// The reasons of ResolvedRefs that concern partners.
const (
	ReasonPartnerNotFound = "PartnerNotFound"
	ReasonGroupNotShared  = "GroupNotShared"
)
