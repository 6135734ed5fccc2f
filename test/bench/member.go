package main

import (
	"context"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// maxUnread bounds a member's inbox. A further MESSAGE pushes the oldest out.
const maxUnread = 64

// member is a light radio that keeps its MESSAGEs. It reads their XML only later, in await.
type member struct {
	*load.Radio
	inbox chan load.Message
}

// newCrowd makes members of a fleet's radios.
func newCrowd(fleet *load.Fleet) crowd {
	c := crowd{fleet: fleet}
	for _, on := range fleet.Radios {
		c.members = append(c.members, member{on, make(chan load.Message, maxUnread)})
	}
	fleet.OnMessage(func(to *load.Radio, m load.Message) {
		inbox := c.members[to.Index].inbox
		for m = m.Clone(); ; {
			select {
			case inbox <- m:
				return
			default:
			}
			select {
			case <-inbox:
			default:
			}
		}
	})
	return c
}

// await gives the arrival of the first wanted MESSAGE since a time. It passes over the others, such as settings.
func (m member) await(ctx context.Context, since time.Time, wanted func(body.Info, body.Parts) bool) (time.Time, error) {
	for {
		select {
		case message := <-m.inbox:
			if message.Arrived.Before(since) {
				continue
			}
			if info, parts, err := message.Parse(); err == nil && wanted(info, parts) {
				return message.Arrived, nil
			}
		case <-ctx.Done():
			return time.Time{}, ctx.Err()
		}
	}
}
