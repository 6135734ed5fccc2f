package compile

import (
	"cmp"
	"slices"
	"strconv"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// age orders resources. Creation times are whole seconds, so within one second the resource that the store already
// had is the older, and then the one that was written first: neither a newcomer nor a restart moves an ID.
type age struct {
	created int64
	version uint64 // as first seen; zero if the store had it
}

func ageOf(object metav1.Object, stored bool) age {
	a := age{created: object.GetCreationTimestamp().Unix()}
	if !stored {
		a.version, _ = strconv.ParseUint(object.GetResourceVersion(), 10, 64)
	}
	return a
}

func oldestFirst(a, b *node) int {
	return cmp.Or(cmp.Compare(a.age.created, b.age.created), cmp.Compare(a.age.version, b.age.version),
		cmp.Compare(a.ref.Key, b.ref.Key), cmp.Compare(a.ref.Kind, b.ref.Kind))
}

// compileIDDomains adds up the entries that have one range.
func compileIDDomains(listed []v1alpha1.IDDomain) directory.IDDomains {
	if len(listed) == 0 {
		return nil
	}
	ties := directory.IDDomains{}
	for _, entry := range listed {
		name := cmp.Or(entry.Domain, entry.TelPrefix)
		ties[name] = slices.Concat(ties[name], namespaces(entry.Namespaces))
	}
	return ties
}

// idsOf lists the IDs that a resource asks for.
func (m *Model) idsOf(n *node) (ids []string) {
	byDefault := "sip:" + n.object.GetName() + "@" + n.object.GetNamespace() + "." + m.domain
	switch object := n.object.(type) {
	case *v1alpha1.MCPTTUser:
		ids = append(ids, cmp.Or(string(object.Spec.MCPTTID), byDefault))
		for _, id := range object.Spec.SIPIdentities {
			ids = append(ids, string(id))
		}
	case *v1alpha1.MCPTTGroup:
		ids = append(ids, cmp.Or(string(object.Spec.GroupID), byDefault))
	}
	return ids
}

// claim replaces the IDs that a resource asks for.
func (m *Model) claim(n *node, ids []string) {
	if slices.Equal(n.ids, ids) {
		return
	}
	for _, id := range n.ids {
		m.claims.remove(idTopic(id), n)
	}
	m.touchIDs(n)
	n.ids = ids
	for _, id := range n.ids {
		m.claims.add(idTopic(id), n)
	}
	m.touchIDs(n)
}

func (m *Model) touchIDs(n *node) {
	for _, id := range n.ids {
		m.touched.Insert(idTopic(id))
	}
}

// retie has the resources compiled again whose IDs the system's new settings judge otherwise.
func (m *Model) retie(system *directory.System) {
	before := m.ties
	if m.ties = system; !m.dirty.Has(m.system) || len(before.IDDomains)+len(system.IDDomains) == 0 {
		return
	}
	for ref, n := range m.nodes {
		if was, is := trespass(before, n), trespass(system, n); !ptr.Equal(was, is) {
			m.dirty.Insert(ref)
			m.touchIDs(n)
		}
	}
}

func trespass(system *directory.System, n *node) *Problem {
	for i, id := range n.ids {
		if err := system.MayUse(n.object.GetNamespace(), id); err != nil {
			return n.aboutID(i, Ref{}, stalled(v1alpha1.ReasonIDNotAllowed, "%s is not allowed here, since %v: choose another ID, or change the MCPTTSystem's idDomains", id, err))
		}
	}
	return nil
}

// conflict is nil unless one of n's IDs is the system's own, is denied to its namespace, or is that of an older resource
// that is served.
func (m *Model) conflict(n *node) *Problem {
	for i, id := range n.ids {
		if idTopic(id) == m.psi {
			return n.aboutID(i, Ref{}, stalled(v1alpha1.ReasonReservedID, "%s is the service's own address: choose another ID", id))
		}
	}
	if p := trespass(m.ties, n); p != nil {
		return p
	}
	for i, id := range n.ids {
		for other := range m.claims[idTopic(id)].all() {
			if other != n && !other.lost && oldestFirst(other, n) < 0 {
				return n.aboutID(i, other.ref, stalled(v1alpha1.ReasonDuplicateID, "%s belongs to the older %s: give one of the two another ID", id, other.ref))
			}
		}
	}
	return nil
}

// settleIDs decides which resources lose an ID to another. A loser frees its other IDs, so one decision can overturn
// the next; that ends, because each depends only on older resources.
func (m *Model) settleIDs() {
	for ref := range m.dirty {
		if n := m.nodes[ref]; n != nil {
			m.claim(n, m.idsOf(n))
		}
	}
	for len(m.touched) > 0 {
		m.spread()
		for ref := range m.dirty {
			n := m.nodes[ref]
			if n == nil {
				continue
			}
			if n.lost != (m.conflict(n) != nil) {
				n.lost = !n.lost
				m.touchIDs(n)
				m.touched.Insert(n.topics()...)
			}
		}
	}
}
