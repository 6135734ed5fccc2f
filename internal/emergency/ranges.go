package emergency

import (
	"slices"
	"sort"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Ranges is a set of record IDs. A pod numbers its records in order and nearly all end, so the set stays small.
type Ranges map[pod.ID][]Span

// Span is the numbers from its first element to its second. A pod's spans are in order and do not touch.
type Span [2]uint64

// Has reports whether the ID is in the set.
func (r Ranges) Has(id ID) bool { return r.covers(id.Pod, Span{id.N, id.N}) }

// Add puts an ID in the set.
func (r Ranges) Add(id ID) { r.add(id.Pod, Span{id.N, id.N}) }

// Merge puts all of other in the set.
func (r Ranges) Merge(other Ranges) {
	for origin, spans := range other {
		for _, s := range spans {
			r.add(origin, s)
		}
	}
}

// Covers reports whether all of other is in the set.
func (r Ranges) Covers(other Ranges) bool { return len(other.without(r)) == 0 }

func (r Ranges) covers(origin pod.ID, s Span) bool {
	spans := r[origin]
	i := sort.Search(len(spans), func(i int) bool { return spans[i][1] >= s[0] })
	return i < len(spans) && spans[i][0] <= s[0] && s[1] <= spans[i][1]
}

// add makes a new slice, since the old one may be shared with a Delta.
func (r Ranges) add(origin pod.ID, s Span) {
	spans := r[origin]
	first := sort.Search(len(spans), func(i int) bool { return spans[i][1]+1 >= s[0] })
	end := first
	for ; end < len(spans) && spans[end][0] <= s[1]+1; end++ {
		s = Span{min(s[0], spans[end][0]), max(s[1], spans[end][1])}
	}
	r[origin] = slices.Concat(spans[:first], []Span{s}, spans[end:])
}

// without gives the spans of r that other does not hold whole.
func (r Ranges) without(other Ranges) Ranges {
	var rest Ranges
	for origin, spans := range r {
		for _, s := range spans {
			if other.covers(origin, s) {
				continue
			}
			if rest == nil {
				rest = Ranges{}
			}
			rest[origin] = append(rest[origin], s)
		}
	}
	return rest
}
