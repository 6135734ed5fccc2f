package radio

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// WatchParticipants gives the users in a group call. Each change until the radio leaves is a Participants event.
func (c *Call) WatchParticipants(ctx context.Context) (body.Conference, error) {
	r := c.radio
	r.mu.Lock()
	d := r.newDialog(c.dialog.target)
	r.mu.Unlock()
	e, err := r.subscribe(ctx, &watch{dialog: d, contentType: body.TypeConference, read: func(data []byte) (Event, error) {
		conference, err := body.ParseConference(data)
		return Event{Kind: Participants, Call: c, Conference: &conference}, err
	}}, "conference", c.Group(), Is(Participants).And(c.owns))
	if err != nil {
		return body.Conference{}, fmt.Errorf("asking who is in the call of %s: %w", c.Target(), err)
	}
	return *e.Conference, nil
}

func (l *line) addParticipants(c body.Conference) {
	l.add("total", strconv.Itoa(c.Total))
	for _, user := range c.Users {
		*l = append(*l, user.ID)
	}
}

func (l *line) addCall(info body.Info) {
	l.addIf(info.Broadcast && info.Area == nil, "broadcast")
	l.addIf(info.Area != nil, "system-call")
	l.add("via", info.AssociatedGroupID)
	if m := info.Missing; m != nil {
		l.add("missing", cmp.Or(strings.Join(m.Users, ","), "none"))
		l.addIf(m.Total > len(m.Users), fmt.Sprintf("and-%d-more", m.Total-len(m.Users)))
	}
	if info.Failed != nil {
		for _, g := range info.Failed.Groups {
			l.add("failed", fmt.Sprintf("%s: %d %s", g.ID, g.Status, g.Warning))
		}
	}
}
