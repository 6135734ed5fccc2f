package edge

import (
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/recorder"
)

// The edge's part in the record: here emergencies, their deliveries and affiliations; history_call.go has calls and
// history_denial.go refusals. Each thing is noted by the pod that decides it, which is what makes it once.

// note records what this pod has done just now, unless the entry has a time.
func (e *Edge) note(entry record.Entry) {
	if entry.Time.IsZero() {
		entry.Time = e.clock.Now()
	}
	e.config.Recorder.Note(entry, e.directory.LocationInLog(entry.User, entry.Group))
}

// entryOf begins an entry about a radio.
func (e *Edge) entryOf(event record.Event, d *device.Device, group directory.Key) record.Entry {
	entry := record.Entry{Event: event, User: d.User, MCPTTID: e.userID(d.User), ClientID: d.ClientID}
	e.locate(&entry, group)
	return entry
}

// locate says in which group, or between which two users, something happened.
func (e *Edge) locate(entry *record.Entry, group directory.Key) {
	if entry.In(group, e.groupID(group)); entry.To != "" {
		entry.GroupID = e.userID(entry.To)
	}
}

// noteChange records a change to the ledger: this pod's own, or one that it has only heard of.
func (e *Edge) noteChange(d emergency.Delta, change emergency.Change, own bool) {
	for _, entry := range record.OfChange(d, change, e.ledger, e.clock.Now()) {
		raiser := e.devices.byID[device.IDOf(entry.User, entry.ClientID)]
		if raiser != nil && entry.Event == record.Raised && entry.Kind != emergency.Alert { // only an alert's record has a position
			entry.Location = raiser.Location
		}
		if own && !entry.Common() {
			e.note(entry)
		} else {
			e.config.Recorder.Witness(entry, e.directory.LocationInLog(entry.User, entry.Group))
		}
	}
	e.noteUpgrades(change.Raised, own)
}

// noteDelivery records that a radio is sent a raise or a cancel for the first time, or has acknowledged it.
func (e *Edge) noteDelivery(r *radio, of emergency.Receipt, action record.Action, acknowledged bool) {
	to := record.Recipient{User: r.User, ClientID: r.ClientID}
	if acknowledged {
		to.Acknowledged = e.clock.Now()
	} else {
		to.Told = e.clock.Now()
	}
	standing, _ := e.ledger.Record(of.Record)
	e.config.Recorder.Deliver(recorder.Notice{Receipt: of, Action: action, Unverified: standing.Unverified}, to)
}

// noteTelling goes before a notice changes the radio's receipts.
func (e *Edge) noteTelling(r *radio, n emergency.Notice) {
	for _, raise := range n.Raises {
		if r.isNews(raise) {
			e.noteDelivery(r, raise.Receipt(), record.Raise, false)
		}
	}
	for _, cancel := range n.Cancels {
		if cancel.CancelledBy == "" {
			e.noteDelivery(r, cancel, record.Cancel, false)
		}
	}
}

// noteAcknowledged goes before the answer to a notice changes the radio's receipt.
func (e *Edge) noteAcknowledged(r *radio, n emergency.Notice, receipt emergency.Receipt) {
	if n.Ends(receipt.Subject) {
		e.noteDelivery(r, receipt, record.Cancel, true)
	} else if !receipt.Acknowledged {
		e.noteDelivery(r, receipt, record.Raise, true)
	}
}

// affiliating is how the affiliations that are being changed come to be.
type affiliating struct {
	by string // a dispatcher's MCPTT ID
	// repeated says that another pod made the change, and has recorded it.
	repeated bool
}

func (e *Edge) affiliateAs(how affiliating, r *radio, wanted []directory.Key) {
	e.affiliating = how
	defer func() { e.affiliating = affiliating{} }()
	e.affiliate(r, wanted, "")
}

// noteAffiliations goes before a radio's groups become those granted, which are in order.
func (e *Edge) noteAffiliations(r *radio, asked, granted []directory.Key) {
	if e.affiliating.repeated {
		return
	}
	has := func(group directory.Key) bool { _, found := slices.BinarySearch(granted, group); return found }
	obstacle := func(group directory.Key) string {
		if _, member := e.directory.Member(group, r.User); !member {
			return notAMember.warning
		} else if e.directory.Group(group).IsRegroup() {
			return "the regroup goes with its constituents"
		}
		return tooManyAffiliations.warning
	}
	for _, group := range r.Affiliations {
		if !has(group) && slices.Contains(asked, group) {
			e.noteAffiliation(record.Deaffiliated, r, group, obstacle(group))
		} else if !has(group) {
			e.noteAffiliation(record.Deaffiliated, r, group, "")
		}
	}
	for _, group := range granted {
		if !r.Affiliated(group) {
			e.noteAffiliation(record.Affiliated, r, group, "")
		}
	}
	for _, group := range asked {
		if !has(group) && !r.Affiliated(group) {
			e.noteAffiliation(record.Denied, r, group, obstacle(group))
		}
	}
}

func (e *Edge) noteAffiliation(event record.Event, r *radio, group directory.Key, why string) {
	entry := e.entryOf(event, r.Device, group)
	if entry.By, entry.Reason = e.affiliating.by, why; event == record.Denied {
		entry.Action = record.Affiliation
	}
	e.note(entry)
}

// noteUnknownGroup records an affiliation that names no group, here or at a partner.
func (e *Edge) noteUnknownGroup(r *radio, id string) {
	if p, _ := e.directory.FindPartner(id); p == nil {
		entry := e.entryOf(record.Denied, r.Device, "")
		entry.Action, entry.GroupID, entry.Reason = record.Affiliation, quoted(id), noSuchGroup.warning
		e.note(entry)
	}
}

// noteOffTheAir records the end of a radio's affiliations with its registration.
func (e *Edge) noteOffTheAir(r *radio, why string) {
	for _, group := range r.Affiliations {
		e.noteAffiliation(record.Deaffiliated, r, group, why)
	}
}

// noteAbroad goes before the state of an affiliation to a partner's group changes. None is for one that is dropped.
func (e *Edge) noteAbroad(r *radio, a *device.PartnerAffiliation, to device.AffiliationState) {
	if was, is := a.State == device.Affiliated, to == device.Affiliated; is && !was {
		e.noteAffiliation(record.Affiliated, r, a.Group, "")
	} else if was && !is {
		e.noteAffiliation(record.Deaffiliated, r, a.Group, "")
	}
}
