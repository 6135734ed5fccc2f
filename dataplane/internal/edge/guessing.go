package edge

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// attemptOf tells the throttle who is trying whose password, and what speaks for its being the user.
func (e *Edge) attemptOf(req *request, user *directory.User, given *directory.Digest) login.Attempt {
	var claim string
	owner, dialog := e.findDialog(req.ToTag())
	switch {
	case req.Method == sip.REGISTER:
		claim = req.ToURI()
	case req.inDialog() && req.Method != sip.OPTIONS: // it is the dialog's user, whatever From says
		claim = user.ID
		if dialog == nil {
			owner = e.partnerDialogOwner(req.ToTag())
		}
	default:
		claim = signalling.URIText(&req.From().Address)
	}
	a := login.Attempt{
		Name: login.NameOf(given.Username, claim), Source: e.senderAddress(req), Socket: socketOf(req.Flow, originOf(req)), Alert: raises(req.info),
	}
	if user == nil {
		return a
	}
	for _, d := range e.devices.byUser[user.Key] {
		b := d.Binding
		a.Registered = a.Registered || socketOf(b.Flow, b.Origin) == a.Socket
		a.Neighbour = a.Neighbour || b.Flow.Remote.Addr() == a.Source
		if d == owner || namesItself(req, d) || b.CallID == req.CallID().Value() {
			a.Device = string(d.ID())
		}
	}
	return a
}

// socketOf leaves out a proxy's port, which says nothing of the radio, and may change.
func socketOf(flow device.Flow, origin string) string {
	if origin != "" {
		return flow.Remote.Addr().String() + " " + origin
	}
	return string(flow.Transport) + " " + flow.Remote.String()
}

// earlierHops are the Via headers of whoever had a request before its source, the nearest first.
func earlierHops(req *request) (hops []*sip.ViaHeader) {
	for _, h := range req.GetHeaders("Via")[1:] {
		if via, ok := h.(*sip.ViaHeader); ok {
			hops = append(hops, via)
		}
	}
	return hops
}

// originOf is the way that a request took to its proxy, or empty without one. Each proxy notes where it really got a
// request from, so one radio cannot pass for another behind it.
func originOf(req *request) string {
	if !req.Proxied() {
		return ""
	}
	way := sha256.New()
	for _, via := range earlierHops(req) {
		fmt.Fprintf(way, "%q %d %q %q\n", via.Host, via.Port, signalling.Param(via.Params, "received"), signalling.Param(via.Params, "rport"))
	}
	return hex.EncodeToString(way.Sum(nil)[:8])
}

// senderAddress looks behind trusted proxies, so that their radios do not all count as one guesser.
func (e *Edge) senderAddress(req *request) netip.Addr {
	source := req.Flow.Remote.Addr()
	if !e.fromProxy(req.Flow) {
		return source
	}
	for _, via := range earlierHops(req) {
		earlier, err := netip.ParseAddr(strings.Trim(cmp.Or(signalling.Param(via.Params, "received"), via.Host), "[]"))
		if err != nil || !e.directory.System().Trusts(source) {
			break
		}
		source = earlier.Unmap()
	}
	return source
}
