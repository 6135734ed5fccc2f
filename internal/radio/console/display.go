package console

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var announcementModes = []string{body.AnnounceBoth, body.AnnounceVisual, body.AnnounceAudio, body.AnnounceSilent}

// display decides which events get a line, and how each is announced.
type display struct {
	user string // the radio's own

	mu         sync.Mutex
	last       map[topic]string
	settings   radio.Settings
	configured bool   // the server has sent them
	chosen     string // the user's announcement mode, which counts where the server lets it
}

// topic is something whose state the server repeats.
type topic struct {
	kind radio.Kind
	call *radio.Call
}

// judge tells whether an event is news, and gives its announcement mode if it has one. Under duress, which is while
// the user's own alert or emergency stands, nothing is announced in a way that their own would not be.
func (d *display) judge(e radio.Event, duress bool) (news bool, mode string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if e.Kind == radio.Configured {
		d.settings, d.configured = e.Settings, true
	}
	return d.isNews(e), d.mode(e, duress)
}

func (d *display) isNews(e radio.Event) bool {
	about, state := topic{e.Kind, e.Call}, ""
	switch {
	case e.Kind == radio.Documents: // what it means for a group has an event of its own
		return false
	case e.Kind == radio.Affiliations || e.Kind == radio.Configured || e.Kind == radio.Reported:
		state = e.String()
	case e.Kind == radio.FloorMessage && e.Floor.Type == mcpt.Idle:
		state = "idle " + e.Floor.Indicator.String() // A repeat may have a new sequence number.
	case e.Kind == radio.FloorMessage || e.Kind == radio.CallEnded:
		delete(d.last, topic{radio.FloorMessage, e.Call})
		return true
	default:
		return true
	}
	news := d.last[about] != state
	d.last[about] = state
	return news
}

// forget makes the next event of a kind news.
func (d *display) forget(kind radio.Kind) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.last, topic{kind: kind})
}

func (d *display) mode(e radio.Event, duress bool) string {
	if max(e.Info.Alert, e.Info.Emergency, e.Info.ImminentPeril) != body.True {
		return ""
	}
	sending := d.settings.Sending
	if !d.configured { // The alarm may be a silent one.
		sending.Mode = body.AnnounceSilent
	}
	if e.Kind == radio.Receipt || e.Kind == radio.CallInfo || strings.EqualFold(e.Info.CallingUserID, d.user) {
		return d.inForce(cmp.Or(e.Info.Announce, sending))
	}
	mode := d.inForce(cmp.Or(e.Info.Announce, d.settings.Receiving))
	if duress {
		return common(mode, d.inForce(sending))
	}
	return mode
}

// common is the mode that does only what both do.
func common(a, b string) string {
	switch {
	case a == b || b == body.AnnounceBoth:
		return a
	case a == body.AnnounceBoth:
		return b
	}
	return body.AnnounceSilent
}

func (d *display) inForce(announcement body.Announcement) string {
	announcement = cmp.Or(announcement, body.Announcement{Mode: body.AnnounceBoth, UserMayChange: true})
	if announcement.UserMayChange {
		return cmp.Or(d.chosen, announcement.Mode)
	}
	return announcement.Mode
}

// chooseNext steps through the announcement modes, and says what came of it.
func (d *display) chooseNext() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	free := func(a body.Announcement) bool { return a.UserMayChange || a.Mode == "" }
	sending, receiving := d.settings.Sending, d.settings.Receiving
	if !free(sending) && !free(receiving) {
		return "error: the administrator has fixed how alerts are announced"
	}
	present, scope := receiving.Mode, "all alerts"
	if !free(receiving) {
		present, scope = sending.Mode, "this user's alerts"
	} else if !free(sending) {
		scope = "others' alerts"
	}
	i := slices.Index(announcementModes, cmp.Or(d.chosen, present, body.AnnounceBoth))
	d.chosen = announcementModes[(i+1)%len(announcementModes)]
	return "announcement mode=" + d.chosen + " for " + scope
}
