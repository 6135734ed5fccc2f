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
		if len(e.ledger.User(user.Key).In(from.key)) > 0 { // a partner that forgot the radio would not tell us of the cancel
			return notAffiliated
		}
		return notRegistered
	}
	if !from.private && !settles(req) && (r.Partners.Affiliation(from.key) == nil || !p.Offers(from.key)) {
		return notAffiliated
	}
	if req.user = user; req.IsInvite() {
		return e.onPartnersInvite(req, r, from)
	}
	e.sendMessage(r, e.downward(req, r, from), func(res *sip.Response) {
		if res.IsSuccess() {
			req.Respond(sip.StatusOK, nil)
		} else {
			e.refuse(req.Request, e.radiosRefusal(res))
		}
	})
	return nil
}

// settles reports whether a request is a receipt or the end of something. Those reach a radio whose right has gone since.
func settles(req *request) bool {
	return !req.IsInvite() && (isReceipt(req.info) || indicates(req.info) && !raises(req.info))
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
	case home != p && (req.IsInvite() || !isReceipt(info)): // a receipt need name nobody
		return destination{}, notItsUser
	case !p.PrivateCalls && !settles(req):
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
func (e *Edge) downward(req *request, r *radio, from destination) body.Parts {
	parts := body.Parts{e.forRadio(req.info, r, from).Part()}
	if at, err := body.ParseLocation(req.parts.Find(body.TypeLocation)); err == nil {
		parts = append(parts, at.Part())
	}
	return parts
}

// forRadio is a partner's mcptt-info as a radio gets it. A partner configures no radio of ours. Nor does it name a
// group that is not its own or, outside its groups, a user: the radio would take that for news of them.
func (e *Edge) forRadio(info body.Info, r *radio, from destination) body.Info {
	user := e.directory.User(r.User)
	named := []*string{&info.CallingGroupID, &info.AssociatedGroupID, &info.CalledPartyID}
	if from.private {
		named = append(named, &info.CallingUserID, &info.OriginatedBy)
	}
	for _, id := range named {
		if home, _ := e.directory.FindPartner(*id); home != from.partner && !user.Is(*id) {
			*id = ""
		}
	}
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
