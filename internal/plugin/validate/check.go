package validate

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

// The reasons that no condition has.
const (
	reasonNothing     = "NoResources"
	reasonCommand     = "CommandInGit"
	reasonUncancelled = "NobodyCanCancel"
)

// maxSuggestions bounds the names that are looked for among all others, which is work for each pair.
const maxSuggestions = 200

// checker finds what is wrong between resources.
type checker struct {
	*rights.Files
	elsewhere []string
	findings  []manifest.Finding

	// absentSecrets are referred to, and not in the files.
	absentSecrets sets.Set[directory.Key]
	// passwordless and refusing are users whose state may be meant, and is more often forgotten.
	passwordless, refusing sets.Set[directory.Key]
	// unsure are the namespaces of which the files tell only a part.
	unsure      sets.Set[string]
	namespaces  sets.Set[string]
	suggestions map[compile.Ref]string
}

func check(files *rights.Files, elsewhere []string) *checker {
	c := &checker{
		Files: files, elsewhere: elsewhere, passwordless: sets.New[directory.Key](), refusing: sets.New[directory.Key](),
		absentSecrets: sets.New[directory.Key](), unsure: sets.New[string](), namespaces: sets.New[string](), suggestions: map[compile.Ref]string{},
	}
	for _, r := range files.Set.Resources {
		if c.namespaces.Insert(r.Object.GetNamespace()); r.Partial && r.Kind != string(compile.User) {
			c.unsure.Insert(r.Object.GetNamespace())
		}
	}
	for _, r := range files.Set.Resources {
		switch object := r.Object.(type) {
		case *v1alpha1.MCPTTUser:
			c.problems(r)
			c.secrets(object)
			c.button(r)
		case *v1alpha1.MCPTTGroup:
			c.problems(r)
			c.regroup(r)
			c.cancellers(r)
		case *v1alpha1.EmergencyPolicy:
			c.problems(r)
		case *v1alpha1.MCPTTSystem:
			c.problems(r)
			c.systemGroups(r, object)
		default:
			c.add(r, manifest.Warning, reasonCommand, "kind", "this is a one-off command, and a sync would create it again each time that it is deleted: keep it out of Git")
		}
	}
	c.idle()
	return c
}

func (c *checker) add(r *manifest.Resource, severity manifest.Severity, reason, field, message string) {
	c.findings = append(c.findings, r.Finding(severity, reason, field, message))
}

// problems are what the operator would put in Ready and ResolvedRefs.
func (c *checker) problems(r *manifest.Resource) {
	outcome := c.Outcomes[rights.RefOf(r)]
	problems := outcome.Unresolved
	if outcome.Blocker != nil && !slices.Contains(problems, *outcome.Blocker) {
		problems = append(slices.Clip(problems), *outcome.Blocker)
	}
	for _, p := range problems {
		target, field, message := c.Written[p.Target], p.Field, p.Message
		switch {
		case p.Reason == v1alpha1.ReasonSecretNotFound, p.Reason == v1alpha1.ReasonNoProviderKeys: // only a cluster can tell
			continue
		case p.Reason == v1alpha1.ReasonIgnored:
			field = "metadata"
		case p.Reason == v1alpha1.ReasonDuplicateID:
			message = strings.Replace(message, "the older "+p.Target.String(), fmt.Sprintf("%s (%s)", p.Target, target.Locate("metadata.name")), 1)
		case c.follows(p):
			continue
		case target == nil && p.Target.Key != "" && p.Target.Kind != compile.System:
			message += c.suggest(r, p.Target)
		}
		c.add(r, manifest.Error, p.Reason, field, message)
	}
}

// follows reports whether a problem may only be the echo of one that is reported at its target, or is out of sight.
func (c *checker) follows(p compile.Problem) bool {
	if target := c.Written[p.Target]; target != nil {
		return target.Partial || slices.Contains([]string{v1alpha1.ReasonUserNotServed, v1alpha1.ReasonGroupNotServed, v1alpha1.ReasonPolicyInvalid}, p.Reason)
	}
	return c.isElsewhere(p.Target.Key)
}

func (c *checker) isElsewhere(key directory.Key) bool {
	namespace, _ := key.Split()
	return slices.Contains(c.elsewhere, namespace)
}

// suggest ends the message about a reference that leads nowhere.
func (c *checker) suggest(from *manifest.Resource, missing compile.Ref) string {
	namespace, name := missing.Key.Split()
	found, known := c.suggestions[missing]
	if !known && len(c.suggestions) < maxSuggestions {
		var near, namesakes []string
		for ref := range c.Written {
			if theirs, other := ref.Key.Split(); ref.Kind == missing.Kind && theirs == namespace {
				near = append(near, other)
			} else if ref.Kind == missing.Kind && other == name && ref.Kind != compile.Policy {
				namesakes = append(namesakes, string(ref.Key))
			}
		}
		if len(namesakes) > 0 {
			found = slices.Min(namesakes)
		} else if found = manifest.Closest(name, near); found != "" {
			found = namespace + "/" + found
		}
		c.suggestions[missing] = found
	}
	if found != "" {
		return "; did you mean " + strings.TrimPrefix(found, from.Object.GetNamespace()+"/") + "?"
	}
	return c.unknownNamespace(namespace)
}

func (c *checker) secrets(user *v1alpha1.MCPTTUser) {
	for _, ref := range []*v1alpha1.SecretKeyReference{user.Spec.PasswordSecretRef, user.Spec.SecondPasswordSecretRef} {
		if ref == nil {
			continue
		}
		if key := directory.KeyOf(user.Namespace, string(ref.Name)); c.Set.Secrets[key] == nil {
			c.absentSecrets.Insert(key)
		}
	}
}

// button is an error where the user's own settings cannot work, and a warning where a policy may have meant it.
func (c *checker) button(r *manifest.Resource) {
	reach, severity := c.Reach(r.Key), manifest.Warning
	switch reach.Reason {
	case v1alpha1.ReasonNotAMember:
		severity = manifest.Error
	case v1alpha1.ReasonNoGroup, v1alpha1.ReasonAlertNotAllowed, v1alpha1.ReasonCallNotAllowed, v1alpha1.ReasonNobodyToTell:
	default:
		return
	}
	targets := r.Object.(*v1alpha1.MCPTTUser).Spec
	if r.Partial || c.unsure.Has(r.Object.GetNamespace()) || slices.ContainsFunc(targets.AllowGroupsFrom, func(namespace v1alpha1.Namespace) bool {
		return c.unsure.Has(string(namespace)) || reach.Reason == v1alpha1.ReasonNoGroup && slices.Contains(c.elsewhere, string(namespace))
	}) {
		return
	}
	f := r.Finding(severity, reach.Reason, rights.ReachField(reach), "the emergency button would fail: "+reach.Message)
	if f.Field == "spec.emergency" && targets.Emergency.Group == "" && targets.Emergency.User == "" {
		f.Position, f.Field = r.Locate("metadata.name"), ""
	}
	c.findings = append(c.findings, f)
}

func (c *checker) regroup(r *manifest.Resource) {
	if c.Group(r.Key) == nil && c.Entries[directory.GroupEntry(r.Key)] != nil {
		c.add(r, manifest.Warning, v1alpha1.ReasonExpired, "spec.regroup.expires", "this has passed, so the regroup is not served: remove it, or set a later time")
	}
	for _, why := range c.LeftOut(r.Key) {
		c.add(r, manifest.Warning, v1alpha1.ReasonConstituentsLeftOut, "spec.groups", why+", so it is left out")
	}
}

// systemGroups are references of which the operator says nothing.
func (c *checker) systemGroups(r *manifest.Resource, system *v1alpha1.MCPTTSystem) {
	want := func(key directory.Key, field string, i, j int) {
		if ref := (compile.Ref{Kind: compile.Group, Key: key}); c.Written[ref] == nil && !c.isElsewhere(key) {
			c.add(r, manifest.Warning, v1alpha1.ReasonGroupNotFound, fmt.Sprintf(field, i, j), ref.String()+" does not exist"+c.suggest(r, ref))
		}
	}
	for i, partner := range system.Spec.Partners {
		for j, group := range partner.SharedGroups {
			want(directory.Key(group), "spec.partners[%d].sharedGroups[%d]", i, j)
		}
	}
	for i, bearer := range system.Spec.Multicast.Bearers {
		for j, group := range compile.BearerGroups(bearer, system.Namespace) {
			want(group, "spec.multicast.bearers[%d].groups[%d]", i, j)
		}
	}
}
