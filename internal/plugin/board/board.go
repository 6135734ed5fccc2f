// Package board reads from status who is in emergency, and how far status can be believed. `status` shows that, and
// `cancel` chooses from it.
package board

import (
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
)

// Board is one look at a namespace, a group or all. It names users and groups as namespace/name.
type Board struct {
	// Time is by the API server's clock.
	Time metav1.Time `json:"time"`
	// Namespace is empty for all of them.
	Namespace string `json:"namespace,omitempty"`
	// Group is set if the board is of that group alone.
	Group string `json:"group,omitempty"`
	// Stale says that there are Warnings: the rest may be out of date.
	Stale    bool      `json:"stale"`
	Warnings []Warning `json:"warnings,omitempty"`
	// Unchecked is what the caller may not read.
	Unchecked []string `json:"unchecked,omitempty"`
	// Incidents are the gravest first, and then the latest.
	Incidents []Incident `json:"emergencies"`
	// Elsewhere counts the users in emergency who have nothing on this board, as far as the caller may see them.
	Elsewhere   int          `json:"elsewhere,omitempty"`
	Drills      []Drill      `json:"drills,omitempty"`
	Suspensions []Suspension `json:"suspensions,omitempty"`
	// Groups are the busy and the faulty first.
	Groups []Group `json:"groups"`
	System System  `json:"system"`
}

// Warning is a reason not to believe status.
type Warning struct {
	Reason  string       `json:"reason"`
	Message string       `json:"message"`
	Since   *metav1.Time `json:"since,omitempty"`
}

// The reasons of a Warning, besides those of the condition Degraded and pulse.ReasonStarting.
const (
	OperatorDown   = "OperatorDown"
	APIUnreachable = "APIUnreachable"
	HealthUnknown  = "HealthUnknown"
)

// Kind is that of an entry in status.
type Kind string

// The kinds.
const (
	Emergency     Kind = "Emergency"
	ImminentPeril Kind = "ImminentPeril"
	Alert         Kind = "Alert"
	UserEmergency Kind = "UserEmergency"
)

// gravity is 0 for a state or a kind that this release does not know.
var gravity = map[Kind]int{UserEmergency: 1, Alert: 2, ImminentPeril: 3, Emergency: 4}

// Incident is all that stands in one group, or from one user to another.
type Incident struct {
	// State is the gravest kind among the entries.
	State       Kind        `json:"state"`
	Group       string      `json:"group,omitempty"`
	DisplayName string      `json:"displayName,omitempty"`
	From        string      `json:"from,omitempty"`
	To          string      `json:"to,omitempty"`
	Since       metav1.Time `json:"since"`
	Entries     []Entry     `json:"entries"`
	// Unlisted counts the further entries, for which no status has room.
	Unlisted int            `json:"unlisted,omitempty"`
	Call     *v1alpha1.Call `json:"call,omitempty"`
}

// Entry is one user's presses of one kind in one place.
type Entry struct {
	ID          string      `json:"id"`
	Kind        Kind        `json:"kind"`
	User        string      `json:"user"`
	DisplayName string      `json:"displayName,omitempty"`
	MCPTTID     string      `json:"mcpttID"`
	Group       string      `json:"group,omitempty"`
	To          string      `json:"to,omitempty"`
	Since       metav1.Time `json:"since"`
	Unverified  bool        `json:"unverified,omitempty"`
	// Alert is nil for other kinds, and for an alert that only its sender's status lists.
	Alert *Details `json:"alert,omitempty"`
}

// Details are where an alert's sender is, and who has heard.
type Details struct {
	Location *v1alpha1.Location `json:"location,omitempty"`
	// Exact says that no policy has hidden or rounded Location. With no Location, the radio has sent none.
	Exact               bool         `json:"exact"`
	PersonDown          bool         `json:"personDown,omitempty"`
	Escalated           *metav1.Time `json:"escalated,omitempty"`
	Notified            int32        `json:"notified"`
	Acknowledged        int32        `json:"acknowledged"`
	Unacknowledged      []string     `json:"unacknowledged,omitempty"`
	TotalUnacknowledged int32        `json:"totalUnacknowledged,omitempty"`

	shownIn  string // the namespace whose status has it
	withheld bool   // that status has no exact position
}

// Group is a group's row.
type Group struct {
	Name        string         `json:"name"`
	DisplayName string         `json:"displayName,omitempty"`
	State       v1alpha1.State `json:"state,omitempty"`
	Members     int32          `json:"members"`
	Affiliated  int32          `json:"affiliated"`
	Call        *v1alpha1.Call `json:"call,omitempty"`
	Broadcasts  int            `json:"broadcasts,omitempty"`
	// Fault is the reason why it is not Ready, or why a reference leads nowhere.
	Fault            string                 `json:"fault,omitempty"`
	LastCancellation *v1alpha1.Cancellation `json:"lastCancellation,omitempty"`
}

// Drill is a button test that is going on. It is no emergency.
type Drill struct {
	User    string      `json:"user"`
	Until   metav1.Time `json:"until"`
	Presses int         `json:"presses"`
}

// Suspension is of a user, or of one of their radios.
type Suspension struct {
	User     string `json:"user"`
	ClientID string `json:"clientID,omitempty"`
}

// System is the service's health, as far as the caller may read it.
type System struct {
	// Operator names the one that works, if one is known to.
	Operator string `json:"operator,omitempty"`
	// Health is the last reason that an operator gave for the condition Degraded.
	Health     string           `json:"health,omitempty"`
	Dataplanes []v1alpha1.Pod   `json:"dataplanes,omitempty"`
	Totals     *v1alpha1.Totals `json:"totals,omitempty"`
	// Pods are Kubernetes' view of the chart's. A standalone system has none.
	Pods []Pod `json:"pods,omitempty"`
}

// Pod is one of the service's, in any role.
type Pod struct {
	Name string `json:"name"`
	// Fault is empty for one that is ready.
	Fault    string `json:"fault,omitempty"`
	Restarts int32  `json:"restarts,omitempty"`
}

// Short leaves out the board's own namespace.
func (b *Board) Short(name string) string {
	if b.Namespace == "" {
		return name
	}
	return strings.TrimPrefix(name, b.Namespace+"/")
}

// Who names an entry's user for people.
func (b *Board) Who(e Entry) string {
	if e.DisplayName == "" {
		return b.Short(e.User)
	}
	return b.Short(e.User) + " (" + e.DisplayName + ")"
}

// Qualify turns a reference in a namespace's status into namespace/name. A partner's user or group is a URI, and stays.
func Qualify(namespace, reference string) string {
	if reference == "" || strings.ContainsAny(reference, "/:") {
		return reference
	}
	return namespace + "/" + reference
}

func (b *Board) covers(name string) bool {
	return name != "" && (b.Namespace == "" || strings.HasPrefix(name, b.Namespace+"/"))
}
