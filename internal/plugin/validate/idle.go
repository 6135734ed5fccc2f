package validate

import (
	"cmp"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
)

// These find what is valid and does nothing, of which a cluster says nothing at all.

const (
	reasonNoMatch   = "MatchesNobody"
	reasonOverruled = "Overruled"
	reasonUnused    = "PolicyUnused"
	reasonNoLogin   = "CannotLogIn"
)

// idle keeps quiet unless the files are whole, since what is left out may be just what is missed.
func (c *checker) idle() {
	if c.Set.Incomplete || slices.ContainsFunc(c.Set.Resources, func(r *manifest.Resource) bool { return r.Partial }) {
		return
	}
	used, withPasswords := sets.New[directory.Key](), sets.New[string]()
	for _, r := range c.Set.Resources {
		switch object := r.Object.(type) {
		case *v1alpha1.MCPTTUser:
			used.Insert(compile.PolicyKey(object.Namespace, object.Spec.Emergency.Policy))
			if object.Spec.PasswordSecretRef != nil {
				withPasswords.Insert(object.Namespace)
			}
		case *v1alpha1.MCPTTGroup:
			used.Insert(compile.PolicyKey(object.Namespace, object.Spec.EmergencyPolicy))
		}
	}
	for _, r := range c.Set.Resources {
		switch object := r.Object.(type) {
		case *v1alpha1.MCPTTUser:
			c.login(r, withPasswords.Has(object.Namespace))
		case *v1alpha1.MCPTTGroup:
			c.entries(r)
		case *v1alpha1.EmergencyPolicy:
			if !used.Has(r.Key) && !c.isElsewhere(r.Key) {
				c.add(r, manifest.Warning, reasonUnused, "metadata.name", unusedPolicy(object))
			}
		}
	}
}

func unusedPolicy(policy *v1alpha1.EmergencyPolicy) string {
	if policy.Name == "default" {
		return "this policy has no effect: no user or group of " + policy.Namespace + " goes by the default"
	}
	return "this policy has no effect: name it in a group's emergencyPolicy or a user's emergency.policy, or call it default"
}

// login can be sure only if the files have the system. Without it, a user among others who have passwords is worth a note.
func (c *checker) login(r *manifest.Resource, othersHavePasswords bool) {
	switch system := (compile.Ref{Kind: compile.System, Key: directory.KeyOf(c.SystemNamespace, "default")}); {
	case !c.OnAir(r.Key) || c.CanLogIn(r.Key):
	case c.Written[system] != nil:
		c.add(r, manifest.Warning, reasonNoLogin, "spec.passwordSecretRef",
			"the user could not log in: they have no password, and the MCPTTSystem has no token provider or trusted proxy")
	case othersHavePasswords:
		c.passwordless.Insert(r.Key)
	}
}

func (c *checker) entries(r *manifest.Resource) {
	home := r.Object.GetNamespace()
	for _, e := range c.Effects(r.Key) {
		namespace := cmp.Or(string(e.Spec.Namespace), home)
		switch {
		case e.Spec.User == "" && slices.Contains(c.elsewhere, namespace):
		case e.OverruledBy != "":
			c.add(r, manifest.Warning, reasonOverruled, e.Entry,
				"these settings have no effect, since "+e.OverruledBy+" matches first and decides: move this entry above it")
		case e.Takes == 0 && len(e.Refusing) > 0:
			c.add(r, manifest.Warning, v1alpha1.ReasonUserNotAllowed, e.Field,
				fmt.Sprintf("it makes nobody a member: add %s to allowGroupsFrom of those that it matches: %s", home, some(e.Refusing)))
		case e.Takes == 0:
			c.add(r, manifest.Warning, reasonNoMatch, e.Field, "it matches no user of "+namespace+c.unknownNamespace(namespace))
		case len(e.Refusing) > 0 && len(e.Spec.Selector.MatchLabels)+len(e.Spec.Selector.MatchExpressions) > 0: // else consent is how they are chosen
			c.refusing.Insert(e.Refusing...)
		}
	}
}

func (c *checker) unknownNamespace(namespace string) string {
	if c.namespaces.Has(namespace) {
		return ""
	}
	return fmt.Sprintf("; nothing here is in %s: name its directory too, or give --elsewhere %[1]s", namespace)
}
