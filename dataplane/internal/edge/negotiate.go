package edge

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdes"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

const offeredPayloadType = 96

// readSDP refuses a description that no call could be had with. It is nil if there is none.
func readSDP(parts body.Parts) (*sdp.Session, *refusal) {
	data := parts.Find(body.TypeSDP)
	if data == nil {
		return nil, nil
	}
	session, err := sdp.Parse(data)
	switch {
	case errors.Is(err, sdp.ErrNoSpeech):
		return nil, refuse(sip.StatusNotAcceptableHere, "AMR-WB speech is not offered")
	case err != nil:
		return nil, malformed(err)
	}
	return &session, nil
}

// terms are what the server brings to a negotiation.
type terms struct {
	audio, floor         netip.AddrPort // no floor: the call has no floor control
	queueing             bool
	member               directory.Member
	audioKeys, floorKeys *sdes.Stream
}

func (t terms) offer(octetAligned bool) sdp.Session {
	offer := sdp.Session{Audio: sdp.Audio{Addr: t.audio, PayloadType: offeredPayloadType, OctetAligned: octetAligned}}
	if t.floor.IsValid() {
		offer.Floor = sdp.Floor{Addr: t.floor, Queueing: t.queueing, HasPriority: !t.member.ReceiveOnly, Priority: t.member.Priority}
	}
	return offer
}

// answer keeps the offer's payload type and packing, and has no floor parameter that the offer lacks (TS 24.380 14).
func (t terms) answer(offer sdp.Session) sdp.Session {
	answer := sdp.Session{Lines: offer.Lines, Audio: sdp.Audio{
		Addr: t.audio, PayloadType: offer.Audio.PayloadType, OctetAligned: offer.Audio.OctetAligned,
		ModeSet: offer.Audio.ModeSet, Direction: offer.Audio.Direction.Reverse(),
		Secure: offer.Audio.Secure, EndToEnd: offer.Audio.EndToEnd, Keys: t.audioKeys.Answer(),
	}}
	if offer.Floor.Addr.IsValid() {
		answer.Floor = sdp.Floor{
			Addr: t.floor, Queueing: offer.Floor.Queueing && t.queueing,
			HasPriority: offer.Floor.HasPriority && !t.member.ReceiveOnly, Priority: min(offer.Floor.Priority, t.member.Priority),
			Keys: t.floorKeys.Answer(),
		}
	}
	return answer
}

// reoffer repeats the description in force, at the leg's present addresses and without what held only for one answer.
func (t terms) reoffer(local sdp.Session) sdp.Session {
	local.Audio.Addr, local.Audio.Keys = t.audio, t.audioKeys.Offer()
	if local.Floor.Addr.IsValid() {
		local.Floor.Addr, local.Floor.Keys = t.floor, t.floorKeys.Offer()
	}
	local.Floor.ImplicitRequest, local.Floor.Granted = false, false
	return local
}

// Session timers (RFC 4028).
const (
	sessionInterval    = 30 * time.Minute
	minSessionInterval = 90 * time.Second
	// A radio that answers with less than the minimum is held to what it said, down to this.
	shortestInterval = 2 * time.Second
)

// requestedTimer settles the session timer that a radio's INVITE or UPDATE asks for.
func requestedTimer(req signalling.Headers) (device.SessionTimer, *refusal) {
	supported := signalling.Lists(req, "supported", "timer") || signalling.Lists(req, "require", "timer")
	least, _ := signalling.Cut(signalling.Header(req, "min-se"), "")
	leastSeconds, _ := signalling.Seconds(least) // unreadable counts as absent
	timer := device.SessionTimer{Interval: max(sessionInterval, time.Duration(leastSeconds)*time.Second)}
	text, refresher := signalling.Cut(signalling.Header(req, "session-expires"), "refresher")
	timer.RadioRefreshes = supported && refresher != "uas"
	if text == "" {
		return timer, nil
	}
	seconds, err := signalling.Seconds(text)
	if err != nil {
		return timer, malformed(fmt.Errorf("the Session-Expires: %w", err))
	}
	asked := time.Duration(seconds) * time.Second
	if asked < minSessionInterval && supported {
		return timer, refuse(422, "the session interval is too short", sip.NewHeader("Min-SE", wholeSeconds(minSessionInterval)))
	}
	timer.Interval = min(timer.Interval, max(asked, minSessionInterval))
	return timer, nil
}

// answeredTimer reads the session timer in a radio's 200. If it has none, the server refreshes, to learn that it lives.
func answeredTimer(res signalling.Headers, offered time.Duration) device.SessionTimer {
	text, refresher := signalling.Cut(signalling.Header(res, "session-expires"), "refresher")
	seconds, err := signalling.Seconds(text)
	if err != nil {
		return device.SessionTimer{Interval: offered}
	}
	return device.SessionTimer{
		Interval: min(max(time.Duration(seconds)*time.Second, shortestInterval), offered), RadioRefreshes: refresher == "uas",
	}
}

// timerHeaders answer a radio's request.
func timerHeaders(timer device.SessionTimer) []sip.Header {
	if !timer.RadioRefreshes {
		return []sip.Header{sip.NewHeader("Session-Expires", wholeSeconds(timer.Interval)+";refresher=uas")}
	}
	return []sip.Header{sip.NewHeader("Session-Expires", wholeSeconds(timer.Interval)+";refresher=uac"), sip.NewHeader("Require", "timer")}
}

// timerDue is when the server refreshes the session or, if that is the radio's job, gives up on it.
func timerDue(timer device.SessionTimer) time.Time {
	if timer.RadioRefreshes {
		return timer.Refreshed.Add(timer.Interval - min(32*time.Second, timer.Interval/3))
	}
	return timer.Refreshed.Add(timer.Interval / 2)
}

// wholeSeconds is never less than 1, for 0 would end what it describes.
func wholeSeconds(d time.Duration) string {
	return strconv.FormatInt(int64(max(d.Round(time.Second), time.Second)/time.Second), 10)
}
