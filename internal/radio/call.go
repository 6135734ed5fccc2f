package radio

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const warningJoined = 123 // "MCPTT session already exists"

// ErrCallEnded is the error of whatever was in progress when a call ended.
var ErrCallEnded = errors.New("the call has ended")

type callState uint8

const (
	calling  callState = iota // our INVITE awaits its answer
	ringing                   // theirs does
	answered                  // our 200 awaits its ACK
	established
	ended
)

// Call is the radio's part in one group call.
type Call struct {
	radio *Radio
	group string
	since time.Time
	media *media
	life  context.Context
	stop  context.CancelCauseFunc

	// The radio's lock guards the rest.
	dialog     *dialog
	state      callState
	outgoing   bool
	joined     bool
	invitation incoming
	local      sdp.Session
	warnings   []Warning
	emergency  bool
	offering   bool     // our re-INVITE is in progress
	accepted   *pending // our 200 to their INVITE, until its ACK
	settled    signal   // either of those two has ended
	timer      sessionTimer
}

// newCall opens a call's sockets. The radio must be locked.
func (r *Radio) newCall(d *dialog, group string) (*Call, error) {
	if r.life.Err() != nil {
		return nil, ErrClosed
	}
	if len(r.calls) >= MaxCalls {
		return nil, fmt.Errorf("the radio is in %d calls, which is its limit", MaxCalls)
	}
	c := &Call{radio: r, group: group, since: time.Now(), dialog: d}
	var err error
	if c.media, err = newMedia(c); err != nil {
		return nil, err
	}
	c.life, c.stop = context.WithCancelCause(r.life)
	r.calls[d.callID] = c
	return c, nil
}

// takeAnswer takes and acknowledges the 2xx response to our INVITE or re-INVITE.
func (c *Call) takeAnswer(x *exchange) error {
	x.acknowledge()
	c.dialog.confirm(x.Response)
	c.warnings = warningsOf(x.Response)
	c.timeFromResponse(x.Response)
	b, err := bodiesOf(x.Response)
	if err == nil {
		err = c.useAnswer(b)
	}
	if err != nil {
		return fmt.Errorf("the server's answer: %w", err)
	}
	c.noteEmergency(b.info)
	return nil
}

func (c *Call) useAnswer(b bodies) error {
	answer, err := sdp.Parse(b.Find(body.TypeSDP))
	if err == nil {
		c.media.setRemote(answer, c.local.Audio.PayloadType, answer.Floor.Granted && c.local.Floor.ImplicitRequest)
	}
	return err
}

func (c *Call) noteEmergency(info body.Info) {
	if info.Emergency != body.Absent {
		c.emergency = info.Emergency == body.True
	}
}

// describe makes s our side of the session, at our addresses. The version rises only if something has changed.
func (c *Call) describe(s sdp.Session) {
	s.ID, s.Version = uint64(c.since.UnixMicro()), c.local.Version
	s.Audio.Addr, s.Floor.Addr = localAddr(c.media.audio), localAddr(c.media.floor)
	if s.Audio != c.local.Audio || s.Floor != c.local.Floor || !slices.Equal(s.Lines, c.local.Lines) {
		s.Version++
	}
	c.local = s
}

func (c *Call) description() body.Part { return body.Part{Type: body.TypeSDP, Data: c.local.Marshal()} }

func (c *Call) info() body.Info {
	info := c.radio.infoFor(c.group)
	info.SessionType = body.SessionPrearranged
	return info
}

func (c *Call) start() {
	c.state = established
	e := Event{Kind: CallStarted, Call: c}
	if c.joined = slices.ContainsFunc(c.warnings, func(w Warning) bool { return w.Code == warningJoined }); c.joined {
		e.Text = "joined"
	}
	c.radio.log.add(e)
}

// end frees the call, once. A call that never got an answer leaves no event: its caller gets an error.
func (c *Call) end(why string) {
	if c.state == ended {
		return
	}
	announced := c.state != calling
	c.state = ended
	delete(c.radio.calls, c.dialog.callID)
	c.timer.stop()
	c.stop(ErrCallEnded)
	c.media.close()
	if announced {
		c.radio.log.add(Event{Kind: CallEnded, Call: c, Text: why})
	}
}

func (c *Call) endLocking(why string) {
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	c.end(why)
}

// HangUp leaves the call, or declines it if it is ringing. It does nothing to a call that has ended.
func (c *Call) HangUp(ctx context.Context) error {
	r := c.radio
	r.mu.Lock()
	if c.state == ringing {
		c.invitation.decline()
		c.end("declined")
	}
	waiting, stop := within(ctx, c.life)
	defer stop()
	for c.state == answered && waiting.Err() == nil { // BYE may not overtake the ACK (RFC 3261 section 15).
		c.settled.wait(waiting, &r.mu)
	}
	over := c.state == ended
	r.mu.Unlock()
	if over {
		return nil
	}
	if err := c.bye(ctx, "hung up"); err != nil {
		return fmt.Errorf("hanging up on %s: %w", c.group, err)
	}
	return nil
}

func (c *Call) bye(ctx context.Context, why string) error {
	c.endLocking(why)
	_, err := c.radio.send(ctx, c.dialog, sip.BYE, content{})
	if statusOf(err) == sip.StatusCallTransactionDoesNotExists { // It crossed the server's own.
		return nil
	}
	return err
}

func statusOf(err error) int {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Status
	}
	return 0
}

// Group is the ID of the group.
func (c *Call) Group() string { return c.group }

// Done is closed when the call has ended.
func (c *Call) Done() <-chan struct{} { return c.life.Done() }

// Status is a call as the radio knows it at one moment.
type Status struct {
	Joined    bool        // the radio called, and the group's call was already going on
	Emergency bool        // by what the radio asked for and what the server last signalled
	Warnings  []Warning   // of the last 2xx response to an INVITE
	Session   string      // the session identity: the server's Contact
	Remote    sdp.Session // the server's offer or answer
	HasFloor  bool
}

// Status tells how the call stands.
func (c *Call) Status() Status {
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	c.media.mu.Lock()
	defer c.media.mu.Unlock()
	return Status{
		Joined: c.joined, Emergency: c.emergency, Warnings: c.warnings, Session: c.dialog.target.String(),
		Remote: c.media.remote, HasFloor: c.media.grant != nil,
	}
}
