package radio

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// pending is a 2xx response to an INVITE, which is repeated until its ACK comes (RFC 3261 13.3.1.4).
type pending struct {
	cseq  uint32
	offer bool // the INVITE had none, so the ACK brings the answer
}

func (r *Radio) serveInvite(in incoming) {
	d := dialogFrom(in.Request)
	if r.calls[d.callID] != nil {
		in.reply(sip.StatusLoopDetected)
		return
	}
	in.To().Params.Add("tag", d.localTag) // Every response copies it.
	offer, err := r.readSDP(in.Find(body.TypeSDP))
	if err != nil {
		in.reject(sip.StatusNotAcceptableHere, err)
		return
	}
	if r.cfg.Answer == Decline {
		in.decline()
		r.log.add(in.event(Invited, nil))
		return
	}
	target, private := in.info.CallingGroupID, in.info.SessionType == body.SessionPrivate
	if private {
		target = in.info.CallingUserID
	}
	c, err := r.newCall(d, target, private)
	if err != nil {
		in.reject(sip.StatusBusyHere, err)
		return
	}
	c.state, c.invitation = ringing, in
	c.chat, c.broadcast = in.info.SessionType == body.SessionChat, in.info.Broadcast
	c.noteRequest(in)
	c.useOffer(offer)
	r.log.add(in.event(Invited, c))
	if c.rings() {
		in.reply(sip.StatusRinging)
	} else {
		c.answer()
	}
}

func (in incoming) decline() {
	in.reply(sip.StatusTemporarilyUnavailable, in.radio.warning("110 user declined the call invitation"))
}

// Answer accepts a call that is ringing.
func (c *Call) Answer() error {
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	if c.state != ringing {
		return errors.New("the call is not ringing")
	}
	c.answer()
	return nil
}

func (c *Call) answer() {
	c.state = answered
	c.accept(c.invitation)
}

// useOffer agrees to whatever the server offers.
func (c *Call) useOffer(offer sdp.Session) {
	audio, floor := offer.Audio, offer.Floor
	c.media.setRemote(offer, audio.PayloadType, false)
	c.describe(sdp.Session{
		Audio: sdp.Audio{
			PayloadType: audio.PayloadType, OctetAligned: audio.OctetAligned, ModeSet: audio.ModeSet,
			Direction: audio.Direction.Reverse(), Secure: audio.Secure, Keys: c.media.audioKeys.Answer(),
		},
		Floor: sdp.Floor{Queueing: floor.Queueing, HasPriority: floor.HasPriority, Priority: floor.Priority, Keys: c.media.floorKeys.Answer()},
		Lines: offer.Lines,
	})
}

// accept answers an INVITE or UPDATE with 200.
func (c *Call) accept(in incoming) {
	offered := in.Find(body.TypeSDP) != nil
	answer := content{headers: append(c.timeFromRequest(in.Request), header{"Allow", allowed})}
	if offered || in.IsInvite() {
		answer.parts = []body.Part{c.description()}
	}
	res := in.response(sip.StatusOK, answer)
	in.respond(res)
	if in.IsInvite() {
		c.accepted = &pending{cseq: in.CSeq().SeqNo, offer: !offered}
		go c.repeat(in, res, c.accepted)
	} else if offered {
		c.media.open()
	}
}

func (c *Call) repeat(in incoming, res *sip.Response, p *pending) {
	deadline := time.Now().Add(sip.Timer_H)
	for interval := sip.T1; pause(c.life, interval) == nil; interval = min(2*interval, sip.T2) {
		c.radio.mu.Lock()
		acknowledged := c.accepted != p
		c.radio.mu.Unlock()
		if acknowledged {
			return
		}
		if time.Now().After(deadline) {
			c.abandon("the server did not acknowledge the answer")
			return
		}
		in.respond(res)
	}
}

// abandon ends a call that has failed. The BYE is a courtesy, so its fate does not matter.
func (c *Call) abandon(why string) {
	if c.life.Err() == nil {
		_ = c.bye(c.radio.life, why)
	}
}

func (c *Call) serveAck(in incoming) {
	p := c.accepted
	if p == nil || p.cseq != in.CSeq().SeqNo || !c.dialog.holds(in.Request) {
		return
	}
	if p.offer {
		if err := c.useAnswer(in.bodies); err != nil {
			go c.abandon("the server's answer: " + err.Error())
		}
	}
	c.confirmed()
}

func (c *Call) confirmed() {
	c.accepted = nil
	c.settled.raise()
	if c.state == answered {
		c.start()
	}
	c.media.open()
}

// AwaitAck waits until the server has acknowledged the radio's answers to its INVITEs, or the call has ended.
func (c *Call) AwaitAck(ctx context.Context) error {
	waiting, stop := within(ctx, c.life)
	defer stop()
	c.radio.mu.Lock()
	defer c.radio.mu.Unlock()
	for c.accepted != nil && waiting.Err() == nil {
		c.settled.wait(waiting, &c.radio.mu)
	}
	return context.Cause(ctx)
}

// serve handles a request that has the call's Call-ID.
func (c *Call) serve(in incoming) {
	switch {
	case in.IsCancel():
		in.reply(sip.StatusOK)
		if c.state == ringing {
			c.invitation.reply(sip.StatusRequestTerminated)
			c.end("cancelled by the server")
		}
		return
	case c.state == calling && in.Method != sip.BYE:
		// It overtook the 200 that makes the dialog.
		in.reply(sip.StatusInternalServerError, header{"Retry-After", "1"})
		return
	case c.state != calling && !c.dialog.holds(in.Request):
		in.reply(sip.StatusCallTransactionDoesNotExists)
		return
	case in.CSeq().SeqNo < c.dialog.remoteCSeq:
		in.reject(sip.StatusInternalServerError, errors.New("its CSeq is lower than an earlier request's"))
		return
	}
	c.dialog.remoteCSeq = in.CSeq().SeqNo
	switch in.Method {
	case sip.BYE:
		in.reply(sip.StatusOK)
		if c.state == ringing {
			c.invitation.reply(sip.StatusRequestTerminated)
		}
		c.end(cmp.Or(value(in.Request, "Reason"), "released by the server"))
	case sip.INFO:
		in.reply(sip.StatusOK)
		c.noteCorrection(in.info)
		c.radio.log.add(in.event(CallInfo, c))
	default:
		c.serveModification(in)
	}
}

// serveModification handles a re-INVITE or an UPDATE.
func (c *Call) serveModification(in incoming) {
	data := in.Find(body.TypeSDP)
	if c.state == ringing || c.offering && (in.IsInvite() || data != nil) {
		in.reply(sip.StatusRequestPending)
		return
	}
	if data != nil {
		offer, err := c.radio.readSDP(data)
		if err != nil {
			in.reject(sip.StatusNotAcceptableHere, err)
			return
		}
		c.useOffer(offer)
	}
	if c.accepted != nil && in.IsInvite() { // The server has our last 200, so its ACK was lost.
		c.confirmed()
	}
	c.dialog.retarget(in.Request)
	c.noteRequest(in)
	c.accept(in)
	if in.IsInvite() {
		c.radio.log.add(in.event(Reinvited, c))
	}
}
