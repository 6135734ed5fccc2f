package compile

import "iter"

// index holds a set of values under each key. Most keys have one, which then costs no map of its own: there are several
// such keys for each user. The zero value of V is no member.
type index[K, V comparable] map[K]bucket[V]

// bucket has its values in only or in many, never in both.
type bucket[V comparable] struct {
	only V
	many map[V]struct{}
}

func (x index[K, V]) add(key K, value V) {
	var none V
	switch b := x[key]; {
	case b.many != nil:
		b.many[value] = struct{}{}
	case b.only == none:
		x[key] = bucket[V]{only: value}
	case b.only != value:
		x[key] = bucket[V]{many: map[V]struct{}{b.only: {}, value: {}}}
	}
}

func (x index[K, V]) remove(key K, value V) {
	if b := x[key]; b.has(value) {
		if delete(b.many, value); len(b.many) == 0 {
			delete(x, key)
		}
	}
}

func (b bucket[V]) has(value V) bool {
	var none V
	_, found := b.many[value]
	return found || value != none && b.only == value
}

func (b bucket[V]) size() int {
	var none V
	if b.only != none {
		return 1
	}
	return len(b.many)
}

func (b bucket[V]) all() iter.Seq[V] {
	return func(yield func(V) bool) {
		var none V
		if b.only != none {
			yield(b.only)
			return
		}
		for value := range b.many {
			if !yield(value) {
				return
			}
		}
	}
}
