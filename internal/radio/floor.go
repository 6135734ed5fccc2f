package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The timers T100, T101 and T104 and their counters (TS 24.380 11.1.1).
const (
	floorInterval = time.Second
	floorTries    = 3
)

// The ways not to have the floor.
var (
	ErrNoFloorControl = errors.New("the call has no floor control")
	ErrNoFloor        = errors.New("the radio does not have the floor")
	ErrRevoked        = errors.New("the server took the floor away")
)

// Denied is the error for a floor request that the server denied.
type Denied struct{ Cause mcpt.Cause }

var denials = map[mcpt.Cause]string{
	mcpt.DenyAnotherHasPermission: "somebody else is talking",
	mcpt.DenyOnlyParticipant:      "nobody else is in the call",
	mcpt.DenyRetryAfter:           "it is too soon to ask again",
	mcpt.DenyReceiveOnly:          "this user may only listen",
	mcpt.DenyQueueFull:            "the queue is full",
}

func (e *Denied) Error() string {
	return fmt.Sprintf("floor denied: %s (cause %d)", cmp.Or(denials[e.Cause], "the server cannot grant it"), e.Cause)
}

// grant is one spell of holding the floor.
type grant struct {
	since time.Time
	over  context.Context
	end   context.CancelCauseFunc
}

// RequestFloor asks for the floor at the negotiated priority, and gives the server's first answer: Granted, Deny or
// QueuePositionInfo.
func (c *Call) RequestFloor(ctx context.Context) (mcpt.Message, error) {
	if floor := c.Status().Remote.Floor; floor.HasPriority {
		return c.RequestFloorAt(ctx, floor.Priority)
	}
	return c.request(ctx, mcpt.Message{Type: mcpt.Request})
}

// RequestFloorAt is RequestFloor with any priority.
func (c *Call) RequestFloorAt(ctx context.Context, priority uint8) (mcpt.Message, error) {
	return c.request(ctx, mcpt.Message{Type: mcpt.Request, Has: mcpt.HasPriority, Priority: priority})
}

func (c *Call) request(ctx context.Context, request mcpt.Message) (mcpt.Message, error) {
	request.Has |= mcpt.HasIndicator
	request.Indicator = [...]mcpt.Indicator{mcpt.Normal, mcpt.ImminentPeril, mcpt.Emergency}[c.Status().Level]
	c.media.requested()
	return c.ask(ctx, request, Floor(mcpt.Granted, mcpt.Deny, mcpt.QueuePositionInfo))
}

// AwaitFloor waits for the outcome of the last request, implicit or queued: nil once the radio has the floor, or else
// a *Denied, ErrRevoked or ErrNoFloor.
func (c *Call) AwaitFloor(ctx context.Context) error {
	m := c.media
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.grant == nil {
		if err := cmp.Or(m.denial, context.Cause(ctx)); err != nil {
			return err
		}
		m.changed.wait(ctx, &m.mu)
	}
	return nil
}

// TakeFloor asks for the floor unless the radio has it, and waits for it, in the queue if need be. If ctx ends first
// it withdraws the request.
func (c *Call) TakeFloor(ctx context.Context) error {
	if c.Status().HasFloor {
		return nil
	}
	_, err := c.RequestFloor(ctx)
	if err == nil {
		err = c.AwaitFloor(ctx)
	}
	if err != nil && ctx.Err() != nil {
		c.media.letGo()
	}
	return err
}

// ReleaseFloor gives up the floor, or the place in the queue, and waits until the server has taken that in.
func (c *Call) ReleaseFloor(ctx context.Context) error {
	m := c.media
	m.mu.Lock()
	held := m.grant != nil
	m.lose(ErrNoFloor)
	m.mu.Unlock()
	// Only a holder can count on a change of the floor's state as an answer.
	_, err := c.ask(ctx, mcpt.Message{Type: mcpt.Release, AckWanted: !held}, Floor(mcpt.Idle, mcpt.Taken, mcpt.Ack))
	return err
}

// QueuePosition asks for the radio's place in the queue: 1 is next, and mcpt.NotQueued is none.
func (c *Call) QueuePosition(ctx context.Context) (uint8, error) {
	answer, err := c.ask(ctx, mcpt.Message{Type: mcpt.QueuePositionRequest}, Floor(mcpt.QueuePositionInfo))
	return answer.QueuePosition, err
}

// ask repeats a message until its answer comes.
func (c *Call) ask(ctx context.Context, question mcpt.Message, answers Match) (mcpt.Message, error) {
	ctx, stop := within(ctx, c.life)
	defer stop()
	m, mark := c.media, c.radio.log.mark()
	for range floorTries {
		m.mu.Lock()
		err := m.sendFloor(question)
		m.mu.Unlock()
		if err != nil {
			return mcpt.Message{}, err
		}
		try, cancel := context.WithTimeoutCause(ctx, floorInterval, ErrNoAnswer)
		answer, err := c.radio.log.wait(try, mark, answers.And(c.owns))
		cancel()
		if !errors.Is(err, ErrNoAnswer) {
			return answer.Floor, err
		}
	}
	return mcpt.Message{}, fmt.Errorf("floor %s: %w", question.Type, ErrNoAnswer)
}

func ack(of mcpt.Type) mcpt.Message {
	return mcpt.Message{Type: mcpt.Ack, Has: mcpt.HasSource | mcpt.HasAcked, Source: mcpt.SourceParticipant, Acked: of}
}

func (m *media) sendFloor(msg mcpt.Message) error {
	if !m.remote.Floor.Addr.IsValid() {
		return ErrNoFloorControl
	}
	msg.SSRC = cmp.Or(m.remote.Floor.FloorSSRC, m.floorSSRC)
	return m.write(m.floor, msg.Append(nil), m.remote.Floor.Addr)
}

func (m *media) receiveFloor(datagram []byte, at time.Time, onBearer bool) {
	for len(datagram) > 0 {
		msg, rest, err := mcpt.Decode(datagram)
		if err == nil {
			m.obey(msg, at, onBearer)
		} else if !errors.Is(err, mcpt.ErrNoMessage) {
			m.call.radio.fail(m.call, fmt.Errorf("floor control: %w", err))
		}
		datagram = rest
	}
}

// obey ignores a failure to send its replies, since the server repeats what goes unanswered.
func (m *media) obey(msg mcpt.Message, at time.Time, onBearer bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if onBearer && !m.heedsBearer(msg) || m.seen.floor(msg, onBearer) {
		return
	}
	event := Event{Kind: FloorMessage, Time: at, Call: m.call, Floor: msg}
	if onBearer {
		event.Text = viaBearer
	}
	defer m.call.radio.log.add(event)
	if msg.AckWanted {
		_ = m.sendFloor(ack(msg.Type))
	}
	switch msg.Type {
	case mcpt.Granted:
		m.gain(msg.AudioSSRC)
		m.answeredAt = time.Time{}
	case mcpt.Deny:
		m.lose(&Denied{msg.Cause})
	case mcpt.Revoke:
		if m.grant != nil {
			m.lose(ErrRevoked)
		}
		if !m.call.radio.cfg.IgnoreRevoke {
			_ = m.sendFloor(mcpt.Message{Type: mcpt.Release})
		}
	case mcpt.Taken, mcpt.Idle:
		behind := m.sequence.behind(msg)
		if m.grant == nil || msg.Indicator&mcpt.DualFloor != 0 { // With that bit, it is about the other talker.
			return
		}
		// A low number long after the grant is not a late message, but a server that counts afresh.
		overtaken := behind && at.Sub(m.grant.since) < formerGrace || at.Sub(m.answeredAt) < floorInterval
		if !overtaken {
			m.lose(ErrRevoked)
		}
	}
}

// floorSequence is the highest number of a Floor Taken or Floor Idle so far.
type floorSequence struct {
	known  bool
	number uint16
}

// behind reports whether this message or a later one has come, as from the server that the call has moved to, or else notes this one.
func (s *floorSequence) behind(msg mcpt.Message) bool {
	if msg.Has&mcpt.HasSequence == 0 {
		return false
	}
	if s.known && s.number-msg.Sequence < seenWindow {
		return true
	}
	*s = floorSequence{true, msg.Sequence}
	return false
}

// requested opens a request, so that the outcome of an earlier one is not taken for its own.
func (m *media) requested() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.call.life.Err() == nil {
		m.denial, m.asked = nil, true
	}
}

// letGo releases without waiting. If that is lost, the server's end-of-media timer frees the floor.
func (m *media) letGo() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lose(ErrNoFloor)
	_ = m.sendFloor(mcpt.Message{Type: mcpt.Release})
}

func (m *media) gain(ssrc uint32) {
	if m.call.life.Err() != nil {
		return
	}
	m.next.SSRC = cmp.Or(ssrc, m.next.SSRC)
	if m.grant == nil {
		m.grant = &grant{since: time.Now()}
		m.grant.over, m.grant.end = context.WithCancelCause(m.call.life)
	}
	m.denial = nil
	m.changed.raise()
}

func (m *media) lose(why error) {
	if m.grant != nil {
		m.grant.end(why)
	}
	m.grant, m.denial = nil, why
	m.changed.raise()
}
