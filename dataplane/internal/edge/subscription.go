package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// Subscriptions of one device to one event package: with one subject, and in all. One more displaces the oldest, which a
// client that restarted has forgotten.
const maxAlike, maxSubscriptions = 4, 128

// eventPackage is one kind of subscription (RFC 6665).
type eventPackage struct {
	// judge checks a SUBSCRIBE, a refresh too, and notes in the subscription what it is about.
	judge func(*request, *device.Subscription) *refusal
	// describe gives the body of a NOTIFY that is about to be sent.
	describe func(*radio, *device.Subscription) body.Parts
	// answer, if set, sends the NOTIFY that follows a SUBSCRIBE, in its own time. Last says that the subscription is over.
	answer func(r *radio, s *device.Subscription, last bool)
	// missed, if set, is called when a NOTIFY has not arrived.
	missed func(*radio, *device.Subscription)
}

func packageName(s *device.Subscription) string {
	name, _ := signalling.Cut(s.Event, "")
	return name
}

// packageOf is the zero value for an event package that is not served.
func (e *Edge) packageOf(s *device.Subscription) eventPackage {
	switch packageName(s) {
	case presenceEvent:
		return e.presencePackage()
	case conferenceEvent:
		return e.conferencePackage()
	case documentsEvent:
		return e.documentsPackage()
	}
	return eventPackage{}
}

func (e *Edge) onSubscribe(req *request) *refusal {
	r, event := req.radio, signalling.Header(req, "event")
	// A SUBSCRIBE that is repeated as a new transaction keeps its dialog, and so our tag.
	for _, s := range r.Subscriptions {
		if s.Dialog.CallID == req.CallID().Value() && s.Dialog.RemoteTag == req.FromTag() {
			req.UseTag(s.Dialog.LocalTag)
			return e.renew(req, s)
		}
	}
	return e.renew(req, &device.Subscription{Dialog: req.Dialog(r.Binding.Contact), Event: event})
}

func (e *Edge) onResubscribe(req *request) *refusal {
	for _, s := range req.radio.Subscriptions {
		if s.Dialog.LocalTag == req.ToTag() && req.Method == sip.SUBSCRIBE {
			signalling.Retarget(&s.Dialog, req.Contact())
			return e.renew(req, s)
		}
	}
	return noSuchDialog
}

// renew starts, refreshes or ends a subscription. Each is answered with the state.
func (e *Edge) renew(req *request, s *device.Subscription) *refusal {
	r := req.radio
	lifetime, f := expiresOf(req, forever)
	if f != nil {
		return f
	}
	if p := e.packageOf(s); p.judge == nil {
		return badEvent
	} else if f := p.judge(req, s); f != nil {
		return f
	}
	req.Respond(sip.StatusOK, nil, expires(lifetime), e.subscriptionContact(r, s))
	e.unsubscribe(r, s)
	if lifetime == 0 {
		e.answerSubscribe(r, s, "terminated;reason=timeout", true)
		return nil
	}
	s.Expires = e.clock.Now().Add(time.Duration(lifetime) * time.Second)
	e.displace(r, maxAlike, func(other *device.Subscription) bool {
		return packageName(other) == packageName(s) && other.Subject == s.Subject
	})
	e.displace(r, maxSubscriptions, func(other *device.Subscription) bool { return packageName(other) == packageName(s) })
	r.Subscriptions = append(r.Subscriptions, s)
	e.devices.put(r.Device)
	e.watchSubscriptions(r)
	e.answerSubscribe(r, s, e.activeState(s), false)
	return nil
}

func (e *Edge) answerSubscribe(r *radio, s *device.Subscription, state string, last bool) {
	if answer := e.packageOf(s).answer; answer != nil {
		answer(r, s, last)
	} else {
		e.notify(r, s, state, "")
	}
}

// displace makes room for one more among a radio's subscriptions of a kind.
func (e *Edge) displace(r *radio, limit int, ofKind func(*device.Subscription) bool) {
	kind := slices.DeleteFunc(slices.Clone(r.Subscriptions), func(s *device.Subscription) bool { return !ofKind(s) })
	if len(kind) >= limit {
		e.unsubscribe(r, kind[0])
	}
}

// terminate ends a subscription from our side, for one of the reasons of RFC 6665 4.1.3.
func (e *Edge) terminate(r *radio, s *device.Subscription, reason string) {
	e.unsubscribe(r, s)
	e.notify(r, s, "terminated;reason="+reason, "")
}

func (e *Edge) unsubscribe(r *radio, s *device.Subscription) {
	r.Subscriptions = slices.DeleteFunc(slices.Clone(r.Subscriptions), func(other *device.Subscription) bool { return other == s })
	e.save(r)
}

// watchSubscriptions ends a radio's subscriptions as they expire.
func (e *Edge) watchSubscriptions(r *radio) {
	r.subscriptionExpiry.Stop()
	if len(r.Subscriptions) == 0 {
		return
	}
	first := slices.MinFunc(r.Subscriptions, func(a, b *device.Subscription) int { return a.Expires.Compare(b.Expires) })
	r.subscriptionExpiry = e.loop.After(e.clock.Until(first.Expires), func() {
		if slices.Contains(r.Subscriptions, first) {
			e.terminate(r, first, "timeout")
		}
		e.watchSubscriptions(r)
	})
}

func (e *Edge) activeState(s *device.Subscription) string {
	return "active;expires=" + wholeSeconds(e.clock.Until(s.Expires))
}

// notify sends a subscription its state. A NOTIFY of the user's own affiliations echoes pid.
func (e *Edge) notify(r *radio, s *device.Subscription, state, pid string) {
	var parts body.Parts
	switch describe := e.packageOf(s).describe; {
	case e.directory.User(r.User) == nil || describe == nil:
	case pid != "":
		parts = body.Parts{e.presenceOf(r.User, pid)}
	default:
		parts = describe(r, s)
	}
	e.notifyWith(r, s, state, parts)
}

func (e *Edge) notifyWith(r *radio, s *device.Subscription, state string, parts body.Parts) {
	e.notifyThen(r, s, state, parts, func(arrived bool) {
		if missed := e.packageOf(s).missed; !arrived && missed != nil {
			missed(r, s)
		}
	})
}

// notifyThen calls done with the outcome, unless the radio says that it has no such subscription.
func (e *Edge) notifyThen(r *radio, s *device.Subscription, state string, parts body.Parts, done func(arrived bool)) {
	out := signalling.Outgoing{Method: sip.NOTIFY, Dialog: &s.Dialog, Parts: parts, Headers: []sip.Header{
		sip.NewHeader("Event", s.Event), sip.NewHeader("Subscription-State", state), e.subscriptionContact(r, s),
	}}
	e.send(r, out, func(res *sip.Response) {
		if res.StatusCode == sip.StatusCallTransactionDoesNotExists {
			e.unsubscribe(r, s)
		} else {
			done(res.IsSuccess())
		}
	})
	e.save(r)
}

func (e *Edge) subscriptionContact(r *radio, s *device.Subscription) sip.Header {
	return sip.NewHeader("Contact", "<"+e.contactURI(r, &s.Dialog, "mcptt")+">")
}
