// Package device is everything that the system knows of one registered radio, as a plain value. A device has one
// edge at a time; since nothing of it lives elsewhere, any pod can adopt it and carry on its dialogs.
package device

import (
	"cmp"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// Device is one MCPTT client of one user.
type Device struct {
	User     directory.Key `json:"user"`
	ClientID string        `json:"clientID"`
	// Term names its edge.
	Term pod.Term `json:"term"`
	// Unconfirmed says that its edge adopted it on suspicion, and has not heard from the radio since.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
	// Offered says that its last edge has handed it over, and its new one has yet to say that it has it.
	Offered bool `json:"offered,omitempty"`
	// Since is when it registered; a refresh does not move it.
	Since   time.Time `json:"since"`
	Binding Binding   `json:"binding,omitzero"`

	// Affiliations are the groups that it is affiliated to, in order.
	Affiliations []directory.Key `json:"affiliations,omitempty"`
	// AffiliationsSince is when they last changed.
	AffiliationsSince time.Time `json:"affiliationsSince,omitzero"`
	// Implicit are the groups whose implicit affiliation has been done. It is done once, so that leaving one lasts.
	Implicit []directory.Key `json:"implicit,omitempty"`
	// BeyondLimit are those of its affiliations that an emergency brought, and that do not count towards its user's limit.
	BeyondLimit []directory.Key `json:"beyondLimit,omitempty"`
	// Regroups are those that it knows of.
	Regroups []Regroup `json:"regroups,omitempty"`
	// TupleID is what the client calls itself in presence documents, where that is not ClientID.
	TupleID      string `json:"tupleID,omitempty"`
	PresenceETag string `json:"presenceETag,omitempty"`
	SettingsETag string `json:"settingsETag,omitempty"`
	// AnswerMode is Auto or Manual, if the client has published it.
	AnswerMode string `json:"answerMode,omitempty"`
	// Provisioned is a hash of the settings that it was last sent.
	Provisioned uint64 `json:"provisioned,omitempty"`
	// Multicast is what it knows of bearers, and has said of them.
	Multicast Multicast `json:"multicast,omitzero"`
	// Location is the latest that it reported.
	Location *emergency.Location `json:"location,omitempty"`

	Subscriptions []*Subscription `json:"subscriptions,omitempty"`
	Legs          []*Leg          `json:"legs,omitempty"`
	// Reached has, for each group, the last session that the radio was in or turned down. It is not invited to that again.
	Reached  map[Call]string    `json:"reached,omitempty"`
	Receipts emergency.Receipts `json:"receipts,omitempty"`
	Partners Partners           `json:"partners,omitzero"`

	compat.Unknown
}

// ID names a device.
type ID string

// IDOf names a user's client.
func IDOf(user directory.Key, clientID string) ID {
	return ID(string(user) + "/" + url.PathEscape(clientID))
}

// ID names the device.
func (d *Device) ID() ID { return IDOf(d.User, d.ClientID) }

// Claim orders the copies of a device. Its terms start afresh when it registers after having logged off.
type Claim struct {
	Since time.Time `json:"since"`
	Term  pod.Term  `json:"term"`
}

// Claim is this copy's.
func (d *Device) Claim() Claim { return Claim{d.Since, d.Term} }

// Compare is positive if c prevails.
func (c Claim) Compare(other Claim) int {
	return cmp.Or(c.Since.Compare(other.Since), c.Term.Compare(other.Term))
}

// Affiliated reports whether the device is affiliated to a group.
func (d *Device) Affiliated(group directory.Key) bool { return slices.Contains(d.Affiliations, group) }

// Binding is a registration.
type Binding struct {
	// Identity is the address of record: the user's MCPTT ID, or one of their SIP identities.
	Identity string    `json:"identity"`
	Contact  string    `json:"contact"`
	Path     []string  `json:"path,omitempty"`
	Flow     Flow      `json:"flow"`
	Expires  time.Time `json:"expires"`
	// CallID and Seq are those of the latest REGISTER.
	CallID string `json:"callID"`
	Seq    uint32 `json:"seq"`
	// Renewed is when that came.
	Renewed time.Time `json:"renewed,omitzero"`
	// Login is the password that admitted it. It is zero if a trusted proxy did.
	Login directory.Login `json:"login,omitzero"`
	// Token is from the latest access token that authorised it, if one has.
	Token *directory.Grant `json:"token,omitempty"`
	// Credential says what admitted it. It is empty in a binding that an earlier release made.
	Credential directory.Credential `json:"credential,omitempty"`
	// Origin tells the radio from the others behind its proxy.
	Origin string `json:"origin,omitempty"`
	// Proxied says that Flow is a proxy's, and so is shared with other radios.
	Proxied bool `json:"proxied,omitempty"`
	// MCPTT says that the client has shown itself to be more than a plain SIP phone.
	MCPTT bool `json:"mcptt,omitempty"`
	// NAT says that the radio does not know the address that its messages come from.
	NAT bool `json:"nat,omitempty"`
	// Target is set if an IMS core is the registrar. Requests then name it in the place of Contact: it is the client's
	// GRUU, or else Identity, with Instance to pick the client among that identity's.
	Target   string `json:"target,omitempty"`
	Instance string `json:"instance,omitempty"`

	compat.Unknown
}

// Transport is a SIP transport, as a Via names it.
type Transport string

// The transports.
const (
	UDP Transport = "UDP"
	TCP Transport = "TCP"
	TLS Transport = "TLS"
)

// Flow is the way that a message came, and so the way back: through a NAT there is no other.
type Flow struct {
	Transport Transport      `json:"transport"`
	Remote    netip.AddrPort `json:"remote"`
	// Pod holds the socket, and is reached at Local. It need not be the device's edge.
	Pod   pod.ID         `json:"pod"`
	Local netip.AddrPort `json:"local"`
	// Conn numbers a connection within its pod, since a later one may come from the same address.
	Conn uint64 `json:"conn,omitempty"`
	// Certified has the labels, between spaces, of the peers that the far end's certificate has shown it to be.
	Certified string `json:"certified,omitempty"`
}

// CertifiedAs reports whether the far end has shown a peer's certificate.
func (f Flow) CertifiedAs(label string) bool {
	return slices.Contains(strings.Fields(f.Certified), label)
}

// Secure reports whether nobody on the way can read the flow.
func (f Flow) Secure() bool { return f.Transport == TLS }

// SameSource reports whether two flows are from one sender: one address on UDP, at any pod, or one connection.
func (f Flow) SameSource(other Flow) bool {
	if f.Transport == UDP {
		return other.Transport == UDP && f.Remote == other.Remote
	}
	return f == other
}

// Dialog is the state of a SIP dialog (RFC 3261 12), from the server's side.
type Dialog struct {
	CallID    string   `json:"callID"`
	LocalTag  string   `json:"localTag"`
	RemoteTag string   `json:"remoteTag,omitempty"`
	LocalURI  string   `json:"localURI"`
	RemoteURI string   `json:"remoteURI"`
	Target    string   `json:"target"`
	Route     []string `json:"route,omitempty"`
	LocalSeq  uint32   `json:"localSeq,omitempty"`
	RemoteSeq uint32   `json:"remoteSeq,omitempty"`
	// Flow is the one that set the dialog up.
	Flow Flow `json:"flow"`

	compat.Unknown
}

// Subscription is a subscription to an event package.
type Subscription struct {
	Dialog  Dialog    `json:"dialog"`
	Event   string    `json:"event"`
	Expires time.Time `json:"expires"`
	// Subject is what it is about, unless that is the device's own user: another user's key, or a call's name.
	Subject string `json:"subject,omitempty"`
	// Documents is set in a subscription to xcap-diff.
	Documents *Documents `json:"documents,omitempty"`
	// Told is a hash of what it was last told of that subject, and Version counts those documents.
	Told    uint64 `json:"told,omitempty"`
	Version uint32 `json:"version,omitempty"`

	compat.Unknown
}

// MaxLegs is how many calls a device may be in at once, emergencies apart.
const MaxLegs = 128

// Leg is a device's part in one call.
type Leg struct {
	Call    Call   `json:"call"`
	Session string `json:"session"`
	Dialog  Dialog `json:"dialog"`
	// SSRC is what listeners know its voice by.
	SSRC uint32 `json:"ssrc"`
	// Local and Remote are the session descriptions in force.
	Local  sdp.Session `json:"local"`
	Remote sdp.Session `json:"remote"`
	// Level and ResourcePriority are what the radio was last told of the call, and of its own leg.
	Level            emergency.Level `json:"level,omitempty"`
	ResourcePriority uint8           `json:"resourcePriority,omitempty"`
	// Bearer is the URL of its application session at the 5G policy function.
	Bearer string       `json:"bearer,omitempty"`
	Timer  SessionTimer `json:"timer"`

	// Via is the group through which a radio is in a broadcast. A system call has none.
	Via directory.Key `json:"via,omitempty"`
	// Talks says that the broadcast is its own.
	Talks bool `json:"talks,omitempty"`
	// Acknowledged says that it started the call with an acknowledged set-up, and so is told who is missing.
	// MissingTold is a hash of the last such list, or zero if that was empty.
	Acknowledged bool   `json:"acknowledged,omitempty"`
	MissingTold  uint64 `json:"missingTold,omitempty"`
	// Plain says that the far end is a SIP phone, which is offered SDP and no other body.
	Plain bool `json:"plain,omitempty"`

	compat.Unknown
}

// ID names the leg in the whole system.
func (l *Leg) ID() string { return l.Dialog.LocalTag }

// Group is the group that the radio is in the call for.
func (l *Leg) Group() directory.Key {
	if l.Call.Broadcast() {
		return l.Via
	}
	return l.Call.Group()
}

// SessionTimer is the state of RFC 4028's timer.
type SessionTimer struct {
	Interval time.Duration `json:"interval"`
	// RadioRefreshes is false where the server does.
	RadioRefreshes bool      `json:"radioRefreshes,omitempty"`
	Refreshed      time.Time `json:"refreshed"`
}
