package edge

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/sdp"
)

// What plain SIP phones need, which know nothing of MCPTT.

// algorithmsFor gives the digest algorithms to challenge with. baresip 1.0 gives up at one that it does not know,
// where it should pass over it, and only its name tells it from a client that has nothing but SHA-256.
func algorithmsFor(req *request) []string {
	if strings.HasPrefix(signalling.Header(req, "user-agent"), "baresip") {
		return []string{"MD5"}
	}
	return []string{"MD5", "SHA-256"}
}

// mayBePhone reports whether an offer may have been refused only for its MCPTT bodies or its packing. The status for
// that is 415, but phones that take the whole body for SDP give others.
func (l *leg) mayBePhone(status int) bool {
	r := l.radio
	return !l.Plain && l.state != ended && !r.Binding.MCPTT && !r.isVisitor() && slices.Contains([]int{
		sip.StatusBadRequest, sip.StatusUnsupportedMediaType, sip.StatusNotAcceptableHere, sip.StatusInternalServerError,
	}, status)
}

// offerPlainly repeats an offer as SDP alone (RFC 3261 8.1.3.5). Notices then go by MESSAGE. An invitation is repeated
// in the packing that phones have, and names the caller of a private call where they look: in From.
func (e *Edge) offerPlainly(l *leg, out signalling.Outgoing, offer sdp.Session, caller string) {
	refused := l.offering
	if l.Plain = true; l.state == invited {
		if offer.Audio.OctetAligned = true; l.Call.Private() {
			l.Dialog.LocalURI = caller
		}
	}
	e.offer(l, out, offer, caller, nil)
	l.offering.OnRinging = refused.OnRinging
}
