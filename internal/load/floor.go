package load

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// A floor message is repeated as by T100 and T101 of TS 24.380.
const floorRepeat, floorTries = 500 * time.Millisecond, 6

// ErrNoFloor is in the error for a floor that is denied, revoked or not held.
var ErrNoFloor = errors.New("the radio does not have the floor")

type floorState struct {
	held    bool
	granted time.Time
	denied  error
	taken   time.Time     // when the radio first heard that another has it
	free    bool          // the server has said that the floor is idle, or another's
	changed chan struct{} // nil until somebody waits
}

func (f *floorState) grant(at time.Time) {
	if !f.held {
		f.held, f.granted = true, at
	}
}

// sendFloor needs the lock.
func (c *Call) sendFloor(m mcpt.Message, to netip.AddrPort) {
	m.SSRC = c.ssrc
	c.Radio.floor.send(c.Radio.ip, to, m.Append(make([]byte, 0, 32)), 0)
}

func (c *Call) acknowledge(what mcpt.Type, to netip.AddrPort) {
	c.sendFloor(mcpt.Message{Type: mcpt.Ack, Has: mcpt.HasSource | mcpt.HasAcked, Source: mcpt.SourceParticipant, Acked: what}, to)
}

// openPorts sends to both of the server's ports, as a radio must that may be behind NAT. It needs the lock.
func (c *Call) openPorts() {
	if c.opened {
		return
	}
	c.opened = true
	if c.acknowledge(mcpt.Idle, c.remote.Floor.Addr); c.Radio.fleet.config.Audio == nil {
		c.Radio.audio.send(c.Radio.ip, c.remote.Audio.Addr, c.appendRTP(nil, false), 0)
	}
}

func (r *Radio) onFloor(d datagram) {
	m, _, err := mcpt.Decode(d.data)
	if err != nil {
		return
	}
	r.mu.Lock()
	c := r.callFrom(d.from)
	if c != nil {
		c.takeFloor(m, d)
	}
	r.mu.Unlock()
	if note := r.fleet.onFloor.Load(); c != nil && note != nil && *note != nil {
		(*note)(c, m, d.arrived)
	}
}

func (c *Call) takeFloor(m mcpt.Message, d datagram) {
	f := &c.floor
	if m.AckWanted {
		c.acknowledge(m.Type, d.from)
	}
	switch m.Type {
	case mcpt.Granted:
		f.grant(d.arrived)
	case mcpt.Deny:
		f.denied = fmt.Errorf("%w: denied with cause %d", ErrNoFloor, m.Cause)
	case mcpt.Revoke:
		f.held = false
		c.sendFloor(mcpt.Message{Type: mcpt.Release}, d.from)
	case mcpt.Idle, mcpt.Taken:
		if f.free = true; m.Type == mcpt.Taken && f.taken.IsZero() {
			f.taken = d.arrived
		}
	}
	offer(f.changed, struct{}{})
}

// RequestFloor asks for the floor, and gives the time from the request's sending to the grant's arrival.
func (c *Call) RequestFloor(ctx context.Context) (time.Duration, error) {
	c.Radio.mu.Lock()
	c.floor.held, c.floor.denied = false, nil
	c.Radio.mu.Unlock()
	start := time.Now()
	granted, err := c.awaitGrant(ctx, true)
	return granted.Sub(start), err
}

// AwaitFloor gives the time of the grant that a call has asked for.
func (c *Call) AwaitFloor(ctx context.Context) (time.Time, error) { return c.awaitGrant(ctx, false) }

func (c *Call) awaitGrant(ctx context.Context, ask bool) (granted time.Time, err error) {
	var denied error
	err = c.askFloor(ctx, mcpt.Request, ask, func(f *floorState) bool {
		granted, denied = f.granted, f.denied
		return f.held || denied != nil
	})
	return granted, errors.Join(err, denied)
}

// ReleaseFloor gives the floor up, and waits until the server has taken it back.
func (c *Call) ReleaseFloor(ctx context.Context) error {
	c.Radio.mu.Lock()
	c.floor.held, c.floor.free = false, false
	c.Radio.mu.Unlock()
	return c.askFloor(ctx, mcpt.Release, true, func(f *floorState) bool { return f.free })
}

// askFloor sends a message, at once or only if nothing comes, and repeats it until the floor is as wanted.
func (c *Call) askFloor(ctx context.Context, what mcpt.Type, due bool, wanted func(*floorState) bool) error {
	again := time.NewTicker(floorRepeat)
	defer again.Stop()
	for tries := 0; tries < floorTries; {
		c.Radio.mu.Lock()
		if c.floor.changed == nil {
			c.floor.changed = make(chan struct{}, 1)
		}
		changed, done := c.floor.changed, wanted(&c.floor)
		if due && !done {
			c.sendFloor(mcpt.Message{Type: what}, c.remote.Floor.Addr)
		}
		if c.Radio.mu.Unlock(); done {
			return nil
		}
		select {
		case <-changed:
			due = false
		case <-again.C:
			due = true
			tries++
		case <-c.ended:
			return ErrCallEnded
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return ErrNoAnswer
}
