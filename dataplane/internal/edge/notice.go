package edge

import (
	"cmp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A notice that fails is sent again after a pause that doubles, for as long as it is true.
const (
	firstRetryPause = time.Second
	maxRetryPause   = 30 * time.Second
)

// tell sends a radio, by MESSAGE, whatever it has yet to hear of emergencies and their ends.
func (e *Edge) tell(r *radio) {
	if r.cancelling > 0 {
		return
	}
	for _, d := range e.sendNotices(r, nil) {
		e.book(d)
	}
	e.track(r)
}

// alarm tells a group's radios of new alerts, and only when the last has been sent its notice does it keep the books.
// Those for which an alert may change more than that, it leaves in rest, to be reconciled.
func (e *Edge) alarm(group directory.Key, rest radios) {
	members := e.affiliated[group]
	sent := make([]*delivery, 0, len(members))
	e.stack.Together(func() {
		for r := range members {
			if _, left := rest[r]; left || r.cancelling > 0 || len(r.legs) > 0 || r.isVisitor() || len(e.directory.RegroupsOf(r.User)) > 0 {
				rest[r] = struct{}{}
			} else {
				sent = e.sendNotices(r, sent)
			}
		}
	})
	for _, d := range sent {
		e.book(d)
		e.track(d.radio)
	}
}

// sendNotices sends what is due, and appends the deliveries. They are to be booked in the same turn of the loop.
func (e *Edge) sendNotices(r *radio, sent []*delivery) []*delivery {
	for _, n := range e.notices(r) {
		withCall := len(n.Raises) > 0 && n.Level() > emergency.LevelNormal && e.expected[n.Group()] != nil
		if withCall || r.retry.Pending() && r.wasTried(n) { // what has failed waits for its pause; what is new does not
			continue
		}
		d := &delivery{radio: r, notice: n}
		d.tx = e.sendAsMessage(r, e.noticeBody(r, n), func(res *sip.Response) {
			if e.finishDelivery(r, d, res.IsSuccess()); !res.IsSuccess() && !r.retry.Pending() {
				r.retry = e.loop.After(min(firstRetryPause<<min(r.failures, 8), maxRetryPause), func() { e.reconcile(r) })
				r.failures++
			}
		})
		sent = append(sent, d)
	}
	return sent
}

func (e *Edge) noticeBody(r *radio, n emergency.Notice) signalling.Outgoing {
	info, location := e.noticeInfo(r, n)
	if r.isVisitor() { // its mcptt-info is edited on the way
		return signalling.Outgoing{Parts: append(body.Parts{info.Part()}, locationParts(location)...)}
	}
	return signalling.Outgoing{Circular: e.telling.circularOf(info, location), Recipient: info.RequestURI}
}

func (r *radio) wasTried(n emergency.Notice) bool {
	return !slices.ContainsFunc(n.Raises, r.isNews) &&
		!slices.ContainsFunc(n.Cancels, func(receipt emergency.Receipt) bool { return !receipt.Forgotten })
}

func (r *radio) isNews(record emergency.Record) bool {
	receipt := r.Receipts.Find(record.Subject())
	return receipt == nil || receipt.Record != record.ID
}

func (r *radio) remembersRaising(record emergency.Record) bool {
	return record.User == r.User && record.ClientID == r.ClientID && !record.Unasked && r.isNews(record) && !r.Since.After(record.Since)
}

func (r *radio) keep(receipt emergency.Receipt) {
	r.Receipts = append(r.Receipts.Without(receipt.Subject), receipt)
}

// keepOwn notes what a radio has raised itself: it needs no notice of that, but must hear of its end.
func (e *Edge) keepOwn(r *radio, record emergency.Record) {
	receipt := record.Receipt()
	receipt.Acknowledged = true
	r.keep(receipt)
	e.save(r)
}

// notices are those that are due to a radio and not on their way. It settles what needs no message.
func (e *Edge) notices(r *radio) []emergency.Notice {
	listener := emergency.Listener{User: e.directory.User(r.User), Affiliations: r.Affiliations, Location: r.Location}
	concerning := e.ledger.Concerning(listener, e.directory, e.clock.Now())
	if len(r.Receipts)+len(r.sending) == 0 && !e.ledger.Involves(r.User) { // as most members are: all is news
		return e.ledger.Notices(emergency.Due{Raises: concerning})
	}
	for subject, d := range r.sending { // what is no longer this radio's business is not sent again
		if !d.notice.Ends(subject) && !slices.ContainsFunc(concerning, func(record emergency.Record) bool { return record.Subject() == subject }) {
			r.abort(d)
		}
	}
	for _, presses := range e.ledger.User(r.User).Of(emergency.UserEmergency).Subjects() {
		if state := presses[len(presses)-1]; r.remembersRaising(state) {
			e.keepOwn(r, state)
		}
	}
	due := e.ledger.Due(r.Receipts, concerning)
	for _, receipt := range due.Moot {
		r.Receipts = r.Receipts.Without(receipt.Subject)
		e.saveReceipts(r)
	}
	due.Raises = slices.DeleteFunc(due.Raises, func(record emergency.Record) bool {
		if r.remembersRaising(record) {
			e.keepOwn(r, record)
			return true
		}
		d := r.sending[record.Subject()]
		return d != nil && !d.notice.Ends(record.Subject()) && !r.isNews(record)
	})
	due.Cancels = slices.DeleteFunc(due.Cancels, func(receipt emergency.Receipt) bool {
		d := r.sending[receipt.Subject]
		return d != nil && d.notice.Ends(receipt.Subject)
	})
	return e.ledger.Notices(due)
}

// describeNotice gives a notice's mcptt-info, and the parts that go beside it.
func (e *Edge) describeNotice(r *radio, n emergency.Notice) (info body.Info, extra body.Parts) {
	info, location := e.noticeInfo(r, n)
	return info, locationParts(location)
}

func locationParts(l *emergency.Location) body.Parts {
	if l == nil {
		return nil
	}
	return body.Parts{body.Location{Latitude: l.Latitude, Longitude: l.Longitude, AccuracyMeters: l.AccuracyMeters, Time: l.Time, Emergency: true}.Part()}
}

// noticeInfo gives a notice's mcptt-info and, if it raises an alert, where that is.
func (e *Edge) noticeInfo(r *radio, n emergency.Notice) (info body.Info, location *emergency.Location) {
	first, user := n.First(), e.directory.User(r.User)
	info = body.Info{RequestURI: user.ID, CallingUserID: first.MCPTTID}
	address(&info, first.Group, cmp.Or(e.groupID(first.Group), first.GroupID))
	info.AssociatedGroupID = e.groupID(first.Origin)
	if len(n.Raises) == 0 {
		info.CallingUserID = e.cancelledBy(first)
	}
	for _, receipt := range n.Cancels {
		if *indicator(&info, receipt.Kind) = body.False; receipt.Kind.Level() == emergency.LevelNormal && receipt.MCPTTID != info.CallingUserID {
			info.OriginatedBy = receipt.MCPTTID
		}
	}
	for _, record := range n.Raises {
		if *indicator(&info, record.Kind) = body.True; record.Kind != emergency.Alert {
			continue
		}
		info.Organization, info.Announce = record.Organization, body.Announcement(user.Emergency.Receiving)
		if record.User == user.Key { // a silent alarm must not ring on its sender's other radio
			info.Announce = body.Announcement(user.Emergency.Sending)
		}
		info.PersonDown, info.Unverified, info.Escalated = record.PersonDown, record.Unverified, !record.Escalated.IsZero()
		location = record.Location
	}
	return info, location
}

// cancelledBy is whom the notice of a cancel names. If that is no person, it passes for the user's own cancel.
func (e *Edge) cancelledBy(receipt emergency.Receipt) string {
	if c, known := e.ledger.CancelledBy(receipt); known && receipt.CancelledBy == "" {
		receipt.CancelledBy = e.canceller(c)
	}
	return cmp.Or(receipt.CancelledBy, receipt.MCPTTID)
}

func indicator(info *body.Info, kind emergency.Kind) *body.Ind {
	switch kind {
	case emergency.Emergency:
		return &info.Emergency
	case emergency.ImminentPeril:
		return &info.ImminentPeril
	}
	return &info.Alert
}
