package load

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"
)

var (
	errLeftOut = errors.New("a member was not brought into the call")
	errSilence = errors.New("the radio heard nothing")
)

// conversation is one call of the model.
type conversation struct {
	*step
	group   Group
	counted bool
	began   time.Time
	caller  *Call
	spoken  []utterance

	latecomer *Radio // nil if there is none
	entering  sync.WaitGroup
	entered   time.Time // when it asked to, if the server agreed
}

// utterance is a packet of speech.
type utterance struct {
	by   *Radio
	sent time.Time
}

func (s *step) converse(ctx context.Context, g Group) {
	c := &conversation{step: s, group: g, counted: s.measuring.Load()}
	if c.counted {
		s.calls.Add(1)
	}
	first := rand.N(len(g.Members))
	if rand.Float64() < s.model.LateEntries {
		c.latecomer = g.Members[(first+1)%len(g.Members)]
	}
	whole := (c.latecomer == nil || c.affiliate(ctx)) && c.call(ctx, g.Members[first]) && c.talkInTurn(ctx)
	if c.entering.Wait(); whole {
		c.runOut(ctx)
	}
	if ctx.Err() != nil { // logging off clears up
		return
	}
	var leaving sync.WaitGroup
	for _, r := range g.Members {
		if left := r.In(g.ID); left != nil {
			leaving.Go(func() {
				s.timed(ctx, "hanging up", nil, func(ctx context.Context) (time.Duration, error) { return 0, left.HangUp(ctx) })
			})
		}
	}
	if leaving.Wait(); c.latecomer != nil && c.entered.IsZero() {
		c.affiliate(ctx, g.ID)
	}
}

func (c *conversation) affiliate(ctx context.Context, groups ...string) bool {
	return c.timed(ctx, "affiliating", nil, func(ctx context.Context) (time.Duration, error) { return 0, c.latecomer.Affiliate(ctx, groups...) })
}

func (c *conversation) call(ctx context.Context, from *Radio) bool {
	return c.timed(ctx, "calling", &c.endToEnd, func(ctx context.Context) (_ time.Duration, err error) {
		c.began = time.Now()
		if c.caller, err = from.Call(ctx, c.group.ID, CallOptions{Floor: true}); err != nil {
			return 0, err
		}
		granted, err := c.caller.AwaitFloor(ctx)
		return granted.Sub(c.began), err
	})
}

func (c *conversation) talkInTurn(ctx context.Context) bool {
	if c.latecomer != nil {
		c.entering.Go(func() {
			sleep(ctx, c.model.Burst/4+rand.N(c.model.Burst/4))
			if asked := time.Now(); c.affiliate(ctx, c.group.ID) {
				c.entered = asked
			}
		})
	}
	for n, talker := 1, c.caller; ; n++ {
		_, err := talker.talk(ctx, int(c.model.Burst/FrameTime), func(sent time.Time) { c.spoken = append(c.spoken, utterance{talker.Radio, sent}) })
		release := func(ctx context.Context) (time.Duration, error) { return 0, talker.ReleaseFloor(ctx) }
		if !c.check("talking", err) || !c.timed(ctx, "releasing the floor", nil, release) {
			return false
		}
		if sleep(ctx, c.model.Pause); n == c.model.Bursts || c.over.Load() {
			return true
		}
		if next := c.group.Members[rand.N(len(c.group.Members))].In(c.group.ID); next != nil {
			talker = next
		}
		if !c.timed(ctx, "asking for the floor", &c.access, talker.RequestFloor) {
			return false
		}
	}
}

// runOut waits for the server to end the call, and then judges what each member heard.
func (c *conversation) runOut(ctx context.Context) {
	var legs []*Call
	for _, r := range c.group.Members {
		if leg := r.In(c.group.ID); leg != nil {
			legs = append(legs, leg)
		} else {
			c.check("calling", errLeftOut)
		}
	}
	ending, cancel := context.WithTimeout(ctx, c.model.HangTime+patience)
	defer cancel()
	for _, leg := range legs {
		select {
		case <-leg.Ended():
		case <-ending.Done():
			c.check("the end of a silent call", ending.Err())
			return
		}
	}
	if c.counted {
		c.judge(legs)
	}
}

func (c *conversation) judge(legs []*Call) {
	var last time.Duration
	for _, leg := range legs {
		heard := leg.Heard()
		owed := c.owedTo(leg.Radio, heard)
		c.owed.Add(int64(owed))
		c.lost.Add(int64(max(0, owed-heard.Packets)))
		switch {
		case leg.Radio == c.latecomer:
			c.judgeEntry(leg, heard)
		case leg != c.caller && heard.Packets > 0:
			last = max(last, heard.First.Sub(c.began))
		}
	}
	if last > 0 {
		c.lastHears.Add(last)
	}
}

// owedTo counts the others' packets. A radio that was invited is owed them from the first that it heard.
func (c *conversation) owedTo(r *Radio, heard Heard) (owed int) {
	for _, u := range c.spoken {
		if u.by != r && (r == c.caller.Radio || !u.sent.Before(heard.FirstSent)) {
			owed++
		}
	}
	return owed
}

func (c *conversation) judgeEntry(leg *Call, heard Heard) {
	if c.entered.IsZero() || leg.Began.Before(c.entered) { // it never left, which has been counted
		return
	}
	if heard.Packets == 0 {
		c.check("entering late", errSilence)
		return
	}
	leg.Radio.mu.Lock()
	taken := leg.floor.taken
	leg.Radio.mu.Unlock()
	c.lateEntry.Add(heard.First.Sub(c.entered))
	c.lateShare.Add(heard.First.Sub(c.entered) - talkersWait(c.spoken, taken, heard.FirstSent))
}

// talkersWait is how long a latecomer was in the call before the talker sent the first packet that it heard. It counts
// as in the call once it has Floor Taken, but not before the last packet that it missed.
func talkersWait(spoken []utterance, taken, firstSent time.Time) time.Duration {
	in := taken
	for _, u := range spoken {
		if u.sent.Before(firstSent) && u.sent.After(in) {
			in = u.sent
		}
	}
	if taken.IsZero() {
		return 0
	}
	return max(0, firstSent.Sub(in))
}
