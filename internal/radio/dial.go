package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/geo"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const (
	defaultPayloadType    = 96
	defaultSessionExpires = 30 * time.Minute
	cancelPatience        = 2 * time.Second // for the server to confirm a CANCEL before Call returns anyway
)

// CallOptions shape a call. The zero value is an ordinary call.
type CallOptions struct {
	Emergency     bool
	Alert         bool           // with Emergency: raise an alert too
	ImminentPeril bool           // of a group call
	Location      *body.Location // sent along unless nil

	Chat         bool // Call finds this out by itself, at the cost of a round trip
	Acknowledged bool // wait until the members have answered
	Broadcast    bool
	Groups       []string  // in place of the group: a broadcast to several
	Area         *geo.Area // in place of the group: a system call

	Duplex       bool         // of a private call: no floor control, so both may talk at once
	Commencement Commencement // of a private call

	RequestFloor bool  // an implicit floor request; AwaitFloor waits for its outcome
	Priority     uint8 // the highest floor priority wanted; 0 leaves it to the server
	Queueing     bool  // offer to wait in the floor's queue

	PayloadType    uint8 // default: 96
	OctetAligned   bool
	SessionExpires time.Duration // default: 30 minutes
}

// Call calls a group, or joins its call, and returns once the server has answered. If ctx ends first it sends CANCEL.
func (r *Radio) Call(ctx context.Context, group string, opts CallOptions) (*Call, error) {
	c, err := r.call(ctx, group, false, opts)
	if refusal, ok := errors.AsType[*Refusal](err); ok && refusal.Warning.Code == warningChatGroup && !opts.Chat {
		opts.Chat = true
		return r.call(ctx, group, false, opts)
	}
	return c, err
}

func (r *Radio) call(ctx context.Context, target string, private bool, opts CallOptions) (*Call, error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	done := make(chan error, 1)
	r.mu.Lock()
	c, err := r.newCall(r.toService(), target, private)
	if err == nil {
		c.outgoing, c.giveUp, c.duplex = true, giveUp, opts.Duplex
		c.chat, c.broadcast = opts.Chat, opts.Broadcast || len(opts.Groups) > 0 || opts.Area != nil
		invite, asked := c.invite(opts)
		go func() { done <- c.dial(ctx, invite, asked) }()
	}
	r.mu.Unlock()
	if err == nil {
		err = outcome(ctx, done)
	}
	if err != nil {
		return nil, fmt.Errorf("calling %s: %w", cmp.Or(strings.Join(opts.Groups, ", "), opts.areaName(), nameOf(target)), err)
	}
	return c, nil
}

func (o CallOptions) areaName() string {
	if o.Area == nil {
		return ""
	}
	return "everybody in the area"
}

// outcome waits for done, and only a little longer than ctx.
func outcome(ctx context.Context, done <-chan error) error {
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(cancelPatience):
		return context.Cause(ctx)
	}
}

// invite gives the first INVITE, and the info in it.
func (c *Call) invite(opts CallOptions) (content, body.Info) {
	c.describe(c.withProposal(sdp.Session{
		Audio: sdp.Audio{PayloadType: cmp.Or(opts.PayloadType, defaultPayloadType), OctetAligned: opts.OctetAligned},
		Floor: sdp.Floor{
			Queueing: opts.Queueing, HasPriority: opts.Priority != 0, Priority: opts.Priority,
			ImplicitRequest: opts.RequestFloor, Granted: opts.RequestFloor,
		},
	}))
	info := c.info()
	info.Acknowledged, info.Area = opts.Acknowledged, opts.Area
	if opts.Emergency {
		info.Emergency, info.Alert = body.True, body.IndOf(opts.Alert)
	}
	if opts.ImminentPeril {
		info.ImminentPeril = body.True
	}
	headers := append([]header{
		{"Supported", "timer"}, {"Allow", allowed},
		{"Session-Expires", inSeconds(cmp.Or(opts.SessionExpires, defaultSessionExpires))},
	}, commencementHeaders[opts.Commencement]...)
	if level := Normal.after(info); level != Normal {
		headers = append(headers, header{"Resource-Priority", level.priority()})
	}
	parts := append([]body.Part{c.description()}, withLocation(info, opts.Location)...)
	if callee := c.Peer(); callee != "" {
		parts = append(parts, body.ResourceList(callee))
	} else if len(opts.Groups) > 0 {
		parts = append(parts, body.ResourceList(opts.Groups...))
	}
	return forService(headers, parts...), info
}

// showProgress makes an event of a provisional response that says why a call is not answered yet.
func (r *Radio) showProgress(x *exchange) {
	kind, shown := map[int]Kind{sip.StatusRinging: Ringing, sip.StatusQueued: Queued}[x.StatusCode]
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.calls[x.sent.callID]; shown && c != nil && c.progress != x.StatusCode {
		c.progress = x.StatusCode
		r.log.add(Event{Kind: kind, Call: c})
	}
}

// dial sees an INVITE through to its end, however long after ctx that is.
func (c *Call) dial(ctx context.Context, invite content, asked body.Info) error {
	r := c.radio
	x, err := r.send(ctx, c.dialog, sip.INVITE, invite)
	if err != nil {
		c.refused(err)
		return cmp.Or(context.Cause(ctx), err)
	}
	r.mu.Lock()
	if err = cmp.Or(c.takeAnswer(x, asked), context.Cause(ctx), context.Cause(c.life)); err == nil {
		c.start()
		c.media.open()
	}
	r.mu.Unlock()
	if err != nil {
		_ = c.bye(r.life, "") // The first error is the one to tell.
	}
	return err
}

// refused ends a call that got no answer. The server may keep its emergency all the same, and then it says so.
func (c *Call) refused(err error) {
	r := c.radio
	r.mu.Lock()
	defer r.mu.Unlock()
	if refusal, ok := errors.AsType[*Refusal](err); ok && refusal.Info.Emergency == body.True {
		r.note(r.cfg.ID, cmp.Or(targetOf(refusal.Info), c.Target()), refusal.Info)
	}
	c.end("")
}
