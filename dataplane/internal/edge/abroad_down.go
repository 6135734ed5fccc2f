package edge

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// What a partner's controlling function sends to a user of ours is checked here, and passed down to one radio.

// serveFromAbroad passes a partner's invitation, notice or receipt down to a user of ours.
func (e *Edge) serveFromAbroad(req *request, p *directory.Partner, user *directory.User) *refusal {
	from, f := e.origin(req, p, user)
	if f != nil {
		return f
	}
	d := e.addressee(req, user, from)
	if e.forward(req, d) {
		return nil
	}
	var r *radio
	if d != nil {
		r = e.hosted(d)
	}
	e.heed(req, r, user, from.key)
	if r == nil || !e.admitted(r) {
		return notRegistered
	}
	// The end of something may be told to a radio that has left the group.
	ending := !req.IsInvite() && (isReceipt(req.info) || indicates(req.info) && !raises(req.info))
	if !from.private && !ending && (r.Partners.Affiliation(from.key) == nil || !p.Offers(from.key)) {
		return notAffiliated
	}
	if req.user = user; req.IsInvite() {
		return e.onPartnersInvite(req, r, from)
	}
	e.sendMessage(r, downward(req, r), func(res *sip.Response) {
		if res.IsSuccess() {
			req.Respond(sip.StatusOK, nil)
		} else {
			e.refuse(req.Request, e.radiosRefusal(res))
		}
	})
	return nil
}

// origin is the partner's group, or its user, that a request to a user of ours is about.
func (e *Edge) origin(req *request, p *directory.Partner, user *directory.User) (destination, *refusal) {
	info := req.info
	if private := info.CallingGroupID == ""; req.IsInvite() && private != isPrivate(info) {
		return destination{}, invalidIndicators
	} else if private {
		return e.privateOrigin(req, p, user)
	}
	home, key := e.directory.FindPartner(info.CallingGroupID)
	if home == p && info.Broadcast && info.AssociatedGroupID != "" { // the radio is in it through that group
		home, key = e.directory.FindPartner(info.AssociatedGroupID)
	}
	if home != p {
		return destination{}, notAllowed("the group not being of the partner's domain")
	}
	return destination{p, key, false}, nil
}

// privateOrigin lets a partner name nobody but its own users, and the recipient in what that has raised there.
func (e *Edge) privateOrigin(req *request, p *directory.Partner, user *directory.User) (destination, *refusal) {
	info, begins := req.info, req.IsInvite() || raises(req.info) && !isReceipt(req.info)
	other := info.CalledPartyID
	if other == "" || user.Is(other) || req.IsInvite() {
		other = cmp.Or(info.OriginatedBy, info.CallingUserID)
	}
	named := []string{other, info.OriginatedBy}
	if begins {
		named = append(named, info.CallingUserID)
	}
	for _, id := range named {
		if home, _ := e.directory.FindPartner(id); home != p && id != "" && (req.IsInvite() || !user.Is(id)) {
			return destination{}, notItsUser
		}
	}
	switch home, key := e.directory.FindPartner(other); {
	case begins && home != p:
		return destination{}, notItsUser
	case begins && !p.PrivateCalls:
		return destination{}, noPartnerCalls
	default:
		return destination{p, key, true}, nil
	}
}

// addressee is the radio that a partner names or, if it names none, the user's newest that is in the group.
func (e *Edge) addressee(req *request, user *directory.User, from destination) *device.Device {
	if req.info.ClientID != "" {
		return e.devices.byID[device.IDOf(user.Key, req.info.ClientID)]
	}
	return e.devices.best(user.Key, func(d *device.Device) int {
		if d.Partners.Affiliation(from.key) != nil {
			return 1
		}
		return 0
	})
}

// downward gives the bodies with which a partner's request goes to a radio.
func downward(req *request, r *radio) body.Parts {
	parts := body.Parts{forRadio(req.info, req.user, r).Part()}
	if at, err := body.ParseLocation(req.parts.Find(body.TypeLocation)); err == nil {
		parts = append(parts, at.Part())
	}
	return parts
}

// forRadio is a partner's mcptt-info as a radio gets it. A partner configures no radio of ours.
func forRadio(info body.Info, user *directory.User, r *radio) body.Info {
	info.RequestURI, info.ClientID, info.Announce, info.Settings, info.Area = user.ID, "", body.Announcement{}, body.EmergencySettings{}, nil
	if isReceipt(info) {
		info.ClientID = cmp.Or(r.TupleID, r.ClientID)
	}
	if info.Alert == body.True {
		if info.Announce = body.Announcement(user.Emergency.Receiving); isReceipt(info) || user.Is(info.CallingUserID) {
			info.Announce = body.Announcement(user.Emergency.Sending)
		}
	}
	return info
}
