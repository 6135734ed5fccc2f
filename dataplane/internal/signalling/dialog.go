package signalling

import (
	"cmp"
	"slices"
	"strings"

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
		CallID: strings.Clone(r.CallID().Value()), LocalTag: strings.Clone(r.Tag()), RemoteTag: strings.Clone(r.FromTag()),
		LocalURI: r.To().Address.String(), RemoteURI: r.From().Address.String(),
		Target: fallback, Route: Detach(List(r, "record-route")), RemoteSeq: r.CSeq().SeqNo, Flow: r.Flow,
	}
	Retarget(&d, r.Contact())
	return d
}

// Confirm brings a dialog up to date with a 2xx to one of the server's INVITEs.
func Confirm(d *device.Dialog, res *sip.Response) {
	if d.RemoteTag == "" {
		d.RemoteTag = strings.Clone(Param(res.To().Params, "tag"))
		d.Route = Detach(List(res, "record-route"))
		slices.Reverse(d.Route)
	}
	Retarget(d, res.Contact())
}

// Detach copies header values that are to be kept. Each is a part of one string, which has all its message's headers.
func Detach(values []string) (copies []string) {
	for _, value := range values {
		copies = append(copies, strings.Clone(value))
	}
	return copies
}

// Retarget aims a dialog at a Contact, if there is one.
func Retarget(d *device.Dialog, contact *sip.ContactHeader) {
	if contact != nil && !contact.Address.Wildcard {
		d.Target = contact.Address.String()
	}
}
