package emergency

import (
	"iter"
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

// minus gives exactly the IDs of r that are not in other.
func (r Ranges) minus(other Ranges) Ranges {
	rest := r.without(other)
	for origin, spans := range rest {
		known := other[origin]
		var left []Span
		for _, s := range spans {
			i := sort.Search(len(known), func(i int) bool { return known[i][1] >= s[0] })
			for ; i < len(known) && known[i][0] <= s[1]; i++ {
				if s[0] < known[i][0] {
					left = append(left, Span{s[0], known[i][0] - 1})
				}
				s[0] = known[i][1] + 1
			}
			if s[0] <= s[1] {
				left = append(left, s)
			}
		}
		rest[origin] = left
	}
	return rest
}

func (r Ranges) fewerThan(n int) bool {
	room := uint64(n)
	for _, spans := range r {
		for _, s := range spans {
			if s[1]-s[0] >= room {
				return false
			}
			room -= s[1] - s[0] + 1
		}
	}
	return room > 0
}

func (r Ranges) all() iter.Seq[ID] {
	return func(yield func(ID) bool) {
		for origin, spans := range r {
			for _, s := range spans {
				for n := range s[1] - s[0] + 1 {
					if !yield(ID{origin, s[0] + n}) {
						return
					}
				}
			}
		}
	}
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
