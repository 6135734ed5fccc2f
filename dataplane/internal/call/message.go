package call

import (
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/floor"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// Message goes between the Calls of two pods, as JSON or [Message.Compact]. Its content is this package's own business.
type Message struct {
	Kind kind     `json:"kind"`
	Call string   `json:"call,omitzero"`
	Term pod.Term `json:"term,omitzero"` // the owner's; zero from an edge that knows of no call

	Leg       string       `json:"leg,omitzero"`
	Entry     entry        `json:"entry,omitzero"`
	Floor     mcpt.Message `json:"floor,omitzero"`
	Grant     floor.Grant  `json:"grant,omitzero"`
	Pods      []pod.ID     `json:"pods,omitzero"`
	Inviting  bool         `json:"inviting,omitzero"`
	Ask       uint64       `json:"ask,omitzero"`
	Admission *Admission   `json:"admission,omitzero"`
	Talker    string       `json:"talker,omitzero"`
	Reason    Reason       `json:"reason,omitzero"`
	Final     bool         `json:"final,omitzero"`
	Progress  progress     `json:"progress,omitzero"`
	Claim     *claim       `json:"claim,omitzero"`
	Report    *report      `json:"report,omitzero"`
}

type kind string

// From an edge to the owner, with the fields that each uses.
const (
	kindReport   kind = "report"   // Report, Inviting
	kindJoin     kind = "join"     // Entry; also an upgrade
	kindUpdate   kind = "update"   // Entry
	kindLeave    kind = "leave"    // Leg
	kindRelease  kind = "release"  // Leg
	kindInviting kind = "inviting" // Inviting
	kindFloor    kind = "floor"    // Leg, Floor
	kindMedia    kind = "media"    // Leg
	kindLearnt   kind = "learnt"   // Leg
)

// From the owner to an edge.
const (
	kindStarted   kind = "started"   // Claim
	kindYielded   kind = "yielded"   // the call goes on, but not under this term
	kindEnded     kind = "ended"     // Reason; Final if no legs that the owner missed could save the call
	kindAdmit     kind = "admit"     // Leg, Ask, Admission
	kindDrop      kind = "drop"      // Leg, Reason
	kindMoved     kind = "moved"     // Leg; its adopter is admitted at this moment
	kindPods      kind = "pods"      // Pods
	kindGrant     kind = "grant"     // Grant
	kindTalker    kind = "talker"    // Talker; to every pod
	kindWitness   kind = "witness"   // Grant; to every pod
	kindProgress  kind = "progress"  // Progress; to every pod
	kindSend      kind = "send"      // Leg, Floor
	kindBroadcast kind = "broadcast" // Floor, for all but Leg
)

// kindHello asks a pod to send all that it would after a PeerUp, about Call or else about every call. A broken link
// may be noticed at one end only.
const kindHello kind = "hello"

// claim is an owner's announcement of its session.
type claim struct {
	Session  Session  `json:"session"`
	After    pod.Term `json:"after,omitzero"`  // the owner saw this term's call end before it started this one
	Lively   bool     `json:"lively,omitzero"` // at least two participants are within its reach
	Progress progress `json:"progress,omitzero"`
}

// entry is what an edge tells the owner of one leg.
type entry struct {
	Participant
	Role      Role       `json:"role,omitzero"`
	Admitted  bool       `json:"admitted,omitzero"`
	Ask       uint64     `json:"ask,omitzero"` // numbers the Join or Upgrade that awaits an answer, if any
	Implicit  bool       `json:"implicit,omitzero"`
	Aligned   bool       `json:"aligned,omitzero"` // its speech is octet-aligned
	Private   Private    `json:"private,omitzero"`
	Broadcast *Broadcast `json:"broadcast,omitzero"`
	Setup     *Setup     `json:"setup,omitzero"`
	EndToEnd  *EndToEnd  `json:"endToEnd,omitzero"`
	Seated    bool       `json:"seated,omitzero"` // it has its place under MaxParticipants already
	Queued    queued     `json:"queued,omitzero"`
}

// queued is the last Floor Queue Position Info that a leg was sent, while it stands.
type queued struct {
	Position uint8 `json:"position"`
	Priority uint8 `json:"priority"`
}

// report is all that an edge knows of a call.
type report struct {
	Legs     []entry     `json:"legs,omitzero"`
	Grant    floor.Grant `json:"grant,omitzero"`
	Progress progress    `json:"progress,omitzero"`
	Sequence uint16      `json:"sequence,omitzero"`
}

type envelope struct {
	to pod.ID
	Message
}
