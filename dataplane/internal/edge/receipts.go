package edge

import (
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// An alert changes the receipts of every member twice within milliseconds, and all in the same way. So the peers, which
// would adopt the radios, are sent just the receipts, once for all that have the same. The devices are saved afterwards.

const (
	// fewDevices are saved with the counts. More wait for a lull in the notices, but no longer than maxUnwritten.
	fewDevices         = 64
	lull, maxUnwritten = 100 * time.Millisecond, time.Second
	// holdersPerMessage keeps a message from holding up the floor control behind it.
	holdersPerMessage = 1024
)

// holders are devices of the sender's that have the same receipts.
type holders struct {
	Receipts emergency.Receipts `json:"receipts,omitempty"`
	Devices  []device.ID        `json:"devices"`
}

// backlog is what has changed in the course of deliveries, and is yet to be spread.
type backlog struct {
	counts              map[emergency.ID]emergency.Delivery
	unshared, unwritten radios
	first, last         time.Time // of the changes in unwritten
	timer               *loop.Timer
	writing             []*radio // taken from unwritten
	sharing             bool     // shareReceipts is queued
}

// saveReceipts is save for a radio of which nothing else has changed.
func (e *Edge) saveReceipts(r *radio) {
	b := &e.telling.backlog
	if e.draining {
		e.save(r)
		return
	}
	if b.last = time.Now(); b.unwritten == nil {
		b.first, b.unwritten = b.last, radios{}
	}
	if b.unshared == nil {
		b.unshared = radios{}
	}
	b.unshared[r], b.unwritten[r] = struct{}{}, struct{}{}
	e.watchBacklog()
}

// shareSoon is for a radio that has been sent something. Whoever adopts it must know, to tell it of the end.
func (e *Edge) shareSoon() {
	if b := &e.telling.backlog; !b.sharing {
		b.sharing = true
		e.loop.Post(e.shareReceipts)
	}
}

func (e *Edge) watchBacklog() {
	if b := &e.telling.backlog; !b.timer.Pending() {
		b.timer = e.loop.After(countEvery, e.workOffBacklog)
	}
}

// workOffBacklog sends the counts last, so that an adopter counts a radio again only if they overtook a bulk on the mesh.
func (e *Edge) workOffBacklog() {
	b := &e.telling.backlog
	e.shareReceipts()
	switch {
	case len(b.writing) > 0:
	case len(b.unwritten) <= fewDevices, time.Since(b.last) >= lull, time.Since(b.first) >= maxUnwritten:
		b.writing, b.unwritten = slices.Collect(maps.Keys(b.unwritten)), nil
		e.writeReceipts()
	}
	if e.commitCounts(); len(b.unwritten) > 0 {
		e.watchBacklog()
	}
}

// writeReceipts saves a few devices in each turn of the loop, so that the next alert need not wait for all.
func (e *Edge) writeReceipts() {
	b := &e.telling.backlog
	some := min(len(b.writing), fewDevices)
	for _, r := range b.writing[:some] {
		e.save(r)
	}
	if b.writing = b.writing[some:]; len(b.writing) > 0 {
		e.loop.Post(e.writeReceipts)
	} else {
		b.writing = nil
	}
}

func (e *Edge) saveAllReceipts() {
	b := &e.telling.backlog
	for _, r := range slices.AppendSeq(b.writing, maps.Keys(b.unwritten)) {
		e.save(r)
	}
	b.writing, b.unwritten = nil, nil
	e.flush()
}

func (e *Edge) shareReceipts() {
	b := &e.telling.backlog
	changed := b.unshared
	if b.unshared, b.sharing = nil, false; len(e.peers) == 0 {
		return
	}
	var all []holders
	byLast, size := map[emergency.Receipt]int{}, 0
	for r := range changed {
		if r.gone {
			continue
		}
		var last emergency.Receipt
		if len(r.Receipts) > 0 {
			last = r.Receipts[len(r.Receipts)-1]
		}
		i, seen := byLast[last]
		if !seen || !slices.Equal(all[i].Receipts, r.Receipts) {
			i, all, size = len(all), append(all, holders{Receipts: r.Receipts}), size+len(r.Receipts)
			byLast[last] = i
		}
		all[i].Devices = append(all[i].Devices, r.ID())
		if size++; size >= holdersPerMessage {
			e.config.Broadcast(Message{Holders: all})
			all, size = nil, 0
			clear(byLast)
		}
	}
	if len(all) > 0 {
		e.config.Broadcast(Message{Holders: all})
	}
}

// learnReceipts takes a peer's word on the devices whose edge it is.
func (e *Edge) learnReceipts(from pod.ID, all []holders) {
	for _, some := range all {
		for _, id := range some.Devices {
			if d := e.devices.byID[id]; d != nil && d.Term.Pod == from {
				d.Receipts = slices.Clone(some.Receipts)
			}
		}
	}
}
