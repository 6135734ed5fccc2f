package v1alpha1

// Multicast is the bearers that carry a group call once for all the radios in an area.
type Multicast struct {
	// bearers are MBMS bearers that the network keeps active: at most 16.
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:XValidation:rule="self.all(a, self.exists_one(b, a.tmgi.lowerAscii() == b.tmgi.lowerAscii()))",message="each bearer needs a tmgi of its own"
	// +kubebuilder:validation:XValidation:rule="self.all(a, !isIP(a.address) || self.exists_one(b, isIP(b.address) && ip(a.address) == ip(b.address)))",message="each bearer needs a multicast address of its own"
	// +listType=map
	// +listMapKey=name
	// +optional
	Bearers []MulticastBearer `json:"bearers,omitempty"`
}

// MulticastBearer is an MBMS bearer that is already active.
//
// +kubebuilder:validation:XValidation:rule="self.address.contains(':') == (has(self.source) ? self.source.contains(':') : self.gateway.address.contains(':'))",message="source must be of the same IP version as address; its default is the gateway's address"
type MulticastBearer struct {
	// name is what status calls it.
	// +required
	Name Name `json:"name"`

	// tmgi identifies it to radios: in hexadecimal, 3 bytes of service ID and optionally 3 of network.
	// +kubebuilder:validation:MaxLength=12
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9A-Fa-f]{6}){1,2}$')",message="tmgi must be 6 or 12 hexadecimal digits, in quotes, such as '00000100f110'"
	// +required
	TMGI string `json:"tmgi"`

	// serviceAreas are the MBMS service area identities in which it is sent: from 1 to 32 numbers, each up to 65535.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:Minimum=0
	// +kubebuilder:validation:items:Maximum=65535
	// +listType=set
	// +required
	ServiceAreas []int32 `json:"serviceAreas"`

	// qci is the QoS class that it was activated with, which radios are told: from 1 to 255.
	// +kubebuilder:default=65
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=255
	// +optional
	QCI int32 `json:"qci,omitempty"`

	// address is the IPv4 or IPv6 multicast address of its subchannels. Only the gateway sends to it.
	// +kubebuilder:validation:MaxLength=45
	// +kubebuilder:validation:XValidation:rule="isIP(self) && (cidr('224.0.0.0/4').containsIP(self) || cidr('ff00::/8').containsIP(self))",message="address must be a multicast address, such as 233.252.0.1"
	// +required
	Address string `json:"address"`

	// port is that of its general purpose subchannel: an even number from 1024 to 65000. Call n, counted from 1, has
	// speech at port + 4n and floor control at port + 4n + 2.
	// +kubebuilder:default=5000
	// +kubebuilder:validation:Minimum=1024
	// +kubebuilder:validation:Maximum=65000
	// +kubebuilder:validation:MultipleOf=2
	// +optional
	Port int32 `json:"port,omitempty"`

	// source is the sender's address in its packets, whichever pod sends them. The default is the gateway's.
	// +kubebuilder:validation:MaxLength=45
	// +kubebuilder:validation:XValidation:rule="isIP(self) && (ip(self).isGlobalUnicast() || ip(self).isLoopback())",message="source must be a unicast IP address"
	// +optional
	Source string `json:"source,omitempty"`

	// gateway takes its packets.
	// +required
	Gateway MulticastGateway `json:"gateway"`

	// calls is how many it carries at once: from 1 to 32. Further calls stay on unicast.
	// +kubebuilder:default=4
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=32
	// +optional
	Calls int32 `json:"calls,omitempty"`

	// groups are those that may use it, as namespace/name: at most 256. Only their members are told of it.
	// The default is every group.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	Groups []Reference `json:"groups,omitempty"`
}

// MulticastGateway is where a BM-SC takes one bearer's packets inside unicast UDP (MB2-U, 3GPP TS 29.468).
type MulticastGateway struct {
	// address is a unicast IP address.
	// +kubebuilder:validation:MaxLength=45
	// +kubebuilder:validation:XValidation:rule="isIP(self) && (ip(self).isGlobalUnicast() || ip(self).isLoopback())",message="the gateway's address must be a unicast IP address, not a host name or a multicast address"
	// +required
	Address string `json:"address"`

	// port is its UDP port for this bearer.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=65535
	// +required
	Port int32 `json:"port"`
}

// MulticastStatus is the use of the multicast bearers.
type MulticastStatus struct {
	// bearers are those of the spec.
	// +kubebuilder:validation:MaxItems=16
	// +listType=atomic
	Bearers []MulticastBearerStatus `json:"bearers"`
}

// MulticastBearerStatus is the use of one bearer.
type MulticastBearerStatus struct {
	// name is the bearer's.
	Name string `json:"name"`

	// listeners counts the radios that report listening to its general purpose subchannel.
	Listeners int32 `json:"listeners"`

	// calls are those that radios report receiving on it.
	// +kubebuilder:validation:MaxItems=100
	// +listType=atomic
	// +optional
	Calls []MulticastCall `json:"calls,omitempty"`

	// unknownGroups are those of its groups that do not exist.
	// +kubebuilder:validation:MaxItems=256
	// +listType=atomic
	// +optional
	UnknownGroups []string `json:"unknownGroups,omitempty"`
}

// MulticastCall is a call on a bearer.
type MulticastCall struct {
	// group is its group, as namespace/name.
	Group string `json:"group"`

	// listeners counts the radios that have left unicast for it.
	Listeners int32 `json:"listeners"`
}
