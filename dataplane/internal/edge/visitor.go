package edge

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// A visitor is a partner's radio: a device like any other, made by its first request, whose next hop is the partner.

const (
	// maxVisitors is for one partner at one pod.
	maxVisitors = 10_000
	// visitorIdle is how often it is asked whether a visitor still has anything here.
	visitorIdle     = time.Minute
	maxOrganization = 128
)

var tooManyVisitors = refuse(sip.StatusBusyHere, fmt.Sprintf("164 the partner has %d radios at this server, which is the limit", maxVisitors))

func (r *radio) isVisitor() bool { return r.User.Foreign() }

// serveVisitor serves what a partner's user asks of a group or a user of ours.
func (e *Edge) serveVisitor(req *request, p *directory.Partner, target string) *refusal {
	if f := e.identifyVisitor(req, p); f != nil {
		return f
	}
	group, f := e.visited(req, p, target)
	if f != nil {
		if req.info.Alert == body.True && !req.IsInvite() {
			return f.withInfo(body.Info{Alert: body.False})
		}
		return f
	}
	d := e.visitorDevice(req)
	if e.forward(req, d) || d == nil && e.sendHome(req) {
		return nil
	}
	if d == nil {
		if d, f = e.newVisitor(p, req.user.Key, req.info.ClientID); f != nil {
			return f
		}
	}
	if req.radio = e.local(d); !e.admitted(req.radio) {
		return notRegistered
	}
	// Nothing else that a radio of ours could send, such as a regroup or a list of groups, is a visitor's to ask.
	req.info.RequestURI, req.info.Area = target, nil
	req.parts = slices.DeleteFunc(req.parts, func(part body.Part) bool {
		return !slices.Contains([]string{body.TypeSDP, body.TypeInfo, body.TypeLocation, body.TypePresence}, part.Type)
	})
	switch req.Method {
	case sip.INVITE:
		return e.onInvite(req)
	case sip.MESSAGE:
		return e.onMessage(req)
	case sip.PUBLISH:
		return e.onVisitorsPublish(req, group)
	}
	return e.onVisitorsSubscribe(req, group)
}

func (e *Edge) identifyVisitor(req *request, p *directory.Partner) *refusal {
	switch home, key := e.directory.FindPartner(req.info.CallingUserID); {
	case req.info.CallingUserID == "":
		return malformed(errors.New("a partner's request needs an mcptt-calling-user-id"))
	case home != p:
		return notItsUser
	case len(req.info.ClientID) > maxClientID:
		return malformed(fmt.Errorf("the client ID is over %d bytes", maxClientID))
	default:
		req.user = e.directory.User(key)
	}
	describeVisitor(req)
	return nil
}

// describeVisitor takes the partner's word for its user's organisation.
func describeVisitor(req *request) {
	if name := req.info.Organization; name != "" {
		req.user.Organization = clipped(name, maxOrganization)
	}
}

// visited checks that a visitor may turn to a target, and gives it if it is a group. One that is not shared seems not to
// exist. What a visitor has raised they may cancel, whatever has been taken from them since.
func (e *Edge) visited(req *request, p *directory.Partner, target string) (*directory.Group, *refusal) {
	group, talks := e.directory.FindGroup(target), req.IsInvite() || req.Method == sip.MESSAGE
	if event, _ := signalling.Cut(signalling.Header(req, "event"), ""); !talks && event != presenceEvent {
		return nil, badEvent
	}
	raisedThere := func(r emergency.Record) bool { return sameID(r.GroupID, target) }
	switch {
	case req.Method == sip.MESSAGE && !raises(req.info) && slices.ContainsFunc(e.ledger.User(req.user.Key), raisedThere):
		return group, nil
	case talks && isPrivate(req.info) && !p.PrivateCalls:
		return nil, noPartnerCalls
	case talks && p.PrivateCalls && e.directory.FindUser(target) != nil:
		return nil, nil
	case isPrivate(req.info):
		return nil, noSuchCallee
	}
	return group, mayVisit(req, p, group)
}

func mayVisit(req *request, p *directory.Partner, group *directory.Group) *refusal {
	switch {
	case group == nil || !p.Shares(group.Key):
		return noSuchGroup
	case group.Has(req.user.Key):
		return nil
	case req.Method == sip.MESSAGE:
		return notAffiliated
	}
	return notAMember
}

// visitorDevice is the radio that a request is from, or nil if that is new. A partner that names no client has one
// device for each user.
func (e *Edge) visitorDevice(req *request) (found *device.Device) {
	for _, d := range e.devices.byUser[req.user.Key] {
		switch {
		case d.Partners.Envoy:
		case d.ClientID == req.info.ClientID:
			return d
		case d.ClientID == "" || req.info.ClientID == "":
			found = d
		}
	}
	return found
}

// sendHome hands a new visitor's request to the pod that every pod would choose, so that two make one device, and so that
// visitors spread although all come to one address.
func (e *Edge) sendHome(req *request) bool {
	home := e.homeOf(req.user.Key)
	return home != e.config.Self && req.Forward(home)
}

func (e *Edge) homeOf(user directory.Key) pod.ID {
	pods := e.staying()
	if !e.draining || len(pods) == 0 {
		pods = append(pods, e.config.Self)
	}
	return pod.Pick(string(user), pods)
}

func (e *Edge) newVisitor(p *directory.Partner, user directory.Key, clientID string) (*device.Device, *refusal) {
	k := e.linkTo(p)
	own := slices.DeleteFunc(slices.Clone(e.devices.byUser[user]), func(d *device.Device) bool { return d.Partners.Envoy })
	switch {
	case k.visitors >= maxVisitors:
		return nil, tooManyVisitors
	case len(own) >= maxDevicesPerUser && !e.makeRoom(user):
		return nil, tooManyDevices
	}
	r := e.host(&device.Device{User: user, ClientID: clientID, Since: e.clock.Now(), Binding: device.Binding{
		Identity: string(user), Contact: p.PSI, Flow: e.flowAt(p, k.best(p)), Proxied: true,
	}})
	e.takeReceipts(r)
	e.watchExpiry(r)
	return r.Device, nil
}

// makeRoom forgets one of a user's visitors that is in no group and no call. Radios that have come and gone linger, and
// must not keep out the one that is on the air.
func (e *Edge) makeRoom(user directory.Key) bool {
	idle := slices.DeleteFunc(e.radiosOf(user), func(r *radio) bool { return r.Partners.Envoy || len(r.Affiliations)+len(r.legs) > 0 })
	if len(idle) == 0 {
		return false
	}
	lessNeeded := func(a, b *radio) int {
		return cmp.Or(cmp.Compare(len(a.Receipts), len(b.Receipts)), a.Since.Compare(b.Since))
	}
	e.deregister(slices.MinFunc(idle, lessNeeded), "another of the user's radios needs its place")
	return true
}

// involve notes a radio that this pod has begun to serve.
func (e *Edge) involve(r *radio) {
	if r.isVisitor() || len(r.Partners.Affiliations)+len(r.Partners.Calls) > 0 {
		e.partners.involved[r] = struct{}{}
	}
	if p := e.partnerOf(r.User); r.isVisitor() && p != nil {
		r.counted = e.linkTo(p)
		r.counted.visitors++
	}
}

// uninvolve undoes that.
func (e *Edge) uninvolve(r *radio) {
	if delete(e.partners.involved, r); r.counted != nil {
		r.counted.visitors--
	}
	for _, x := range r.publishing {
		x.stop()
	}
}

// watchVisitor takes the place of a registration's expiry: a visitor stays for as long as it has something here.
func (e *Edge) watchVisitor(r *radio) {
	r.expiry = e.loop.After(visitorIdle, func() {
		if len(r.Affiliations)+len(r.legs)+len(r.Receipts)+len(r.owed) == 0 {
			e.deregister(r, "the partner's radio has nothing here any more")
		} else {
			e.watchVisitor(r)
		}
	})
}

// forVisitor completes a request to a visitor, and gives what follows from the partner's answer.
func (e *Edge) forVisitor(r *radio, out *signalling.Outgoing) (after func(*sip.Response)) {
	if p := e.partnerOf(r.User); p != nil && out.Dialog.RemoteTag == "" {
		out.Dialog.Target = p.PSI
	}
	i := slices.IndexFunc(out.Parts, func(part body.Part) bool { return part.Type == body.TypeInfo })
	if i < 0 {
		return func(*sip.Response) {}
	}
	info, _ := body.ParseInfo(out.Parts[i].Data) // it is our own
	info.ClientID, out.Parts = r.ClientID, slices.Clone(out.Parts)
	if out.Parts[i] = info.Part(); r.Partners.Envoy && out.Method != sip.MESSAGE {
		return e.forEnvoy(r, out, info)
	}
	// A partner that was out of reach when its radio left has no other way to say so.
	return func(res *sip.Response) {
		switch group := e.directory.FindGroup(info.CallingGroupID); {
		case r.gone:
		case refusedWith(res, notRegistered):
			e.deregister(r, "its partner no longer knows it")
		case refusedWith(res, notAffiliated) && group != nil:
			e.setAffiliated(r, group.Key, false)
			e.reconcile(r)
		}
	}
}
