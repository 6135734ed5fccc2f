package edge

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// An IMS core is its clients' registrar, and tells the server of each registration with a REGISTER of its own
// (TS 24.229 5.4.1.7). To names the user, Contact the core, and the body may hold the client's REGISTER and its 200.

// maxCoreRegistration is what IMS clients ask for. A core comes back when its client does, whatever we answer, so a
// shorter time would only put the radio off the air.
const maxCoreRegistration = 600_000 * time.Second

// thirdParty is what a core's REGISTER says.
type thirdParty struct {
	route    string // to the core
	lifetime time.Duration
	passedOn bool
	// The client's REGISTER and the core's answer to it, if they are enclosed.
	register *sip.Request
	accepted *sip.Response
}

// isThirdParty tells a core's own REGISTER from one that a trusted proxy only passes on, which proves nothing unless
// the proxy asserts the user's identity.
func (e *Edge) isThirdParty(req *request) bool {
	if !e.trusted(req) || req.Contact() == nil || sameID(req.From().Address.String(), req.To().Address.String()) {
		return false
	}
	return !e.passedOn(req) || signalling.Header(req, "p-asserted-identity") != "" && req.parts.Find(body.TypeSIP) != nil
}

func (e *Edge) passedOn(req *request) bool {
	return req.Proxied() || signalling.Header(req, "path") != "" || e.directory.System().Hides(req.Flow.Remote.Addr())
}

// readThirdParty gives a core's REGISTER the bodies of its client's.
func (e *Edge) readThirdParty(req *request) *refusal {
	if !e.isThirdParty(req) {
		return nil
	}
	lifetime, err := askedLifetime(req, req.Contact(), maxCoreRegistration)
	if err != nil {
		return malformed(err)
	}
	t := &thirdParty{route: signalling.LooseRoute(req.Contact().Address), lifetime: lifetime, passedOn: e.passedOn(req)}
	if err := t.readEnclosed(req.parts); err != nil {
		return malformed(fmt.Errorf("the message/sip body: %w", err))
	}
	if req.core = t; t.register == nil {
		return nil
	}
	own := &request{Request: &signalling.Request{Request: t.register}}
	f := own.readBody()
	req.parts, req.info = own.parts, own.info
	return f
}

func (t *thirdParty) readEnclosed(parts body.Parts) error {
	for _, part := range parts {
		if part.Type != body.TypeSIP {
			continue
		}
		switch msg, err := signalling.ParseEnclosed(part.Data); msg := msg.(type) {
		case *sip.Response:
			t.accepted = msg
		case *sip.Request:
			if t.register = msg; msg.Method != sip.REGISTER {
				return errors.New("the request is not a REGISTER")
			}
		default:
			return err
		}
	}
	return nil
}

// assertsItself reports whether the asserted identity is only the core's own, as a server's address with no user part.
func (t *thirdParty) assertsItself(req *request) bool {
	return t != nil && !t.passedOn && req.From().Address.User == "" &&
		sameID(signalling.AddressURI(signalling.Header(req, "p-asserted-identity")), req.From().Address.String())
}

func (e *Edge) bindThirdParty(req *request) *refusal {
	t := req.core
	if t.register == nil {
		return e.bindUnnamedClient(req)
	}
	contact := contactToBind(t.register)
	switch {
	case contact == nil && t.lifetime > 0: // the client only asked what is registered
		e.acceptRegister(req, nil)
		return nil
	case contact == nil || contact.Address.Wildcard:
		t.lifetime = 0
		return e.bindUnnamedClient(req)
	case withdraws(t.register, contact): // the core's Expires is then that of the user's other clients
		return e.bind(req, contact, 0)
	}
	return e.bind(req, contact, t.lifetime)
}

// bindUnnamedClient is for a core that speaks of an identity as a whole: of all its clients, or of one that stands for them.
func (e *Edge) bindUnnamedClient(req *request) *refusal {
	known := slices.DeleteFunc(slices.Clone(e.devices.byUser[req.user.Key]), func(d *device.Device) bool {
		return d.Binding.Target == "" || !sameID(d.Binding.Identity, req.To().Address.String())
	})
	if len(known) == 0 {
		return e.bind(req, &sip.ContactHeader{Address: req.To().Address}, req.core.lifetime)
	}
	for _, d := range known {
		r := e.local(d)
		if req.core.lifetime == 0 {
			e.deregister(r, "the core has ended the registration")
			continue
		}
		before, now := r.Binding, e.clock.Now()
		r.Binding.Flow, r.Binding.Path = req.Flow, []string{req.core.route}
		r.Binding.Renewed, r.Binding.Expires = now, now.Add(req.core.lifetime)
		r.followPath(before.Path)
		e.confirmAdoption(r)
		e.watchExpiry(r)
		e.save(r)
		e.resume(r, before.Flow != req.Flow || !slices.Equal(before.Path, r.Binding.Path))
		e.reconcile(r)
	}
	e.acceptRegister(req, nil)
	return nil
}

// reroute makes a binding lead through the core. A nil thirdParty leaves it as it is.
func (t *thirdParty) reroute(b *device.Binding, contact *sip.ContactHeader) {
	if t == nil {
		return
	}
	b.Path, b.Proxied, b.NAT = []string{t.route}, true, false
	if t.register != nil {
		b.CallID, b.Seq = t.register.CallID().Value(), t.register.CSeq().SeqNo
	}
	gruu := t.gruu(b.Contact)
	if b.Target = cmp.Or(gruu, b.Identity); gruu == "" {
		b.Instance = instanceOf(contact)
	}
}

// gruu is the address that the core has given one client alone (RFC 5627), if it has.
func (t *thirdParty) gruu(contact string) string {
	if t.accepted == nil {
		return ""
	}
	for _, c := range contactsOf(t.accepted) {
		if signalling.SameURI(c.Address.String(), contact) {
			return signalling.AddressURI("<" + signalling.Param(c.Params, "pub-gruu") + ">")
		}
	}
	return ""
}

// accept answers with the core's own binding, which is the one that it asked for.
func (t *thirdParty) accept(req *request, devices int) {
	seconds := fmt.Sprint(int64(t.lifetime / time.Second))
	headers := []sip.Header{sip.NewHeader("Expires", seconds)}
	var parts body.Parts
	if t.lifetime > 0 {
		headers = append(headers, sip.NewHeader("Contact", "<"+req.Contact().Address.String()+">;expires="+seconds))
		if devices > 1 {
			parts = body.Parts{body.Info{MultipleDevices: body.True}.Part()}
		}
	}
	req.Respond(sip.StatusOK, parts, headers...)
}

// aimAtInstance asks the core to pass a request outside a dialog to this client only, not to all that its user has.
func aimAtInstance(b device.Binding, out *signalling.Outgoing) {
	if b.Instance != "" && out.Dialog.RemoteTag == "" && !strings.ContainsAny(b.Instance, `"\`) {
		out.Headers = append(slices.Clip(out.Headers), sip.NewHeader("Accept-Contact", `*;+sip.instance="<`+b.Instance+`>"`+onlyIfMCPTT))
	}
}

// routeToDial is a dialog's route for finding a way. A core that has closed its connection, and is known by a name, is
// sought at the address that it came from: no name is looked up.
func (e *Edge) routeToDial(b device.Binding, route []string) []string {
	if b.Target == "" || e.stack.Usable(b.Flow) {
		return route
	}
	return []string{signalling.WithAddress(route[0], b.Flow.Remote.Addr())}
}
