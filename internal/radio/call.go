package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const (
	warningProceeded = 111
	warningChatGroup = 118
	warningTooMany   = 122
	warningJoined    = 123
)

// startedHow has the words for the warnings of a 200.
var startedHow = map[int]string{warningProceeded: "without-all-required", warningTooMany: "not-all-invited", warningJoined: "joined"}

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

// Call is the radio's part in one group call or private call.
type Call struct {
	radio   *Radio
	private bool
	target  atomic.Pointer[string] // the group or the other user, which the server's answer may name
	since   time.Time
	media   *media
	life    context.Context
	stop    context.CancelCauseFunc

	// The radio's lock guards the rest.
	dialog     *dialog
	state      callState
	outgoing   bool
	joined     bool
	chat       bool
	broadcast  bool
	invitation incoming
	local      sdp.Session
	warnings   []Warning
	level      Level
	priority   string                  // Resource-Priority
	asked      body.Info               // by our last INVITE that was accepted
	duplex     bool                    // our side has no floor control
	progress   int                     // the last provisional status that made an event
	giveUp     context.CancelCauseFunc // cancels our INVITE
	offering   bool                    // our re-INVITE is in progress
	accepted   *pending                // our 200 to their INVITE, until its ACK
	settled    signal                  // either of those two has ended
	timer      sessionTimer
}

// newCall opens a call's sockets. The radio must be locked.
func (r *Radio) newCall(d *dialog, target string, private bool) (*Call, error) {
	if r.life.Err() != nil {
		return nil, ErrClosed
	}
	if len(r.calls) >= MaxCalls {
		return nil, fmt.Errorf("the radio is in %d calls, which is its limit", MaxCalls)
	}
	c := &Call{radio: r, private: private, since: time.Now(), dialog: d}
	c.target.Store(&target)
	var err error
	if c.media, err = newMedia(c); err != nil {
		return nil, err
	}
	c.life, c.stop = context.WithCancelCause(r.life)
	r.calls[d.callID] = c
	return c, nil
}

// takeAnswer takes and acknowledges the 2xx response to our INVITE or re-INVITE.
func (c *Call) takeAnswer(x *exchange, asked body.Info) error {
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
	if c.state == calling {
		c.learnTarget(b.info)
	}
	c.asked, c.level = asked, c.level.after(asked).after(b.info)
	c.priority = cmp.Or(value(x.Response, "Resource-Priority"), value(x.tx.Origin(), "Resource-Priority"), c.priority)
	c.radio.note(c.radio.cfg.ID, c.Target(), asked)
	return nil
}

// learnTarget takes the server's word for whom it has called, or else the settings' if the radio named nobody.
func (c *Call) learnTarget(answer body.Info) {
	target := cmp.Or(targetOf(answer), c.Target())
	if c.private {
		target = cmp.Or(target, c.radio.settings.PrivateCallTo, c.radio.settings.AlertTarget)
	}
	c.target.Store(&target)
}

func (c *Call) useAnswer(b bodies) error {
	answer, err := c.radio.readSDP(b.Find(body.TypeSDP))
	if err == nil {
		c.media.setRemote(answer, c.local.Audio.PayloadType, answer.Floor.Granted && c.local.Floor.ImplicitRequest)
	}
	return err
}

// noteRequest takes in what the server's INVITE or UPDATE says of the call.
func (c *Call) noteRequest(in incoming) {
	c.level, c.priority = c.level.after(in.info), cmp.Or(value(in.Request, "Resource-Priority"), c.priority)
	target, me := c.Target(), c.radio.cfg.ID
	if c.private && !strings.EqualFold(cmp.Or(in.info.OriginatedBy, in.info.CallingUserID), me) {
		target = me
	}
	c.radio.note(in.info.CallingUserID, target, in.info)
}

// noteCorrection takes in an INFO, which says what part of our request was not granted.
func (c *Call) noteCorrection(info body.Info) {
	c.level = c.level.after(info)
	if c.asked.Alert != body.Absent && info.Alert != c.asked.Alert {
		c.radio.note(c.radio.cfg.ID, c.Target(), body.Info{Alert: info.Alert, OriginatedBy: c.asked.OriginatedBy})
	}
}

// describe makes s our side of the session, at our addresses. The version rises only if something has changed.
func (c *Call) describe(s sdp.Session) {
	s.ID, s.Version = uint64(c.since.UnixMicro()), c.local.Version
	s.Audio.Addr, s.Floor.Addr = localAddr(c.media.audio), localAddr(c.media.floor)
	if c.duplex {
		s.Floor = sdp.Floor{}
	}
	if s.Audio != c.local.Audio || s.Floor != c.local.Floor || !slices.Equal(s.Lines, c.local.Lines) {
		s.Version++
	}
	c.local = s
}

func (c *Call) description() body.Part { return body.Part{Type: body.TypeSDP, Data: c.local.Marshal()} }

func (c *Call) info() body.Info {
	info := c.radio.infoFor(c.Group())
	switch info.SessionType, info.Broadcast = body.SessionPrearranged, c.broadcast; {
	case c.private:
		info.SessionType = body.SessionPrivate
	case c.chat:
		info.SessionType = body.SessionChat
	}
	return info
}

func (c *Call) start() {
	c.state = established
	var how line
	for _, w := range c.warnings {
		c.joined = c.joined || w.Code == warningJoined
		how.addIf(startedHow[w.Code] != "", startedHow[w.Code])
	}
	c.radio.log.add(Event{Kind: CallStarted, Call: c, Text: strings.Join(how, " ")})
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

// HangUp leaves the call, declines it if it is ringing, or gives up calling. It does nothing to a call that has ended.
func (c *Call) HangUp(ctx context.Context) error {
	r := c.radio
	r.mu.Lock()
	if c.state == ringing {
		c.invitation.decline()
		c.end("declined")
	}
	waiting, stop := within(ctx, c.life)
	defer stop()
	if c.state == calling {
		c.giveUp(ErrCallEnded)
		r.mu.Unlock()
		<-waiting.Done()
		return context.Cause(ctx)
	}
	for c.state == answered && waiting.Err() == nil { // BYE may not overtake the ACK (RFC 3261 section 15).
		c.settled.wait(waiting, &r.mu)
	}
	over := c.state == ended
	r.mu.Unlock()
	if over {
		return nil
	}
	if err := c.bye(ctx, "hung up"); err != nil {
		return fmt.Errorf("hanging up on %s: %w", c.Target(), err)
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
