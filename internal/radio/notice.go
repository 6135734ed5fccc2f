package radio

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// NoticeMode is what a radio does with a notice. Receipts and settings are always taken.
type NoticeMode uint8

// The notice modes. In all but the first, each try of the server's is a Missed event instead of a Notice.
const (
	AcknowledgeNotices NoticeMode = iota
	IgnoreNotices                 // no answer, as out of coverage
	RefuseNotices                 // 480
)

// SetNotices changes Config.Notices.
func (r *Radio) SetNotices(mode NoticeMode) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notices = mode
}

// Settings are what the server has configured the radio with.
type Settings struct {
	body.EmergencySettings
	Reporting body.Reporting
}

// Settings gives the latest that the server sent. They follow a registration, with a Configured event.
func (r *Radio) Settings() Settings {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.settings
}

func (r *Radio) serveMessage(in incoming) {
	reporting, err := body.ParseReporting(in.Find(body.TypeLocation))
	switch raisesOrCancels := max(in.info.Alert, in.info.Emergency, in.info.ImminentPeril) != body.Absent; {
	case !raisesOrCancels && in.Find(body.TypeUsage) != nil:
		r.serveAnnouncement(in)
	case !raisesOrCancels && err == nil:
		r.serveSettings(in, reporting)
	case !raisesOrCancels && in.info.Settings != body.EmergencySettings{}:
		r.serveSettings(in, r.settings.Reporting)
	case in.Find(body.TypeRegroup) != nil:
		r.serveRegroup(in)
	case in.Find(body.TypeAffiliationCommand) != nil:
		r.serveCommand(in)
	case in.Find(body.TypeInfo) == nil:
		in.reply(sip.StatusUnsupportedMediaType, header{"Accept", body.TypeInfo})
	case in.info.AlertReceived != body.Absent || in.info.EmergencyReceived != body.Absent:
		in.reply(sip.StatusOK)
		r.log.add(in.event(Receipt, nil))
	default:
		r.serveNotice(in)
	}
}

func (r *Radio) serveSettings(in incoming, reporting body.Reporting) {
	r.settings.Reporting = reporting
	if in.Find(body.TypeInfo) != nil {
		r.settings.EmergencySettings = in.info.Settings
	}
	r.scheduleReport()
	in.reply(sip.StatusOK)
	r.log.add(Event{Kind: Configured, Time: in.arrived, Settings: r.settings})
}

func (r *Radio) serveNotice(in incoming) {
	kind := Missed
	switch r.notices {
	case IgnoreNotices:
		in.tx.Terminate() // So a repeat counts as a new try.
	case RefuseNotices:
		in.reply(sip.StatusTemporarilyUnavailable)
	default:
		kind = Notice
		in.reply(sip.StatusOK)
		r.note(in.info.CallingUserID, targetOf(in.info), in.info)
	}
	r.log.add(in.event(kind, nil))
}
