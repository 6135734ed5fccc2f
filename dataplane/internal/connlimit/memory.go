package connlimit

import (
	"container/list"
	"math/bits"
)

// strangersShare is the part of the memory, one in so many, that strangers keep when it runs out. With none, a few
// slow readers would keep everybody from logging in.
const strangersShare = 4

// pool is the data that one kind of connection holds.
type pool struct {
	bytes int
	// holders are by the logarithm of how much they hold, so that finding the worst takes no search.
	holders [bits.UintSize]list.List
}

// holding is a connection's standing in a pool. The zero value is in none.
type holding struct {
	pool        *pool
	bytes, rank int
	element     *list.Element
}

// worst needs a pool that holds something.
func (p *pool) worst() *Conn {
	rank := len(p.holders) - 1
	for p.holders[rank].Len() == 0 {
		rank--
	}
	return p.holders[rank].Front().Value.(*Conn)
}

func (g *Gate) bytes() int { return g.ofStrangers.bytes + g.ofOthers.bytes }

// weigh books what a connection holds.
func (g *Gate) weigh(c *Conn) {
	was, now := c.holding, holding{pool: &g.ofOthers, bytes: c.unread + c.unsent}
	if now.rank = bits.Len(uint(now.bytes)); c.isStranger() {
		now.pool = &g.ofStrangers
	}
	if now.pool.bytes += now.bytes; was.pool != nil {
		was.pool.bytes -= was.bytes
	}
	if now.pool == was.pool && now.rank == was.rank {
		c.holding.bytes = now.bytes
		return
	}
	if was.rank > 0 {
		was.pool.holders[was.rank].Remove(was.element)
	}
	if now.rank > 0 {
		now.element = now.pool.holders[now.rank].PushBack(c)
	}
	c.holding = now
}

// shed ends the connections that hold most, until the rest fit. Strangers are judged together, since many small ones
// would else outlast a proxy that holds a burst for all its radios.
func (g *Gate) shed() {
	for g.bytes() > g.limits.Bytes {
		from := &g.ofOthers
		if g.ofStrangers.bytes > g.limits.Bytes/strangersShare {
			from = &g.ofStrangers
		}
		g.end(from.worst(), OutOfMemory)
	}
}
