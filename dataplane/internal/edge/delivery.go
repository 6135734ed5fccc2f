package edge

import (
	"maps"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// countEvery gathers a pod's delivery counts into one change of the ledger.
const countEvery = 25 * time.Millisecond

// delivery is a notice on its way to a radio.
type delivery struct {
	radio  *radio
	notice emergency.Notice
	tx     *signalling.Transaction // nil where an INVITE carries it
}

// startDelivery books a notice that an INVITE is about to carry.
func (e *Edge) startDelivery(r *radio, n emergency.Notice) *delivery {
	d := &delivery{radio: r, notice: n}
	e.book(d)
	e.track(r)
	return d
}

// book notes that a notice is being sent. It stops an older one on the same subject, which could else arrive after it
// and undo it.
func (e *Edge) book(d *delivery) {
	r, n := d.radio, d.notice
	e.noteTelling(r, n)
	if r.sending == nil {
		r.sending = map[emergency.Subject]*delivery{}
	}
	for _, receipt := range n.Receipts() {
		if older := r.sending[receipt.Subject]; older != nil {
			r.abort(older)
			e.loop.Post(func() { e.reconcile(r) }) // it may have spoken of another subject too
		}
		r.sending[receipt.Subject] = d
	}
	for _, record := range n.Raises {
		if r.isNews(record) {
			r.keep(record.Receipt())
			e.count(r, record, emergency.Delivery{Notified: 1})
		}
	}
	for _, receipt := range n.Cancels { // if the subject is raised again, this radio may or may not know of the end
		kept := r.Receipts.Find(receipt.Subject)
		kept.Forgotten, kept.CancelledBy = true, e.cancelledBy(receipt)
	}
	e.saveReceipts(r)
	e.shareSoon()
}

func (r *radio) abort(d *delivery) {
	if d.tx != nil {
		d.tx.Abort()
	}
	maps.DeleteFunc(r.sending, func(_ emergency.Subject, other *delivery) bool { return other == d })
}

func (e *Edge) stopTelling(r *radio) {
	r.retry.Stop()
	r.regroupNotices.stop()
	for _, d := range r.sending {
		r.abort(d)
	}
}

func (e *Edge) finishDelivery(r *radio, d *delivery, acknowledged bool) {
	for _, sent := range d.notice.Receipts() {
		if r.sending[sent.Subject] != d {
			continue
		}
		delete(r.sending, sent.Subject)
		receipt := r.Receipts.Find(sent.Subject)
		if !acknowledged || receipt == nil || receipt.Record != sent.Record {
			continue
		}
		e.noteAcknowledged(r, d.notice, *receipt)
		r.failures = 0
		e.saveReceipts(r)
		if d.notice.Ends(sent.Subject) {
			r.Receipts = r.Receipts.Without(sent.Subject)
			continue
		}
		if record, stands := e.ledger.Record(sent.Record); stands && !receipt.Acknowledged {
			record.Group = sent.Group
			e.count(r, record, emergency.Delivery{Acknowledged: 1})
		}
		receipt.Acknowledged, receipt.Forgotten, receipt.CancelledBy = true, false, ""
	}
	if len(r.sending) == 0 {
		r.sending = nil // an empty map would keep its memory
	}
}

// count adds to this pod's deliveries of an alert. The sender's own radios bring no help, so they do not count.
func (e *Edge) count(r *radio, record emergency.Record, more emergency.Delivery) {
	if record.Kind != emergency.Alert || record.User == r.User {
		return
	}
	for _, other := range r.Receipts { // nor does a radio count again for being told in a regroup's name as well
		if other.Record == record.ID && other.Group != record.Group && (more.Notified > 0 || other.Acknowledged) {
			return
		}
	}
	e.timeDelivery(r, record, more)
	b := &e.telling.backlog
	if b.counts == nil {
		b.counts = map[emergency.ID]emergency.Delivery{}
	}
	b.counts[record.ID] = b.counts[record.ID].Plus(more)
	e.watchBacklog()
}

func (e *Edge) commitCounts() {
	var d emergency.Delta
	for id, more := range e.telling.backlog.counts {
		if record, stands := e.ledger.Record(id); stands {
			record.Deliveries = map[pod.ID]emergency.Delivery{e.config.Self: record.Deliveries[e.config.Self].Plus(more)}
			d.Records = append(d.Records, record)
		}
	}
	if e.telling.backlog.counts = nil; !d.Empty() {
		e.commit(d, nil, func() {})
	}
}
