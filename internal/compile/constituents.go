package compile

import (
	"slices"
	"strings"

	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	// MaxNesting is how deep groups may be inside one another; a group's own spec.groups are at depth 1.
	MaxNesting = 8
	// MaxConstituents is the most groups that one is made of, nested ones included.
	MaxConstituents = 1000
)

func (n *node) group() *v1alpha1.MCPTTGroup { return n.object.(*v1alpha1.MCPTTGroup) }

// compose fills in what a group has to do with other groups.
func (m *Model) compose(n *node, g *directory.Group, out *Outcome) {
	spec := n.group().Spec
	g.SecurityLevel, g.AllowGroupsFrom, g.TemplateOnly = uint8(spec.SecurityLevel), namespaces(spec.AllowGroupsFrom), spec.RegroupTemplate
	if spec.Regroup != nil || len(spec.Groups) > 0 && spec.Type != v1alpha1.Broadcast {
		terms := ptr.Deref(spec.Regroup, v1alpha1.Regroup{})
		g.Regroup = &directory.Regroup{
			Since: n.object.GetCreationTimestamp().UTC(), Affiliate: ptr.Deref(terms.Affiliate, true), AskedLevel: g.SecurityLevel,
		}
		if terms.Expires != nil {
			g.Regroup.Expires = terms.Expires.UTC()
		}
	}
	for _, constituent := range m.constituentsOf(n, out) {
		g.Constituents = append(g.Constituents, constituent.ref.Key)
		g.SecurityLevel = max(g.SecurityLevel, uint8(constituent.group().Spec.SecurityLevel))
	}
	slices.Sort(g.Constituents)
}

func namespaces(listed []v1alpha1.Namespace) (names []string) {
	for _, namespace := range listed {
		names = append(names, string(namespace))
	}
	return names
}

// constituentsOf walks breadth first, so each group is found at its least depth, and a cycle by its shortest way round.
func (m *Model) constituentsOf(root *node, out *Outcome) (found []*node) {
	parents, cyclic := map[*node]*node{root: nil}, false
	for next := []*node{root}; len(next) > 0; next = next[1:] {
		parent := next[0]
		for _, child := range m.childrenOf(root, parent, out) {
			_, seen := parents[child]
			switch path := pathTo(parent, parents); {
			case child == root && !cyclic:
				cyclic = true
				out.Unresolved = slices.Insert(out.Unresolved, 0, problem(v1alpha1.ReasonGroupCycle,
					"spec.groups has a cycle, in which each group counts once: %s", describePath(append(path, root))).at("spec.groups", Ref{}))
			case seen:
			case len(path) > MaxNesting || len(found) == MaxConstituents:
				out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonTooManyGroups,
					"a group is made of at most %d others, nested at most %d deep, so the rest are left out, from %s on",
					MaxConstituents, MaxNesting, describePath(append(path, child))).at("spec.groups", Ref{}))
				return found
			default:
				parents[child], found, next = parent, append(found, child), append(next, child)
			}
		}
	}
	return found
}

// childrenOf gives those of a group's spec.groups that root may use. A nested group must consent to root's namespace
// too: nobody can pass on what is not theirs. What is wrong with another group's own spec is left for that one to say.
func (m *Model) childrenOf(root, parent *node, out *Outcome) (children []*node) {
	home := parent.object.GetNamespace()
	for i, key := range resolveAll(home, parent.group().Spec.Groups) {
		ref := Ref{Group, key}
		var fault Problem
		switch child := m.lookUp(root, ref); {
		case child == nil:
			fault = problem(v1alpha1.ReasonGroupNotFound, "%s does not exist", ref)
		case !child.lends(home):
			fault = problem(v1alpha1.ReasonGroupNotAllowed, "%s does not list %s in allowGroupsFrom", ref, home)
		case child.lost:
			fault = problem(v1alpha1.ReasonGroupNotServed, "%s is not served, because its ID is taken or not allowed", ref)
		case child.group().Spec.RegroupTemplate:
			fault = problem(v1alpha1.ReasonGroupNotAllowed, "%s is only a template for regroups", ref)
		case !child.lends(root.object.GetNamespace()):
			out.Unresolved = append(out.Unresolved, problem(v1alpha1.ReasonGroupNotAllowed,
				"%s, which is in %s, does not list %s in allowGroupsFrom", ref, parent.ref, root.object.GetNamespace()).at("spec.groups", ref))
		default:
			children = append(children, child)
		}
		if fault.Reason != "" && parent == root {
			out.Unresolved = append(out.Unresolved, fault.at(item("spec.groups", i), ref))
		}
	}
	return children
}

func (n *node) lends(namespace string) bool {
	return n.group().Namespace == namespace || slices.Contains(n.group().Spec.AllowGroupsFrom, v1alpha1.Namespace(namespace))
}

// pathTo starts with the root.
func pathTo(n *node, parents map[*node]*node) (path []*node) {
	for ; n != nil; n = parents[n] {
		path = append(path, n)
	}
	slices.Reverse(path)
	return path
}

// describePath names groups as the first of them refers to them.
func describePath(path []*node) string {
	names := make([]string, len(path))
	for i, n := range path {
		names[i] = strings.TrimPrefix(string(n.ref.Key), path[0].object.GetNamespace()+"/")
	}
	return strings.Join(names, " -> ")
}

// regroupingOf is what the pods need to put a user in a regroup without the operator.
func (m *Model) regroupingOf(n *node) directory.UserRegrouping {
	own := m.policyOf(n, n.user().Spec.Emergency.Policy, &Outcome{})
	return directory.UserRegrouping{AllowGroupsFrom: namespaces(n.user().Spec.AllowGroupsFrom), GroupRights: own.inGroup.rights(n.subject())}
}
