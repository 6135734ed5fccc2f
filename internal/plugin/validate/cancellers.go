package validate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

// cancellers reports what would stand for as long as its initiator cannot cancel it. What ends by itself is only a warning.
func (c *checker) cancellers(r *manifest.Resource) {
	gaps := c.Gaps(r.Key)
	if len(gaps) == 0 || r.Partial {
		return
	}
	var nouns, rules []string
	severity, policy := manifest.Warning, gaps[0].Cancellers.Ref()
	if written := c.Written[policy]; written != nil && written.Partial {
		return
	}
	for _, gap := range gaps {
		if nouns = append(nouns, gap.Noun); !gap.Timed {
			severity = manifest.Error
		}
		if !gap.Cancellers.Default {
			rules = append(rules, gap.Cancellers.Field)
		}
	}
	group, field := r.Object.(*v1alpha1.MCPTTGroup), "spec.members"
	message := "nobody but its initiator could cancel an " + either(nouns)
	if severity == manifest.Warning {
		message += " before autoCancelAfter ends it"
	}
	if len(rules) == 0 {
		message += ": add an enabled member whose participantType is Dispatcher, or name cancellers in the group's policy"
	} else {
		message += fmt.Sprintf(": no enabled member is among %s of %s (%s)", either(rules), policy, c.Locate(rights.Source{Kind: policy.Kind, Key: policy.Key, Field: rules[0]}))
		if group.Spec.EmergencyPolicy != "" {
			field = "spec.emergencyPolicy"
		}
	}
	if c.hasMembersElsewhere(group) {
		severity, message = manifest.Warning, message+"; its members in other repositories are not counted"
	}
	c.add(r, severity, reasonUncancelled, field, message)
}

func (c *checker) hasMembersElsewhere(group *v1alpha1.MCPTTGroup) bool {
	return slices.ContainsFunc(group.Spec.Members, func(entry v1alpha1.Member) bool {
		return c.isElsewhere(compile.Resolve(group.Namespace, entry.User)) || c.isElsewhere(directory.KeyOf(cmp.Or(string(entry.Namespace), group.Namespace), ""))
	})
}

// either joins one word or more.
func either(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
