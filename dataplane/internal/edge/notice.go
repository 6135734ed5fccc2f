package edge

import (
	"maps"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// A notice that fails is sent again after a pause that doubles up to maxRetryPause, for as long as it is true.
	firstRetryPause = time.Second
	maxRetryPause   = 30 * time.Second
	// countEvery gathers a pod's delivery counts into one change of the ledger.
	countEvery = 25 * time.Millisecond
)

// delivery is a notice on its way to a radio.
type delivery struct {
	notice emergency.Notice
	tx     *signalling.Transaction // nil where an INVITE carries it
}

// tell sends a radio, by MESSAGE, whatever it has yet to hear of emergencies and their ends.
func (e *Edge) tell(r *radio) {
	if r.cancelling > 0 {
		return
	}
	for _, n := range e.notices(r) {
		first := n.Receipts()[0]
		withCall := len(n.Raises) > 0 && n.Raises[0].WithCall && e.expected[first.Group] != nil
		// What has failed waits for its pause; what is new does not.
		retried := r.retry.Pending() && !slices.ContainsFunc(n.Raises, r.isNews) &&
			!slices.ContainsFunc(n.Cancels, func(receipt emergency.Receipt) bool { return !receipt.Forgotten })
		if withCall || retried {
			continue
		}
		info, extra := e.describeNotice(r, n)
		d := e.startDelivery(r, n)
		d.tx = e.sendMessage(r, append(body.Parts{info.Part()}, extra...), func(res *sip.Response) {
			if e.finishDelivery(r, d, res.IsSuccess()); !res.IsSuccess() && !r.retry.Pending() {
				r.retry = e.loop.After(min(firstRetryPause<<min(r.failures, 8), maxRetryPause), func() { e.reconcile(r) })
				r.failures++
			}
		})
	}
	if e.informed[r] = struct{}{}; len(r.Receipts) == 0 {
		delete(e.informed, r)
	}
}

func (r *radio) isNews(record emergency.Record) bool {
	receipt := r.Receipts.Find(record.Subject())
	return receipt == nil || receipt.Record != record.ID
}

func (r *radio) remembersRaising(record emergency.Record) bool {
	return record.User == r.User && record.ClientID == r.ClientID && r.isNews(record) && !r.Since.After(record.Since)
}

func (r *radio) keep(receipt emergency.Receipt) {
	r.Receipts = append(r.Receipts.Without(receipt.Subject), receipt)
}

// notices are those that are due to a radio and not on their way. It settles what needs no message.
func (e *Edge) notices(r *radio) []emergency.Notice {
	due := e.ledger.Due(r.Receipts, r.Affiliations)
	for _, receipt := range due.Moot {
		r.Receipts = r.Receipts.Without(receipt.Subject)
		e.save(r)
	}
	due.Raises = due.Raises.Where(func(record emergency.Record) bool {
		if r.remembersRaising(record) { // it must still hear of the end
			receipt := record.Receipt()
			receipt.Acknowledged = true
			r.keep(receipt)
			e.save(r)
			return false
		}
		d := r.sending[record.Subject()]
		return d == nil || len(d.notice.Cancels) > 0 || r.isNews(record)
	})
	due.Cancels = slices.DeleteFunc(due.Cancels, func(receipt emergency.Receipt) bool {
		d := r.sending[receipt.Subject]
		return d != nil && len(d.notice.Cancels) > 0
	})
	// What is no longer this radio's business is not sent again.
	for _, d := range r.sending {
		if len(d.notice.Raises) > 0 && !r.Affiliated(d.notice.Raises[0].Group) {
			r.abort(d)
		}
	}
	return e.ledger.Notices(due)
}

func (e *Edge) infoFor(r *radio, groupID, caller string) body.Info {
	return body.Info{RequestURI: e.directory.User(r.User).ID, CallingUserID: caller, CallingGroupID: groupID}
}

// describeNotice gives a notice's mcptt-info, and the parts that go beside it.
func (e *Edge) describeNotice(r *radio, n emergency.Notice) (info body.Info, extra body.Parts) {
	first := n.Receipts()[0]
	if group := e.directory.Group(first.Group); group != nil {
		first.GroupID = group.ID
	}
	info = e.infoFor(r, first.GroupID, first.MCPTTID)
	for _, record := range n.Raises {
		if record.Kind == emergency.GroupEmergency {
			info.Emergency = body.True
			continue
		}
		info.Alert, info.Organization = body.True, record.Organization
		if l := record.Location; l != nil {
			extra = append(extra, body.Location{
				Latitude: l.Latitude, Longitude: l.Longitude, AccuracyMeters: l.AccuracyMeters, Time: l.Time, Emergency: true,
			}.Part())
		}
	}
	for _, receipt := range n.Cancels {
		info.CallingUserID = e.ledger.CancelledBy(first)
		if receipt.Kind == emergency.GroupEmergency {
			info.Emergency = body.False
		} else if info.Alert = body.False; receipt.MCPTTID != info.CallingUserID {
			info.OriginatedBy = receipt.MCPTTID
		}
	}
	return info, extra
}

// startDelivery notes that a notice is being sent. It stops an older one on the same subject, which could else arrive
// after it and undo it.
func (e *Edge) startDelivery(r *radio, n emergency.Notice) *delivery {
	d := &delivery{notice: n}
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
			e.count(record, emergency.Delivery{Notified: 1})
		}
	}
	for _, receipt := range n.Cancels { // if the subject is raised again, this radio may or may not know of the end
		r.Receipts.Find(receipt.Subject).Forgotten = true
	}
	e.save(r)
	return d
}

func (r *radio) abort(d *delivery) {
	if d.tx != nil {
		d.tx.Abort()
	}
	maps.DeleteFunc(r.sending, func(_ emergency.Subject, other *delivery) bool { return other == d })
}

func (e *Edge) stopTelling(r *radio) {
	r.retry.Stop()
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
		r.failures = 0
		e.save(r)
		if len(d.notice.Cancels) > 0 {
			r.Receipts = r.Receipts.Without(sent.Subject)
			continue
		}
		if record, stands := e.ledger.Record(sent.Record); stands && !receipt.Acknowledged {
			e.count(record, emergency.Delivery{Acknowledged: 1})
		}
		receipt.Acknowledged, receipt.Forgotten = true, false
	}
}

// count adds to this pod's deliveries of an alert.
func (e *Edge) count(record emergency.Record, more emergency.Delivery) {
	if record.Kind != emergency.Alert {
		return
	}
	pending := e.deliveries[record.ID]
	e.deliveries[record.ID] = pending.Plus(more)
	if !e.deliveryTimer.Pending() {
		e.deliveryTimer = e.loop.After(countEvery, e.commitCounts)
	}
}

func (e *Edge) commitCounts() {
	var d emergency.Delta
	for id, more := range e.deliveries {
		if record, stands := e.ledger.Record(id); stands {
			record.Deliveries = map[pod.ID]emergency.Delivery{e.config.Self: record.Deliveries[e.config.Self].Plus(more)}
			d.Records = append(d.Records, record)
		}
	}
	clear(e.deliveries)
	e.commit(d, nil, func() {})
}
