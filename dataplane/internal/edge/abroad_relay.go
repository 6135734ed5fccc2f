package edge

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// An alert that stands here is sent to its partner until that has judged it. This goes by the ledger, so it needs neither
// the radio nor the pod that took the alert. One that arrives twice is two presses of the button, which one cancel ends.

// relaying is the work on one such alert.
type relaying struct {
	tx        *signalling.Transaction
	notBefore time.Time
}

// relayAlerts sends those that are due and this pod's to send.
func (e *Edge) relayAlerts() {
	before := e.partners.relaying
	e.partners.relaying = map[emergency.ID]*relaying{}
	for _, alert := range e.ledger.Unrelayed() {
		x := before[alert.ID]
		if delete(before, alert.ID); x == nil { // the radio's own request may yet be answered
			x = &relaying{notBefore: time.Now().Add(lastChance)}
		}
		e.partners.relaying[alert.ID] = x
		if to, may := e.relayTo(alert); may && (x.tx == nil || x.tx.Finished()) && time.Now().After(x.notBefore) && e.relays(alert) {
			e.relay(x, alert, to)
		}
	}
	for _, x := range before {
		x.hold()
	}
}

func (x *relaying) hold() {
	if x.notBefore = time.Now().Add(askAgainAfter); x.tx != nil && !x.tx.Finished() {
		x.tx.Abort()
	}
}

// holdRelays keeps alerts from arriving after the cancel that is on its way.
func (e *Edge) holdRelays(notes emergency.Records) {
	for _, note := range notes {
		if x := e.partners.relaying[note.ID]; x != nil {
			x.hold()
		}
	}
}

// relayTo gives an alert's destination, and whether it can and may go there now.
func (e *Edge) relayTo(alert emergency.Record) (destination, bool) {
	p, user := e.partnerOf(alert.Group), e.directory.User(alert.User)
	if p == nil || user == nil || user.Disabled || !e.linkTo(p).answers(p) {
		return destination{}, false
	}
	to := destination{p, alert.Group, !p.Offers(alert.Group)}
	return to, !to.private || p.PrivateCalls && user.Permissions.Has(directory.PrivateCall)
}

// relays reports whether this pod is the one to send an alert. That is its radio's edge, where a cancel would pass.
func (e *Edge) relays(alert emergency.Record) bool {
	if id := device.IDOf(alert.User, alert.ClientID); e.devices.byID[id] != nil {
		return e.radios[id] != nil
	}
	return e.homeOf(alert.User) == e.config.Self
}

func (e *Edge) relay(x *relaying, alert emergency.Record, to destination) {
	parts := body.Parts{body.Info{
		SessionType: to.alertType(), RequestURI: alert.GroupID, CallingUserID: alert.MCPTTID, ClientID: alert.ClientID,
		Alert: body.True, Organization: alert.Organization, PersonDown: alert.PersonDown,
	}.Part()}
	if alert.Location != nil {
		parts = append(parts, reportOf(alert.Location))
	}
	x.tx = e.messagePartner(to.partner, parts, nil, func(res *sip.Response) {
		x.notBefore = time.Now().Add(askAgainAfter)
		if turnedDown(res) { // its note stays: no radio hears of this refusal, and the control room may have seen the alert
			e.log.Warn("a partner refuses an alert that was sent late", "partner", to.partner.Name, "id", alert.ID, "user", alert.User, "answer", statusText(res))
		}
		if res.IsSuccess() || turnedDown(res) {
			e.noteRelayed(emergency.Records{alert})
		}
	})
}

func (e *Edge) noteRelayed(presses emergency.Records) {
	if relayed := e.ledger.Relay(presses); !relayed.Empty() {
		e.commit(relayed, nil, func() {})
	}
}
