// Package regroup holds the rules of user regroups and group regroups (TS 24.379 16). It does no I/O and has no clock.
//
// A regroup is declared in the directory, or ordered over the air. Either is only a recipe: a View works out from both
// what groups radios meet, so every pod and the operator come to the same, and rights follow the directory.
package regroup

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

// Order is a regroup that was made over the air. It never changes.
type Order struct {
	// Number is given as to emergency records, so that those which have ended can be kept for good in little space.
	Number emergency.ID  `json:"number"`
	ID     string        `json:"id"`
	By     directory.Key `json:"by"`
	ByID   string        `json:"byID"`
	Since  time.Time     `json:"since"`

	// It has either Groups or Users.
	Groups   []directory.Key `json:"groups,omitempty"`
	Users    []directory.Key `json:"users,omitempty"`
	Template directory.Key   `json:"template,omitempty"`
	// TemplateLevel is the security level that the template had, and holds if that goes.
	TemplateLevel uint8 `json:"templateLevel,omitempty"`

	// Priority and SecurityLevel are nil where the template's or the constituents' hold.
	Priority      *uint8    `json:"priority,omitempty"`
	SecurityLevel *uint8    `json:"securityLevel,omitempty"`
	Affiliate     bool      `json:"affiliate,omitempty"`
	Expires       time.Time `json:"expires,omitzero"`

	compat.Unknown
}

// Key is that of the group, which is in its maker's namespace. No resource has such a name.
func (o Order) Key() directory.Key { return directory.KeyOf(o.namespace(), directory.Canonical(o.ID)) }

func (o Order) namespace() string {
	namespace, _ := o.By.Split()
	return namespace
}

// Delta is what pods and store exchange: any part of a Book.
type Delta struct {
	Orders []Order          `json:"orders,omitempty"`
	Ended  emergency.Ranges `json:"ended,omitempty"`
}

// Empty reports whether merging d could change nothing.
func (d Delta) Empty() bool { return len(d.Orders)+len(d.Ended) == 0 }

func ending(orders ...Order) Delta {
	d := Delta{Ended: emergency.Ranges{}}
	for _, o := range orders {
		d.Ended.Add(o.Number)
	}
	return d
}

// Book is one copy of the orders. Copies only merge, so one that slept revives nothing.
type Book struct {
	orders map[emergency.ID]Order
	ended  emergency.Ranges
}

// NewBook returns a book that knows of nothing.
func NewBook() *Book { return &Book{orders: map[emergency.ID]Order{}, ended: emergency.Ranges{}} }

// Merge adds what d knows. The result does not depend on the order of merges, nor on their being repeated.
func (b *Book) Merge(d Delta) {
	b.ended.Merge(d.Ended)
	for _, o := range d.Orders {
		b.orders[o.Number] = o
	}
	maps.DeleteFunc(b.orders, func(number emergency.ID, _ Order) bool { return b.ended.Has(number) })
}

// Snapshot is the whole book, oldest order first.
func (b *Book) Snapshot() Delta { return Delta{Orders: b.oldestFirst(), Ended: maps.Clone(b.ended)} }

func (b *Book) oldestFirst() []Order {
	return slices.SortedFunc(maps.Values(b.orders), func(x, y Order) int { return cmp.Or(x.Since.Compare(y.Since), x.Number.Compare(y.Number)) })
}

// Knows reports whether merging d would change nothing.
func (b *Book) Knows(d Delta) bool {
	return b.ended.Covers(d.Ended) && !slices.ContainsFunc(d.Orders, func(o Order) bool {
		_, stands := b.orders[o.Number]
		return !stands && !b.ended.Has(o.Number)
	})
}

// Ended reports whether an order is known to have ended.
func (b *Book) Ended(o Order) bool { return b.ended.Has(o.Number) }
