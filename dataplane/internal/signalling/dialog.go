package signalling

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

// NewDialog starts a dialog from a server's identity to a registered radio.
func NewDialog(from string, to device.Binding) device.Dialog {
	return device.Dialog{
		CallID: NewToken(), LocalTag: NewToken(), LocalURI: from, RemoteURI: to.Identity,
		Target: cmp.Or(to.Target, to.Contact), Route: to.Path, Flow: to.Flow,
	}
}

// Dialog is the dialog that a 2xx to this request makes. Without a Contact it is aimed at the fallback.
func (r *Request) Dialog(fallback string) device.Dialog {
	d := device.Dialog{
		CallID: r.CallID().Value(), LocalTag: r.Tag(), RemoteTag: r.FromTag(),
		LocalURI: r.To().Address.String(), RemoteURI: r.From().Address.String(),
		Target: fallback, Route: List(r, "record-route"), RemoteSeq: r.CSeq().SeqNo, Flow: r.Flow,
	}
	Retarget(&d, r.Contact())
	return d
}

// Confirm brings a dialog up to date with a 2xx to one of the server's INVITEs.
func Confirm(d *device.Dialog, res *sip.Response) {
	if d.RemoteTag == "" {
		d.RemoteTag = Param(res.To().Params, "tag")
		d.Route = List(res, "record-route")
		slices.Reverse(d.Route)
	}
	Retarget(d, res.Contact())
}

// Retarget aims a dialog at a Contact, if there is one.
func Retarget(d *device.Dialog, contact *sip.ContactHeader) {
	if contact != nil && !contact.Address.Wildcard {
		d.Target = contact.Address.String()
	}
}
