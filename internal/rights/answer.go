package rights

import (
	"fmt"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Right is something that a user may do in a group.
type Right string

// The rights. The last three are over what others have raised.
const (
	Listen          Right = "listen"
	Talk            Right = "talk"
	Call            Right = "call"
	Broadcast       Right = "broadcast"
	Alert           Right = "alert"
	EmergencyCall   Right = "emergency-call"
	PerilCall       Right = "peril-call"
	CancelOwn       Right = "cancel-own"
	CancelAlert     Right = "cancel-alert"
	CancelEmergency Right = "cancel-emergency"
	CancelPeril     Right = "cancel-peril"
)

// All are the rights, in the order of a Standing's answers.
var All = []Right{Listen, Talk, Call, Broadcast, Alert, EmergencyCall, PerilCall, CancelOwn, CancelAlert, CancelEmergency, CancelPeril}

// Source is the field that decides something.
type Source struct {
	Kind  compile.Kind  `json:"kind,omitempty"`
	Key   directory.Key `json:"name,omitempty"`
	Field string        `json:"field,omitempty"`
	// Default says that the field is not set, or with no Kind that there is no such resource, so a built-in default holds.
	Default bool `json:"default,omitempty"`
}

func at(ref compile.Ref, field string) Source {
	return Source{Kind: ref.Kind, Key: ref.Key, Field: field}
}

// Ref names the resource.
func (s Source) Ref() compile.Ref { return compile.Ref{Kind: s.Kind, Key: s.Key} }

func (s Source) String() string {
	if s.Default {
		return "built-in default"
	}
	return s.Ref().String() + " " + s.Field
}

// Decision is a yes or a no, with its cause.
type Decision struct {
	Allowed   bool   `json:"allowed"`
	DecidedBy Source `json:"decidedBy"`
	Reason    string `json:"reason"`
	// Change is what would make a no a yes.
	Change string `json:"change,omitempty"`
	// Instead is the group or user where it is served, if that is why it is not here.
	Instead directory.Key `json:"instead,omitempty"`
}

func yes(by Source, reason string, args ...any) Decision {
	return Decision{Allowed: true, DecidedBy: by, Reason: fmt.Sprintf(reason, args...)}
}

func no(by Source, reason string, args ...any) Decision {
	return Decision{DecidedBy: by, Reason: fmt.Sprintf(reason, args...)}
}

func (d Decision) unless(change string, args ...any) Decision {
	d.Change = fmt.Sprintf(change, args...)
	return d
}

func (d Decision) judged(allowed bool) Decision {
	d.Allowed = allowed
	return d
}

func (d Decision) instead(where directory.Key) Decision {
	d.Instead = where
	return d
}

// Answer is the decision on one right.
type Answer struct {
	Right Right `json:"right"`
	Decision
}

// Standing is all that a user may do in a group.
type Standing struct {
	// Member is allowed if the user is one, be it through a constituent, and nothing shuts out them or the group.
	Member  Decision `json:"member"`
	Answers []Answer `json:"rights"`
}

// Of picks one right.
func (s Standing) Of(right Right) Decision {
	for _, a := range s.Answers {
		if a.Right == right {
			return a.Decision
		}
	}
	return Decision{}
}

// allows counts what is served elsewhere as allowed.
func (s Standing) allows(rights ...Right) bool {
	return !slices.ContainsFunc(rights, func(r Right) bool { return !s.Of(r).Allowed && s.Of(r).Instead == "" })
}

// question is about a user and a group that are both served.
type question struct {
	*World
	user  *directory.User
	group *directory.Group
}

// Ask is about a user and a group of which there are resources.
func (w *World) Ask(user, group directory.Key) Standing {
	bar, barred := w.Bar(user)
	if !barred {
		bar, barred = w.groupBar(group)
	}
	q := question{w, w.User(user), w.Group(group)}
	s := Standing{Member: bar}
	if !barred {
		s.Member = q.membership()
	}
	for _, right := range All {
		answer := Answer{right, bar}
		if !barred {
			answer.Decision = q.decide(right)
		}
		s.Answers = append(s.Answers, answer)
	}
	return s
}

func (q question) decide(right Right) Decision {
	switch right {
	case Listen, Talk, Call, Broadcast:
		return q.inCalls(right)
	case CancelOwn:
		return yes(Source{Default: true}, "everybody may end their own")
	}
	for _, p := range Procedures {
		switch right {
		case p.Raise:
			return q.raise(p)
		case p.Cancel:
			return q.cancel(p)
		}
	}
	panic("no such right: " + right)
}
