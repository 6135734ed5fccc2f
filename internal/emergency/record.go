// Package emergency holds the emergency rules and the records that they act on. It does no I/O and has no clock.
//
// Each press of a button adds records, and a cancel ends exactly the records that it names. Copies of that state are
// only ever merged, so pods and store agree whatever the order of their messages, and no owner or lock is needed.
package emergency

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// ID names a record: the pod that raised it, and that pod's count of records.
type ID struct {
	Pod pod.ID
	N   uint64
}

func (id ID) String() string { return string(id.Pod) + "-" + strconv.FormatUint(id.N, 10) }

// Compare orders IDs.
func (id ID) Compare(other ID) int {
	return cmp.Or(cmp.Compare(id.Pod, other.Pod), cmp.Compare(id.N, other.N))
}

// MarshalText is String.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads what String wrote.
func (id *ID) UnmarshalText(text []byte) error {
	origin, count, _ := strings.Cut(string(text), "-")
	n, err := strconv.ParseUint(count, 10, 63)
	if err != nil || origin == "" {
		return fmt.Errorf("%q is not the ID of an emergency record", text)
	}
	*id = ID{pod.ID(origin), n}
	return nil
}

// Kind is what a record stands for.
type Kind string

const (
	// Alert is a user's emergency alert. It puts the user in the emergency state, and does nothing to the group's.
	Alert Kind = "Alert"
	// Emergency is one initiator's part in the in-progress emergency of a group, or of a private call.
	Emergency Kind = "Emergency"
	// ImminentPeril is one initiator's part in a group's in-progress imminent peril.
	ImminentPeril Kind = "ImminentPeril"
	// UserEmergency is the emergency state of a user who made an emergency call. It outlasts a dispatcher's cancel of
	// the group's emergency, for that says nothing of whether the user is safe.
	UserEmergency Kind = "UserEmergency"
)

// Record is one consequence of one press of a button. It carries all that status and radios need to know of it, so
// that it outlives any edit of the resources. Only Location, Escalated, Relayed and Deliveries ever change.
type Record struct {
	ID   ID   `json:"id"`
	Kind Kind `json:"kind"`
	// Group and GroupID say where it was raised. If it went to one user they are a Between and that user's MCPTT ID.
	Group        directory.Key `json:"group"`
	GroupID      string        `json:"groupID"`
	User         directory.Key `json:"user"`
	MCPTTID      string        `json:"mcpttID"`
	ClientID     string        `json:"clientID,omitempty"`
	Organization string        `json:"organization,omitempty"`
	Since        time.Time     `json:"since"`
	Deadline     time.Time     `json:"deadline,omitzero"` // zero: only a cancel ends it
	// WithCall says that an INVITE raised it, so the call's signalling is the first way to tell members.
	WithCall bool `json:"withCall,omitempty"`
	// Drill says that it is a test, which pages nobody and pre-empts nothing. A Change and a Delta have tests among
	// their records; Ledger.Group, User, Alerts and the like never give one. Reach is for tests alone.
	Drill bool   `json:"drill,omitempty"`
	Reach *Reach `json:"reach,omitempty"`
	// Origin is set only in a copy that is shown in a regroup's name, and is the group that it was recorded in.
	Origin directory.Key `json:"-"`

	// The rest is for alerts alone.

	Location *Location `json:"location,omitempty"`
	// Unasked says that policy sent it with a call, and Redirected that it went elsewhere than its radio named. That
	// radio would not know where to cancel it, so it ends with any alert of its user.
	Redirected bool `json:"redirected,omitempty"`
	Unasked    bool `json:"unasked,omitempty"`
	// PersonDown says that a sensor raised it, and Unverified that its radio was not authenticated.
	PersonDown         bool `json:"personDown,omitempty"`
	Unverified         bool `json:"unverified,omitempty"`
	NearbyRadiusMeters int  `json:"nearbyRadiusMeters,omitempty"`
	// EscalateAt is when it is escalated if no radio has acknowledged it, and Escalated says that it was.
	EscalateAt time.Time `json:"escalateAt,omitzero"`
	Escalated  time.Time `json:"escalated,omitzero"`
	// Relayed says, of an alert to a partner's group or user, that the partner has judged it.
	Relayed bool `json:"relayed,omitempty"`
	// Deliveries are counted by each pod for its own radios, so they only grow and merge by the maximum.
	Deliveries map[pod.ID]Delivery `json:"deliveries,omitempty"`

	compat.Unknown
}

// Location is where a user was at a time.
type Location struct {
	Latitude       float64   `json:"latitude"`
	Longitude      float64   `json:"longitude"`
	AccuracyMeters int       `json:"accuracyMeters,omitempty"`
	Time           time.Time `json:"time"`

	compat.Unknown
}

// compare puts the later last. The other fields only make every copy choose the same of two simultaneous ones.
func (l *Location) compare(other *Location) int {
	return cmp.Or(l.Time.Compare(other.Time), cmp.Compare(l.Latitude, other.Latitude),
		cmp.Compare(l.Longitude, other.Longitude), cmp.Compare(l.AccuracyMeters, other.AccuracyMeters))
}

// Delivery counts the radios that were sent a record, and those that answered.
type Delivery struct {
	Notified     int `json:"notified"`
	Acknowledged int `json:"acknowledged"`
}

// Plus is the sum of two counts.
func (d Delivery) Plus(other Delivery) Delivery {
	return Delivery{d.Notified + other.Notified, d.Acknowledged + other.Acknowledged}
}

// Delivered adds up the deliveries of all pods.
func (r Record) Delivered() (total Delivery) {
	for _, d := range r.Deliveries {
		total = total.Plus(d)
	}
	return total
}

// merge adds what another copy of the record knows. It writes to nothing that r shares with other copies.
func (r Record) merge(other Record) (merged Record, changed bool) {
	if other.Location != nil && (r.Location == nil || other.Location.compare(r.Location) > 0) {
		r.Location, changed = other.Location, true
	}
	if !other.Escalated.IsZero() && (r.Escalated.IsZero() || other.Escalated.Before(r.Escalated)) {
		r.Escalated, changed = other.Escalated, true
	}
	if other.Relayed && !r.Relayed {
		r.Relayed, changed = true, true
	}
	deliveries := make(map[pod.ID]Delivery, len(r.Deliveries))
	maps.Copy(deliveries, r.Deliveries)
	for id, theirs := range other.Deliveries {
		ours := deliveries[id]
		if most := (Delivery{max(ours.Notified, theirs.Notified), max(ours.Acknowledged, theirs.Acknowledged)}); most != ours {
			deliveries[id] = most
			r.Deliveries, changed = deliveries, true
		}
	}
	return r, changed
}

func oldestFirst(a, b Record) int { return cmp.Or(a.Since.Compare(b.Since), a.ID.Compare(b.ID)) }

// Cancellation says who last cancelled something in a group.
type Cancellation struct {
	Group directory.Key `json:"group"`
	By    string        `json:"by"` // an MCPTT ID, a Kubernetes user's name, ByTimer or ByEmergency
	// Kubernetes says that an EmergencyCancellation made it.
	Kubernetes bool      `json:"kubernetes,omitempty"`
	Time       time.Time `json:"time"`
	// Records are those that it ended, or the first MaxNamed of them.
	Records []ID `json:"records"`

	compat.Unknown
}

// Cancellers that are not people.
const (
	// ByTimer is the policy's autoCancelAfter.
	ByTimer = "autoCancelAfter"
	// ByEmergency is an emergency that took the place of an imminent peril.
	ByEmergency = "supersededByEmergency"
)

// MaxNamed bounds Cancellation.Records. It limits only whose name goes on a cancel, never what the cancel ends.
const MaxNamed = 1000

func (c Cancellation) compare(other Cancellation) int {
	return cmp.Or(c.Time.Compare(other.Time), cmp.Compare(c.By, other.By), slices.CompareFunc(c.Records, other.Records, ID.Compare))
}
