package edge

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// dialogPatience is how long a partner's request waits for its dialog to become known.
const dialogPatience = 500 * time.Millisecond

// partnerDialogOwner is the device that has a dialog to, from or on behalf of a partner, or nil.
func (e *Edge) partnerDialogOwner(tag string) *device.Device {
	if s := e.partners.sides[tag]; s != nil {
		return s.gateway.radio.Device
	}
	d := e.devices.byTag[tag]
	if l := e.legs[tag]; l != nil {
		d = l.radio.Device
	}
	if d != nil && (d.User.Foreign() || slices.Contains(d.Partners.Tags(), tag)) {
		return d
	}
	return nil
}

// dialogWith finds a dialog of a radio's, and the foreign key of its far end. That is empty if it is the radio itself.
func (e *Edge) dialogWith(r *radio, tag string) (*device.Dialog, directory.Key) {
	if l := e.legs[tag]; l != nil {
		return &l.Dialog, r.User
	}
	if s := e.partners.sides[tag]; s != nil && s.isNear() {
		return &s.Dialog, ""
	} else if s != nil {
		return &s.Dialog, s.gateway.With
	}
	if a := subscribed(r.Partners.Watches, tag); a != nil {
		return &a.Subscription, r.User
	}
	if a := subscribed(r.Partners.Affiliations, tag); a != nil {
		return &a.Subscription, a.Group
	}
	return nil, ""
}

func subscribed(list []*device.PartnerAffiliation, tag string) *device.PartnerAffiliation {
	if i := slices.IndexFunc(list, func(a *device.PartnerAffiliation) bool { return a.Subscription.LocalTag == tag }); i >= 0 {
		return list[i]
	}
	return nil
}

// hosted gives a device's radio for a request that need not be the radio's own, so an adoption is not confirmed by it.
func (e *Edge) hosted(d *device.Device) *radio {
	if r := e.radios[d.ID()]; r != nil {
		return r
	}
	d.Unconfirmed = true
	return e.takeOver(d)
}

// awaitDialog gives the pod that has a new dialog the time to tell of it, for a partner may send to any pod.
func (e *Edge) awaitDialog(req *request, until time.Time) *refusal {
	if req.IsAck() || e.partnerDialogOwner(req.ToTag()) != nil || time.Now().After(until) {
		return e.serveInPartnerDialog(req)
	}
	e.loop.After(dialogPatience/20, func() {
		if f := e.awaitDialog(req, until); f != nil && f != later {
			e.refuse(req.Request, f)
		}
	})
	return later
}

func (e *Edge) serveInPartnerDialog(req *request) *refusal {
	d := e.partnerDialogOwner(req.ToTag())
	if e.forward(req, d) || req.IsAck() {
		return nil
	}
	if d == nil {
		return noSuchDialog
	}
	r := e.hosted(d)
	dialog, with := e.dialogWith(r, req.ToTag())
	if !e.admitted(r) || dialog == nil || dialog.CallID != req.CallID().Value() || dialog.RemoteTag != "" && dialog.RemoteTag != req.FromTag() {
		return noSuchDialog
	}
	req.user = e.directory.User(r.User)
	if f := e.believeInDialog(req, r, dialog, with); f != nil {
		return f
	}
	if seq := req.CSeq().SeqNo; seq > dialog.RemoteSeq || dialog.RemoteSeq == 0 {
		dialog.RemoteSeq = seq
	} else if req.Method != sip.BYE {
		return outOfOrder
	}
	e.save(r)
	defer e.reconcile(r)
	return e.dispatchInPartnerDialog(req, r)
}

func (e *Edge) believeInDialog(req *request, r *radio, dialog *device.Dialog, with directory.Key) *refusal {
	if with != "" {
		if p := e.partnerOf(with); p == nil || !fromPartner(p, req.Flow) {
			return disbelieve(p)
		}
		if dialog.Flow = req.Flow; r.isVisitor() {
			req.radio = r
		}
		return nil
	}
	if f := e.believeRadio(req, r.Device, dialog); f != nil {
		return f
	}
	req.radio = r
	e.follow(req)
	return nil
}

func (e *Edge) dispatchInPartnerDialog(req *request, r *radio) *refusal {
	tag, notify := req.ToTag(), req.Method == sip.NOTIFY
	watch, affiliation := subscribed(r.Partners.Watches, tag), subscribed(r.Partners.Affiliations, tag)
	switch {
	case affiliation != nil && notify:
		return e.onPartnersNotify(req, r, affiliation)
	case watch != nil && req.Method == sip.SUBSCRIBE:
		signalling.Retarget(&watch.Subscription, req.Contact())
		return e.renewWatch(req, watch)
	case notify:
	case e.partners.sides[tag] != nil:
		return e.serveInGateway(req, e.partners.sides[tag])
	case e.legs[tag] != nil:
		if r.Partners.Envoy { // the two systems' emergencies are each one's own
			req.info = body.Info{}
		}
		describeVisitor(req)
		return e.serveInLeg(req, e.legs[tag])
	}
	return noSuchDialog
}
