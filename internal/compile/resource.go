package compile

import (
	"fmt"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Kind is a kind of resource.
type Kind string

// The kinds, as the API names them.
const (
	User   Kind = "MCPTTUser"
	Group  Kind = "MCPTTGroup"
	Policy Kind = "EmergencyPolicy"
	System Kind = "MCPTTSystem"
)

// Ref names a resource.
type Ref struct {
	Kind Kind
	Key  directory.Key
}

func (r Ref) String() string { return string(r.Kind) + " " + string(r.Key) }

// Outcome is what came of one generation of a resource.
type Outcome struct {
	UID        types.UID
	Generation int64
	ID         string // of a user or a group
	Members    int    // of a group
	// Blocker, if any, is why radios cannot use the resource.
	Blocker *Problem
	// Unresolved are the parts of the spec that have no effect.
	Unresolved []Problem
	Reach      Reach      // of a user
	Restricted Restricted // of a user
}

// Problem is a reason and a message for a condition.
type Problem struct {
	Reason, Message string
	// Stalled says that a resource has to be corrected, as opposed to one that has yet to arrive.
	Stalled bool
	// Field is the path of the field at fault, and Target the other resource that it is about, where there is one.
	Field  string
	Target Ref
}

func (p Problem) at(field string, target Ref) Problem {
	p.Field, p.Target = field, target
	return p
}

func problem(reason, format string, args ...any) Problem {
	return Problem{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func stalled(reason, format string, args ...any) *Problem {
	return &Problem{Reason: reason, Message: fmt.Sprintf(format, args...), Stalled: true}
}

// Resolve gives the key that a reference made in a namespace means.
func Resolve(namespace string, ref v1alpha1.Reference) directory.Key {
	if strings.ContainsAny(string(ref), "/:") { // status refers to a partner's user by ID
		return directory.Key(ref)
	}
	return directory.KeyOf(namespace, string(ref))
}

func resolveAll(namespace string, refs []v1alpha1.Reference) (keys []directory.Key) {
	for _, ref := range refs {
		keys = append(keys, Resolve(namespace, ref))
	}
	return keys
}

// duration is zero for an absent value. The schema lets in none that does not parse.
func duration(d v1alpha1.Duration) time.Duration {
	parsed, _ := time.ParseDuration(string(d))
	return parsed
}
