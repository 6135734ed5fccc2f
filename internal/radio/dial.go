package radio

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const (
	emergencyPriority = "mcpttp.15"
	normalPriority    = "mcpttp.0"

	defaultPayloadType    = 96
	defaultSessionExpires = 30 * time.Minute
	cancelPatience        = 2 * time.Second // for the server to confirm a CANCEL before Call returns anyway
)

// CallOptions shape a call. The zero value is an ordinary call.
type CallOptions struct {
	Emergency bool
	Alert     bool           // with Emergency: raise an alert too
	Location  *body.Location // sent along unless nil

	RequestFloor bool  // an implicit floor request; AwaitFloor waits for its outcome
	Priority     uint8 // the highest floor priority wanted; 0 leaves it to the server
	Queueing     bool  // offer to wait in the floor's queue

	PayloadType    uint8 // default: 96
	OctetAligned   bool
	SessionExpires time.Duration // default: 30 minutes
}

// Call calls a group, or joins its call, and returns once the server has answered. If ctx ends first it sends CANCEL.
func (r *Radio) Call(ctx context.Context, group string, opts CallOptions) (*Call, error) {
	c, invite, err := r.prepare(group, opts)
	if err == nil {
		done := make(chan error, 1)
		go func() { done <- c.dial(ctx, invite) }()
		select {
		case err = <-done:
		case <-ctx.Done():
			select {
			case err = <-done:
			case <-time.After(cancelPatience):
				err = context.Cause(ctx)
			}
		}
	}
	if err != nil {
		return nil, fmt.Errorf("calling %s: %w", group, err)
	}
	return c, nil
}

func (r *Radio) prepare(group string, opts CallOptions) (*Call, content, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	c, err := r.newCall(r.toService(), group)
	if err != nil {
		return nil, content{}, err
	}
	c.outgoing, c.emergency = true, opts.Emergency
	c.describe(sdp.Session{
		Audio: sdp.Audio{PayloadType: cmp.Or(opts.PayloadType, defaultPayloadType), OctetAligned: opts.OctetAligned},
		Floor: sdp.Floor{
			Queueing: opts.Queueing, HasPriority: opts.Priority != 0, Priority: opts.Priority,
			ImplicitRequest: opts.RequestFloor, Granted: opts.RequestFloor,
		},
	})
	info := c.info()
	headers := []header{
		{"Supported", "timer"}, {"Allow", allowed},
		{"Session-Expires", inSeconds(cmp.Or(opts.SessionExpires, defaultSessionExpires))},
	}
	if opts.Emergency {
		info.Emergency, info.Alert = body.True, body.IndOf(opts.Alert)
		headers = append(headers, header{"Resource-Priority", emergencyPriority})
	}
	return c, forService(headers, append([]body.Part{c.description()}, withLocation(info, opts.Location)...)...), nil
}

// dial sees an INVITE through to its end, however long after ctx that is.
func (c *Call) dial(ctx context.Context, invite content) error {
	r := c.radio
	x, err := r.send(ctx, c.dialog, sip.INVITE, invite)
	if err != nil {
		c.endLocking("")
		return cmp.Or(context.Cause(ctx), err)
	}
	r.mu.Lock()
	if err = cmp.Or(c.takeAnswer(x), context.Cause(ctx), context.Cause(c.life)); err == nil {
		c.start()
		c.media.open()
	}
	r.mu.Unlock()
	if err != nil {
		_ = c.bye(r.life, "") // The first error is the one to tell.
	}
	return err
}
