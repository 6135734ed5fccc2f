package edge

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// Which calls must be encrypted, and what becomes of a leg that is not.

const heardOnly = "the call must be encrypted, so this radio is heard but hears nobody"

func needs(what string) *refusal {
	return unacceptable(fmt.Sprintf("the call's security level requires %s", what))
}

// confidentialHop reports whether keys may go to the next hop, or come from it.
func (e *Edge) confidentialHop(flow device.Flow) bool { return flow.Secure() || e.vouchedFor(flow) }

func (e *Edge) vouchedFor(flow device.Flow) bool {
	return e.directory.System().Encryption.TrustProxyLinks && e.fromProxy(flow)
}

// confidential reports whether keys may go to a radio in a dialog. Beyond a proxy, only its Contact shows the way.
func (e *Edge) confidential(r *radio, d *device.Dialog) bool {
	flow := e.flowTo(r, d)
	proxied := !r.isVisitor() && (r.Binding.Proxied || e.directory.System().Trusts(flow.Remote.Addr()))
	return e.vouchedFor(flow) || flow.Secure() && (!proxied || namesTLS(r.Binding.Contact))
}

func namesTLS(contact string) bool {
	uri, transport := signalling.Cut(contact, "transport")
	return strings.HasPrefix(uri, "sips:") || transport == "tls" || transport == "wss"
}

// protected reports whether a call's level requires encryption. A broadcast is its own or else its session's.
func (e *Edge) protected(name device.Call, b *call.Broadcast) bool {
	if s := e.sessions[name]; s != nil {
		b = cmp.Or(s.Broadcast, b)
	}
	return e.directory.Protects(name.Group()) || b != nil && e.directory.Protects(b.Groups...)
}

// mustEncrypt is protected, less what an emergency waives.
func (e *Edge) mustEncrypt(l *leg) bool {
	settings := e.directory.System().Encryption
	if !settings.Required || settings.WaivedInEmergency && e.levelOf(l) > emergency.LevelNormal {
		return false
	}
	return e.protected(l.Call, l.broadcast) || e.directory.Protects(l.Via)
}

// lacks says what keeps a leg with this description from a call that must be encrypted, or is nil.
func (e *Edge) lacks(l *leg, remote sdp.Session) *refusal {
	switch stream := exposed(remote); {
	case !e.mustEncrypt(l):
	case !e.confidential(l.radio, &l.Dialog):
		return needs("SIP over TLS, and SRTP")
	case stream != "":
		return needs(stream)
	}
	return nil
}

// unfit says why a leg with this description cannot be in its call, or is nil.
func (e *Edge) unfit(l *leg, remote sdp.Session) *refusal {
	if keyed(remote) && !e.confidential(l.radio, &l.Dialog) { // our next offer would have them
		return keysNeedTLS
	}
	if f := e.lacks(l, remote); f != nil && e.ledger.Rank(l.radio.User, l.Group()) == emergency.LevelNormal {
		return f
	}
	if s := e.sessions[l.Call]; s != nil {
		return otherKind(s.EndToEnd, remote.Audio)
	}
	return nil
}

// vetCaller settles a first offer. Its refusal leaves the radio's other legs alone, and any emergency standing.
func (e *Edge) vetCaller(req *request, a *answer, l *leg) *refusal {
	if f := settleOffer(req.parts, a.offer, l.Leg, e.confidentialHop(req.Flow) && e.confidential(l.radio, &l.Dialog)); f != nil {
		return f
	}
	l.endToEnd = endToEndOf(a, l.Call.Private())
	return e.unfit(l, *a.offer)
}

// vetOrdinary refuses an INVITE that raises nothing, before it has changed anything.
func (e *Edge) vetOrdinary(req *request, a *answer, to attempt) *refusal {
	return e.vetCaller(req, a, &leg{Leg: &device.Leg{Call: to.name}, radio: req.radio, broadcast: to.broadcast})
}

// vetModification settles a re-INVITE or an UPDATE.
func (e *Edge) vetModification(req *request, a *answer, l *leg) *refusal {
	f := settleOffer(req.parts, a.offer, l.Leg, e.confidentialHop(req.Flow) && e.confidential(l.radio, &l.Dialog))
	if f == nil && a.offer != nil && a.envelope.differs(l.Remote) {
		e.passEnvelope(l, a.envelope)
	}
	return f
}

// enforce ends a leg that cannot be in its call, and reports whether it goes on.
func (e *Edge) enforce(l *leg) bool {
	if !l.Remote.Audio.Addr.IsValid() { // its offer is still being read
		return true
	}
	// A re-INVITE has its answer first, for it may be what has ended the emergency.
	if f := e.unfit(l, l.Remote); f != nil && (l.answering == nil || l.state == calling) {
		if l.answering != nil {
			l.answering.refused = f
		}
		e.endLeg(l, f.warning)
		return false
	}
	e.withhold(l)
	return true
}

// withhold keeps a call from a leg that is in it only for its user's emergency.
func (e *Edge) withhold(l *leg) {
	if l.media != nil {
		l.media.Withhold(e.lacks(l, l.Remote) != nil)
	}
}

// firstKeying is what an invitation asks for. There is none if the radio cannot do what the call needs.
func (e *Edge) firstKeying(l *leg) (k keying, invitable bool) {
	switch must := e.mustEncrypt(l); {
	case !e.confidential(l.radio, &l.Dialog):
		return noKeys, !must
	case must:
		return keysDemanded, true
	}
	return keysOffered, true
}

// nextKeying is for a radio that has refused an invitation's SDP: some know keys only under RTP/SAVP, and some not at all.
func (e *Edge) nextKeying(l *leg, res *sip.Response) (k keying, again bool) {
	switch offer := l.Local.Audio; {
	case res.StatusCode != sip.StatusNotAcceptableHere || l.state != invited || !offer.Keys.Keyed() || e.sessions[l.Call] == nil:
		return noKeys, false
	case !offer.Secure:
		return keysDemanded, e.confidential(l.radio, &l.Dialog)
	}
	return noKeys, !e.mustEncrypt(l)
}

// leaveOut tells the caller of a private call why the called radio is not invited.
func (e *Edge) leaveOut(r *radio, name device.Call) {
	e.log.Debug("a radio without TLS is left out of a call that must be encrypted", "device", r.ID(), "call", name)
	if name.Private() {
		e.tellProgress(progress{Call: name, Status: sip.StatusNotAcceptableHere, Warning: needs("SIP over TLS, which the called radio lacks").warning})
	}
}

// configureEncryption adds the radios that a group's new level concerns, and takes its call off the bearers.
func (e *Edge) configureEncryption(entries map[string]*directory.Entry, concerned radios) {
	for _, entry := range entries {
		if entry == nil || entry.Group == nil || !e.directory.System().Encryption.Required {
			continue
		}
		for _, l := range e.legs {
			if l.state != invited && exposed(l.Remote) != "" && (l.Call.Broadcast() || entries[directory.GroupEntry(l.Call.Group())] != nil) {
				concerned[l.radio] = struct{}{}
			}
		}
		e.settleMulticast()
		return
	}
}

// unicastOnly reports whether a call must stay off the multicast bearers, which carry plain RTP for anybody to hear.
func (e *Edge) unicastOnly(name device.Call) bool {
	s := e.sessions[name]
	return e.protected(name, nil) || s != nil && s.EndToEnd != nil
}
