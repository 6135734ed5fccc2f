package console

import (
	"cmp"
	"slices"
	"sync"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

var announcementModes = []string{body.AnnounceBoth, body.AnnounceVisual, body.AnnounceAudio, body.AnnounceSilent}

// display decides which events get a line, and how each is announced.
type display struct {
	mu       sync.Mutex
	last     map[topic]string
	settings radio.Settings
	chosen   string // the user's announcement mode, which counts where the server lets it
}

// topic is something whose state the server repeats.
type topic struct {
	kind radio.Kind
	call *radio.Call
}

// judge tells whether an event is news, and gives its announcement mode if it has one.
func (d *display) judge(e radio.Event) (news bool, mode string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if e.Kind == radio.Configured {
		d.settings = e.Settings
	}
	return d.isNews(e), d.mode(e)
}

func (d *display) isNews(e radio.Event) bool {
	about, state := topic{e.Kind, e.Call}, ""
	switch {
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

func (d *display) mode(e radio.Event) string {
	if max(e.Info.Alert, e.Info.Emergency, e.Info.ImminentPeril) != body.True {
		return ""
	}
	configured := d.settings.Receiving
	if e.Kind == radio.Receipt || e.Kind == radio.CallInfo {
		configured = d.settings.Sending
	}
	announcement := cmp.Or(e.Info.Announce, configured, body.Announcement{Mode: body.AnnounceBoth, UserMayChange: true})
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
