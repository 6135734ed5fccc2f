package edge

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	conferenceEvent = "conference"
	// A NOTIFY lists at most so many users, and counts the rest. On UDP it has to fit one datagram.
	maxListed, maxListedOnUDP = 1000, 100
)

var (
	notInABroadcast = refuse(sip.StatusTemporarilyUnavailable, "105 subscription not allowed in a broadcast group call")
	notAParticipant = refuse(sip.StatusForbidden, "138 subscription of conference events not allowed")
)

// conferencePackage tells a participant of a group call who else is in it (RFC 4575).
func (e *Edge) conferencePackage() eventPackage {
	return eventPackage{
		judge: e.judgeConference,
		describe: func(r *radio, s *device.Subscription) body.Parts {
			if r.legs[device.Call(s.Subject)] == nil {
				return nil
			}
			e.flush() // its own leg may be that new
			return e.conferenceState(r, s, e.firstRosterOf(device.Call(s.Subject)))
		},
		missed: func(_ *radio, s *device.Subscription) { s.Told = 0 },
	}
}

func (e *Edge) judgeConference(req *request, sub *device.Subscription) *refusal {
	if sub.Subject != "" { // it ends when its radio leaves the call
		return nil
	}
	s := e.sessionNamed(req.Recipient.User)
	if group := e.directory.FindGroup(req.target()); s == nil && group != nil && !strings.HasPrefix(req.Recipient.User, sessionUser) {
		if s = e.sessions[device.Call(group.Key)]; s == nil && e.broadcastingTo(reachedBy(group)) {
			return notInABroadcast
		}
	}
	switch {
	case s == nil || s.Private.On:
		return noSuchCall
	case s.Broadcast != nil:
		return notInABroadcast
	case req.radio.legs[device.Call(s.Call)] == nil:
		return notAParticipant
	}
	sub.Subject = s.Call
	return nil
}

func (e *Edge) conferenceState(r *radio, s *device.Subscription, now *roster) body.Parts {
	limit, group := maxListed, e.groupID(device.Call(s.Subject).Group())
	if r.Binding.Flow.Transport == device.UDP {
		limit = maxListedOnUDP
	}
	s.Told, s.Version = now.hash, s.Version+1
	return body.Parts{
		body.Info{RequestURI: e.userID(r.User), CallingGroupID: group}.Part(),
		body.Conference{Group: group, Version: s.Version, Total: len(now.participants), Users: now.participants[:min(len(now.participants), limit)]}.Part(),
	}
}

// conferences are a radio's subscriptions to one call.
func (r *radio) conferences(name device.Call) (found []*device.Subscription) {
	for _, s := range r.Subscriptions {
		if s.Subject == string(name) && packageName(s) == conferenceEvent {
			found = append(found, s)
		}
	}
	return found
}

// endConferences ends a radio's subscriptions to the calls that it is no longer in.
func (e *Edge) endConferences(r *radio) {
	for _, s := range r.Subscriptions {
		if s.Subject != "" && packageName(s) == conferenceEvent && r.legs[device.Call(s.Subject)] == nil {
			e.terminate(r, s, "noresource")
		}
	}
}
