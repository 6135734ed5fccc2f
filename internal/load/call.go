package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const (
	payloadType = 96
	// maxCalls bounds a radio's calls. A further invitation gets 486.
	maxCalls = 128
)

// ErrCallEnded is the error of whatever is asked of a call that is over.
var ErrCallEnded = errors.New("the call has ended")

// Call is one radio's part in a group call.
type Call struct {
	Radio *Radio
	Group string
	// Began is when the INVITE was sent, or arrived.
	Began time.Time

	ended chan struct{}
	ssrc  uint32
	id    string

	// Guarded by the radio's lock.
	peer, target, route string // the dialog: To, the Request-URI and Route lines
	ack                 []byte // of the 200 to the radio's own INVITE
	remote              sdp.Session
	version             uint64 // of the radio's description
	opened              bool
	floor               floorState
	speech              speechState
}

// CallOptions shape a call.
type CallOptions struct {
	Floor     bool // ask for the floor with it; AwaitFloor gives the outcome
	Emergency bool
}

// Call calls a group, or joins its call, and waits for the 200.
func (r *Radio) Call(ctx context.Context, group string, options CallOptions) (*Call, error) {
	r.mu.Lock()
	r.serial++
	c, err := r.addCall(r.newCallID(), group, time.Now())
	if err != nil {
		r.mu.Unlock()
		return nil, err
	}
	offer := c.describe(sdp.Session{Audio: sdp.Audio{PayloadType: payloadType}, Floor: sdp.Floor{ImplicitRequest: options.Floor, Granted: options.Floor}})
	info := body.Info{SessionType: body.SessionPrearranged, RequestURI: group, ClientID: r.client.URN()}
	r.mu.Unlock()
	if options.Emergency {
		info.Emergency, info.Alert = body.True, body.False
	}
	x := &exchange{
		radio: r, ctx: ctx, method: "INVITE", uri: r.fleet.service, to: "<" + r.fleet.service + ">", callID: c.id,
		headers: serviceHeaders + r.contactHeader(), parts: []body.Part{{Type: body.TypeSDP, Data: offer}, info.Part()},
	}
	outcome := make(chan error) // unbuffered, so that a call is either handed over or hung up
	x.done = func(m *message, err error) {
		if err == nil {
			err = c.answered(m)
		}
		go func() {
			select {
			case outcome <- err:
				if err == nil {
					return
				}
			case <-ctx.Done():
			}
			_ = c.HangUp(r.fleet.life) // nobody is left to tell
		}()
	}
	x.start()
	select {
	case err = <-outcome:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (r *Radio) contactHeader() string {
	return "Contact: <" + r.Contact() + ">" + featureTags + "\r\n"
}

// addCall needs the lock.
func (r *Radio) addCall(id, group string, began time.Time) (*Call, error) {
	if len(r.calls) >= maxCalls {
		return nil, fmt.Errorf("the radio is in %d calls", maxCalls)
	}
	if err := r.fleet.network.join(r); err != nil {
		return nil, err
	}
	c := &Call{Radio: r, Group: group, Began: began, id: id, ssrc: rand.Uint32(), ended: make(chan struct{}), version: 1}
	r.calls = append(r.calls, c)
	return c, nil
}

// end needs the lock.
func (c *Call) end() {
	r := c.Radio
	if at := slices.Index(r.calls, c); at >= 0 {
		r.calls = slices.Delete(r.calls, at, at+1)
		r.fleet.network.leave(r)
		close(c.ended)
	}
}

// Ended is closed when the call is over for this radio.
func (c *Call) Ended() <-chan struct{} { return c.ended }

// In gives the radio's newest call of a group that has been answered, or nil.
func (r *Radio) In(group string) *Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range slices.Backward(r.calls) {
		if c.Group == group && c.target != "" {
			return c
		}
	}
	return nil
}

// Media gives the server's addresses for the call.
func (c *Call) Media() (audio, floor netip.AddrPort) {
	c.Radio.mu.Lock()
	defer c.Radio.mu.Unlock()
	return c.remote.Audio.Addr, c.remote.Floor.Addr
}

// describe completes a description of the radio's. It needs the lock.
func (c *Call) describe(s sdp.Session) []byte {
	r := c.Radio
	s.ID, s.Version, s.Audio.SSRC = uint64(c.ssrc), c.version, c.ssrc
	s.Audio.Addr, s.Floor.Addr = netip.AddrPortFrom(r.ip, r.audio.port()), netip.AddrPortFrom(r.ip, r.floor.port())
	if own := r.fleet.config.Audio; own != nil {
		s.Audio.Addr = own(r)
	}
	return s.Marshal()
}

// enterDialog takes the dialog from the server's INVITE or 200. It needs the lock.
func (c *Call) enterDialog(m *message, peer []byte) {
	c.peer, c.target = string(peer), string(between(m.header("contact"), "<", ">"))
	var hops []string
	for name, value := range m.headers() {
		if is(name, "record-route", 0) {
			hops = append(hops, strings.Split(string(value), ",")...)
		}
	}
	if m.status != 0 {
		slices.Reverse(hops)
	}
	for _, hop := range hops {
		c.route += "Route: " + hop + "\r\n"
	}
}

func (c *Call) answered(m *message) error {
	r := c.Radio
	answer, err := sdp.Parse(description(m.body))
	r.mu.Lock()
	defer r.mu.Unlock()
	c.enterDialog(m, m.to)
	c.ack = appendBody(append(r.appendRequest(nil, "ACK", c.target, c.peer, c.id, m.serial), c.route...), "", nil)
	r.send(c.ack)
	if err != nil {
		return fmt.Errorf("the server's answer: %w", err)
	}
	if c.remote = answer; answer.Floor.Granted {
		c.floor.grant(m.arrived)
	}
	c.openPorts()
	return nil
}

// callOf needs the lock.
func (r *Radio) callOf(m *message) *Call {
	for _, c := range r.calls {
		if c.id == string(m.callID) {
			return c
		}
	}
	return nil
}

func (r *Radio) acknowledgeAgain(m *message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.callOf(m); c != nil && c.ack != nil {
		r.send(c.ack)
	}
}

// onInvite agrees at once to whatever is offered. With no provisional response the server repeats its request until
// it has the answer, so the radio need not repeat that.
func (r *Radio) onInvite(m *message, d datagram) {
	offer, unusable := sdp.Parse(description(m.body))
	r.mu.Lock()
	c, repeated, status := r.callOf(m), r.hasSeen(m), "200 OK"
	fresh := c == nil
	var answer []byte
	switch {
	case fresh && (repeated || m.inDialog()):
		status = "481 Call/Transaction Does Not Exist"
	case !fresh && len(m.body) == 0: // a refresh
	case unusable != nil || offer.Audio.Secure:
		status = "488 Not Acceptable Here"
	case fresh:
		var err error
		if c, err = r.addCall(string(m.callID), Message{Body: m.body}.Group(), m.arrived); err != nil {
			r.fleet.dropped.Add(1)
			status = "486 Busy Here"
			break
		}
		c.enterDialog(m, m.header("from"))
		fallthrough
	default:
		c.opened = c.opened && offer.Audio.Addr == c.remote.Audio.Addr
		c.remote = offer
		answer = c.describe(sdp.Session{
			Audio: sdp.Audio{PayloadType: offer.Audio.PayloadType, OctetAligned: offer.Audio.OctetAligned, ModeSet: offer.Audio.ModeSet},
			Lines: offer.Lines,
		})
	}
	r.mu.Unlock()
	r.respond(m, d, status, r.contactHeader(), answer)
	if note := r.fleet.onInvite.Load(); !repeated && answer != nil && note != nil && *note != nil {
		(*note)(r, Message{m.arrived, m.header("content-type"), m.body})
	}
	if note := r.fleet.onCall.Load(); fresh && answer != nil && note != nil && *note != nil {
		(*note)(c)
	}
}

func (r *Radio) onAck(m *message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.callOf(m); c != nil {
		c.openPorts()
	}
}

func (r *Radio) onBye(m *message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.callOf(m); c != nil {
		c.end()
	}
}

// HangUp leaves the call, unless it is over.
func (c *Call) HangUp(ctx context.Context) error {
	r := c.Radio
	r.mu.Lock()
	x := &exchange{radio: r, ctx: ctx, method: "BYE", uri: c.target, to: c.peer, callID: c.id, headers: c.route}
	standing := c.target != "" && slices.Contains(r.calls, c)
	c.end()
	if r.mu.Unlock(); !standing {
		return nil
	}
	return wait(ctx, func(done func(error)) {
		x.done = func(_ *message, err error) {
			if refusal, ok := errors.AsType[Refusal](err); ok && refusal.Status == 481 { // it crossed the server's
				err = nil
			}
			done(err)
		}
		x.start()
	})
}

// callFrom finds the call of a media packet. That may overtake the description which names its source. It needs the lock.
func (r *Radio) callFrom(source netip.AddrPort) *Call {
	for _, c := range slices.Backward(r.calls) {
		if c.remote.Audio.Addr == source || c.remote.Floor.Addr == source {
			return c
		}
	}
	if len(r.calls) == 0 {
		return nil
	}
	return r.calls[len(r.calls)-1]
}
