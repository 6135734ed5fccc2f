package recorder

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

const (
	// gatherFor is how long deliveries gather. By then an alert has gone out, and most radios have answered.
	gatherFor = time.Second
	// maxRecipients bounds one entry.
	maxRecipients = 200
)

// Notice is the raise or the cancel of a record, as radios are told of it.
type Notice struct {
	emergency.Receipt
	Action     record.Action
	Unverified bool
}

// batches gather the recipients of each notice.
type batches struct {
	byNotice map[noticeKey]*batch
	all      []*batch
}

type noticeKey struct {
	record emergency.ID
	action record.Action
}

type radioKey struct {
	user     directory.Key
	clientID string
}

type batch struct {
	notice     Notice
	recipients []record.Recipient
	index      map[radioKey]int
}

// Deliver notes that a radio was told of a notice, or has acknowledged it. It costs the same however many others were.
func (r *Recorder) Deliver(n Notice, to record.Recipient) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.batches.byNotice == nil {
		r.batches.byNotice = map[noticeKey]*batch{}
		time.AfterFunc(gatherFor, r.closeBatches)
	}
	b := r.batches.byNotice[noticeKey{n.Record, n.Action}]
	if b == nil {
		b = &batch{notice: n, index: map[radioKey]int{}}
		r.batches.byNotice[noticeKey{n.Record, n.Action}], r.batches.all = b, append(r.batches.all, b)
	}
	if i, known := b.index[radioKey{to.User, to.ClientID}]; !known {
		b.index[radioKey{to.User, to.ClientID}], b.recipients = len(b.recipients), append(b.recipients, to)
	} else if b.recipients[i].Acknowledged.IsZero() {
		b.recipients[i].Acknowledged = to.Acknowledged
	}
}

func (r *Recorder) closeBatches() {
	r.mu.Lock()
	closed := r.batches.all
	r.batches = batches{}
	r.mu.Unlock()
	for _, b := range closed {
		n := b.notice
		for some := range slices.Chunk(b.recipients, maxRecipients) {
			e := record.Entry{
				Time: cmp.Or(some[0].Told, some[0].Acknowledged), Event: record.Delivered, Action: n.Action, Kind: n.Kind, Record: n.Record.String(),
				User: n.User, MCPTTID: n.MCPTTID, Unverified: n.Unverified, Recipients: some,
			}
			if e.In(n.Group, n.GroupID); n.Origin != "" { // its raise and its cancel are in the constituent
				e.In(n.Origin, "")
			}
			r.Note(e, directory.NoLocation)
		}
	}
}
