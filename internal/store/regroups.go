package store

import (
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
)

// The book is cut into a piece for each order, and one for each pod's ended numbers.
const orderPieces = "orders/"

// RegroupPieces is a follower's copy of the table Regroups. It is nil until that has been read.
type RegroupPieces map[string]regroup.Delta

// Take applies an update, and gives the book that the store now holds.
func (p *RegroupPieces) Take(u Update[regroup.Delta]) *regroup.Book {
	if u.Full {
		*p = RegroupPieces{}
	}
	for _, entry := range u.Entries {
		if delete(*p, entry.Name); entry.Value != nil {
			(*p)[entry.Name] = *entry.Value
		}
	}
	return p.book()
}

func (p RegroupPieces) book() *regroup.Book {
	all := regroup.Delta{Ended: emergency.Ranges{}}
	for _, piece := range p {
		all.Orders = append(all.Orders, piece.Orders...)
		all.Ended.Merge(piece.Ended)
	}
	book := regroup.NewBook()
	book.Merge(all)
	return book
}

// RegroupWrites gives the writes that make the store hold a book which has merged all its pieces. They overwrite, so
// that they can be written behind. What a late one takes away, any pod that sees it writes again.
func (s *Store) RegroupWrites(stored RegroupPieces, book *regroup.Book) (ops []Op) {
	if stored == nil {
		return nil
	}
	whole := book.Snapshot()
	for _, o := range whole.Orders {
		if name := orderPieces + o.Number.String(); stored[name].Empty() {
			ops = append(ops, s.Regroups.Put(name, &regroup.Delta{Orders: []regroup.Order{o}}))
		}
	}
	for origin, spans := range whole.Ended {
		if name, ended := endedPieces+string(origin), (emergency.Ranges{origin: spans}); !stored[name].Ended.Covers(ended) {
			ops = append(ops, s.Regroups.Put(name, &regroup.Delta{Ended: ended}))
		}
	}
	for name, piece := range stored {
		if len(piece.Orders) == 1 && book.Ended(piece.Orders[0]) {
			ops = append(ops, s.Regroups.Put(name, nil))
		}
	}
	return ops
}
