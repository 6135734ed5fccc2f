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
//
// +kubebuilder:validation:XValidation:rule="!has(self.partners) || self.partners.all(p, p.domain != self.domain)",message="a partner cannot have this system's own domain"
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

	// hidingProxies are those among trustedProxies that replace Via and add no Path, as session border controllers do.
	// They must be listed, or a client's REGISTER through one could pass for an IMS core's own, which needs no password.
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	HidingProxies []AddressRange `json:"hidingProxies,omitempty"`

	// trustedProxyTLS is the certificate that the trusted proxies must show as well, whichever side connects. The default
	// is to know them by address alone.
	// +kubebuilder:validation:XValidation:rule="has(self.name)",message="name is required"
	// +optional
	TrustedProxyTLS *PeerTLS `json:"trustedProxyTLS,omitempty"`

	// challengeUDP is for a network on which the source of a datagram can be forged. Every request of a radio's on UDP
	// is then challenged for its password, but for the one that raises an alert.
	// +optional
	ChallengeUDP bool `json:"challengeUDP,omitempty"`

	// idDomains tie IDs to namespaces: a user or a group with an ID that its namespace may not use is not served. The
	// narrowest entry that covers an ID decides, and an ID that none covers is free. With any entry, each namespace also
	// has <namespace>.<domain>, and this system's domain and each partner's are nobody's, unless an entry names them.
	// By default any resource may have any ID.
	// +kubebuilder:validation:MaxItems=1024
	// +listType=atomic
	// +optional
	IDDomains []IDDomain `json:"idDomains,omitempty"`

	// partners are the other MCPTT systems with which groups and calls are shared. The default is none.
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:XValidation:rule="self.all(a, self.exists_one(b, b.domain == a.domain || b.domain.endsWith('.' + a.domain)))",message="no partner's domain may be another's, or a subdomain of it"
	// +listType=map
	// +listMapKey=name
	// +optional
	Partners []Partner `json:"partners,omitempty"`

	// oidc is the OpenID Connect provider whose access tokens log users in. The default is none, and tokens are ignored.
	// +optional
	OIDC *OIDC `json:"oidc,omitempty"`

	// record is how much of the record of emergencies the store keeps.
	// +kubebuilder:default={}
	// +optional
	Record RecordLimits `json:"record,omitzero"`

	// webhooks are the systems that are sent the record of emergencies. The default is none.
	// +kubebuilder:validation:MaxItems=8
	// +listType=map
	// +listMapKey=name
	// +optional
	Webhooks []Webhook `json:"webhooks,omitempty"`

	// provisioning is where radios read their documents, and what those say of the network.
	// +optional
	Provisioning SystemProvisioning `json:"provisioning,omitzero"`

	// location is how radios report where they are. Only the position of an emergency ever reaches the Kubernetes API.
	// +kubebuilder:default={}
	// +optional
	Location LocationReporting `json:"location,omitzero"`

	// privateCalls is when the server ends a private call.
	// +kubebuilder:default={}
	// +optional
	PrivateCalls PrivateCalls `json:"privateCalls,omitzero"`

	// systemCallsFrom are the only namespaces whose users' permission SystemCall counts. By default it counts in all.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	// +listType=set
	// +optional
	SystemCallsFrom []Namespace `json:"systemCallsFrom,omitempty"`

	// encryption is which calls must have SRTP. The default is none.
	// +optional
	Encryption Encryption `json:"encryption,omitzero"`

	// capacity bounds the calls that go on at once.
	// +kubebuilder:default={}
	// +optional
	Capacity Capacity `json:"capacity,omitzero"`

	// rates bound what one sender may ask of a dataplane. More is refused with 503.
	// +kubebuilder:default={}
	// +optional
	Rates Rates `json:"rates,omitzero"`

	// bearers is the priority that the network is asked for at each level of call.
	// +kubebuilder:default={}
	// +optional
	Bearers Bearers `json:"bearers,omitzero"`

	// multicast is the bearers that carry a group call once for all the radios in an area. The default is none.
	// +optional
	Multicast Multicast `json:"multicast,omitzero"`

	// policyFunction is a 5G policy function, which is asked for each participant's bearer over N5. The default is none.
	// +optional
	PolicyFunction *PolicyFunction `json:"policyFunction,omitempty"`
}

// Rates bound what one sender may ask of a dataplane in a second. Five seconds' worth may come at once. Emergency
// requests are counted apart, so a sender that is over a rate can still raise an alert.
type Rates struct {
	// perSource is the SIP messages from a registered radio's address and port, or from all the other ports of one
	// address together. Trusted proxies and partners are not held to it.
	// +kubebuilder:default=2000
	// +kubebuilder:validation:Minimum=10
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	PerSource int32 `json:"perSource,omitempty"`

	// perUser is the SIP requests that are proved to be one user's.
	// +kubebuilder:default=200
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	PerUser int32 `json:"perUser,omitempty"`
}

// LocationReporting is how radios report where they are.
type LocationReporting struct {
	// reportEvery is the time between routine reports: from 1s to 24h, or 0s for none.
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) <= duration('24h') && (duration(self) >= duration('1s') || duration(self) == duration('0s'))",message="reportEvery must be 0s for none, or from 1s to 24h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	ReportEvery Duration `json:"reportEvery,omitempty"`

	// emergencyReportEvery is the time between reports while the user is in the emergency state: from 1s to 1h.
	// +kubebuilder:default="10s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('1h')",message="emergencyReportEvery must be from 1s to 1h, written like 10s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	EmergencyReportEvery Duration `json:"emergencyReportEvery,omitempty"`

	// maxAge is how long a position counts in deciding who is near an alert: from 1s to 24h.
	// +kubebuilder:default="10m"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="maxAge must be from 1s to 24h, written like 10m or 1h30m (whole numbers with h, m, s or ms)"
	// +optional
	MaxAge Duration `json:"maxAge,omitempty"`
}

// PrivateCalls are the limits at which the server ends a private call.
type PrivateCalls struct {
	// maxDuration is how long one may last, unless it is in emergency: from 1s to 24h.
	// +kubebuilder:default="1h"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="maxDuration must be from 1s to 24h, written like 10m or 1h30m (whole numbers with h, m, s or ms)"
	// +optional
	MaxDuration Duration `json:"maxDuration,omitempty"`

	// hangTime is how long one lasts with nobody talking: from 1s to 24h.
	// +kubebuilder:default="30s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')",message="hangTime must be from 1s to 24h, written like 30s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	HangTime Duration `json:"hangTime,omitempty"`
}

// Capacity bounds the calls that go on at once.
type Capacity struct {
	// calls is how many may go on in the whole system; at that number a higher call pre-empts the lowest.
	// The default is no limit.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	// +optional
	Calls int32 `json:"calls,omitempty"`

	// queueTime is how long a call that can pre-empt none waits for room: from 0s to 2m.
	// +kubebuilder:default="10s"
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}(h|m|s|ms))+$') && duration(self) <= duration('2m')",message="queueTime must be from 0s to 2m, written like 10s or 1m30s (whole numbers with h, m, s or ms)"
	// +optional
	QueueTime Duration `json:"queueTime,omitempty"`
}

// Bearers is the priority that the network is asked for at each level of call.
//
// +kubebuilder:validation:XValidation:rule="self.?normal.?resourcePriority.orValue(0) < self.?imminentPeril.?resourcePriority.orValue(8) && self.?imminentPeril.?resourcePriority.orValue(8) < self.?emergency.?resourcePriority.orValue(15)",message="resourcePriority must rise from normal (default 0) to imminentPeril (8) to emergency (15)"
type Bearers struct {
	// normal is for all other calls. The defaults are resourcePriority 0 and dscp 40.
	// +kubebuilder:default={resourcePriority:0,dscp:40}
	// +optional
	Normal Bearer `json:"normal,omitzero"`

	// imminentPeril is for calls in imminent peril. The defaults are resourcePriority 8 and dscp 44.
	// +kubebuilder:default={resourcePriority:8,dscp:44}
	// +optional
	ImminentPeril Bearer `json:"imminentPeril,omitzero"`

	// emergency is for calls and users in emergency. The defaults are resourcePriority 15 and dscp 46.
	// +kubebuilder:default={resourcePriority:15,dscp:46}
	// +optional
	Emergency Bearer `json:"emergency,omitzero"`
}

// Bearer is one level's priority.
type Bearer struct {
	// resourcePriority is the value of SIP's Resource-Priority in the namespace mcpttp (RFC 8101): from 0 to 15.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=15
	// +optional
	ResourcePriority *int32 `json:"resourcePriority,omitempty"`

	// dscp marks the voice and floor packets that are sent to radios: from 0 to 63.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=63
	// +optional
	DSCP *int32 `json:"dscp,omitempty"`
}

// PolicyFunction is a 5G PCF that serves Npcf_PolicyAuthorization (3GPP TS 29.514).
type PolicyFunction struct {
	// url is its API root, such as https://pcf.example.org:8443.
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ :][^/?#@ ]*(/[^?# ]*)?$') && isURL(self)",message="url must be an http or https API root such as https://pcf.example.org:8443, without user, query or fragment"
	// +required
	URL string `json:"url"`
}

// AddressRange is an IP address or a CIDR range.
//
// +kubebuilder:validation:MaxLength=49
// +kubebuilder:validation:XValidation:rule="isIP(self) || isCIDR(self)",message="must be an IP address such as 192.0.2.7 or a CIDR range such as 192.0.2.0/24, not a host name"
type AddressRange string
