package edge

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/limit"
)

// refusal is a final answer that is not 2xx. Its warning names the cause; TS 24.379 4.4 gives the numbered ones.
type refusal struct {
	status  signalling.Status
	warning string
	info    *body.Info
	headers []sip.Header
}

func refuse(status signalling.Status, warning string, headers ...sip.Header) *refusal {
	return &refusal{status: status, warning: warning, headers: headers}
}

// malformed is the refusal of what could not be read, be it broken or over a limit.
func malformed(err error) *refusal {
	if limit.Exceeded(err) {
		return refuse(sip.StatusRequestEntityTooLarge, err.Error())
	}
	return refuse(sip.StatusBadRequest, err.Error())
}

func notAllowed(reason string) *refusal {
	return refuse(sip.StatusForbidden, "100 function not allowed due to "+reason)
}

// withInfo adds the body that tells a radio what stands after a refused emergency request.
func (f refusal) withInfo(info body.Info) *refusal {
	f.info = &info
	return &f
}

// withFailed adds the groups that a broadcast did not reach, if any.
func (f *refusal) withFailed(groups []body.FailedGroup) *refusal {
	if len(groups) == 0 {
		return f
	}
	info := *cmp.Or(f.info, &body.Info{})
	info.Failed = &body.Failed{Groups: groups}
	return f.withInfo(info)
}

func tryAgain(status signalling.Status, warning string) *refusal {
	return refuse(status, warning, sip.NewHeader("Retry-After", "1"))
}

var (
	authorisationFailed = refuse(sip.StatusForbidden, "101 service authorisation failed")
	tooManyAffiliations = refuse(sip.StatusBusyHere, "102 too many simultaneous affiliations")
	tooManyCalls        = refuse(sip.StatusBusyHere, "103 maximum simultaneous MCPTT group calls reached")
	abandoned           = refuse(sip.StatusTemporarilyUnavailable, "112 group call abandoned due to required group members not part of the group session")
	noSuchGroup         = refuse(sip.StatusNotFound, "113 group document does not exist")
	notAMember          = refuse(sip.StatusForbidden, "116 user is not part of the MCPTT group")
	notAChatGroup       = refuse(sip.StatusNotFound, "117 the group identity indicated in the request is a prearranged group")
	aChatGroup          = refuse(sip.StatusNotFound, "118 the group identity indicated in the request is a chat group")
	notAffiliated       = refuse(sip.StatusForbidden, "120 user is not affiliated to this group")
	callIsFull          = refuse(sip.StatusBusyHere, tooManyParticipants)
	noSuchCall          = refuse(sip.StatusNotFound, "137 the indicated group call does not exist")
	undecryptable       = refuse(sip.StatusForbidden, "140 unable to decrypt XML content")
	notRegistered       = refuse(sip.StatusNotFound, "141 user unknown to the participating function")
	invalidIndicators   = refuse(sip.StatusForbidden, "150 invalid combinations of data received in MIME body")
	tooManyDevices      = refuse(sip.StatusBusyHere, "164 maximum number of service authorizations reached")
	noSuchDialog        = refuse(sip.StatusCallTransactionDoesNotExists, "no such dialog")
	outOfOrder          = refuse(sip.StatusInternalServerError, "a later request has been served")
	badEvent            = refuse(489, "the event package is not served", sip.NewHeader("Allow-Events", "presence, poc-settings, conference, xcap-diff"))
)

// refusalsFor has the reasons of call control for which TS 24.379 has an answer of its own.
var refusalsFor = map[call.Reason]*refusal{call.Abandoned: abandoned, call.Full: callIsFull}

// later is no refusal: the request has been put aside, and is handled again.
var later = &refusal{}

const (
	proceeded           = "111 group call proceeded without all required group members"
	tooManyParticipants = "122 too many participants"
	sessionExists       = "123 MCPTT session already exists"
	infoPending         = "149 SIP INFO request pending"
)

func (e *Edge) warning(text string) sip.Header {
	return signalling.Warning(e.directory.System().Domain, text)
}

func (e *Edge) refuse(req *signalling.Request, f *refusal) {
	var parts body.Parts
	if f.info != nil {
		parts = body.Parts{f.info.Part()}
	}
	var headers []sip.Header
	if f.warning != "" {
		headers = append(headers, e.warning(f.warning))
		e.log.Debug("refused a request", "method", req.Method, "from", req.Flow.Remote, "status", f.status, "cause", signalling.ForLog(f.warning))
	}
	req.Respond(f.status, parts, append(headers, f.headers...)...)
}
