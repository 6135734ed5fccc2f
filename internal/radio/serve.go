package radio

import (
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
)

var reasons = map[int]string{
	180: "Ringing", 200: "OK", 400: "Bad Request", 405: "Method Not Allowed", 415: "Unsupported Media Type",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 486: "Busy Here",
	487: "Request Terminated", 488: "Not Acceptable Here", 491: "Request Pending", 500: "Server Internal Error",
}

// incoming is a request from the server.
type incoming struct {
	*sip.Request
	bodies
	radio   *Radio
	tx      *sip.ServerTx
	arrived time.Time
}

// serve handles the server's requests one at a time. It and all that it calls hold the radio's lock and never wait.
func (r *Radio) serve(req *sip.Request, tx *sip.ServerTx) {
	in := incoming{Request: req, radio: r, tx: tx, arrived: time.Now()}
	var err error
	in.bodies, err = bodiesOf(req)

	r.mu.Lock()
	defer r.mu.Unlock()
	call := r.calls[req.CallID().Value()]
	switch {
	case r.life.Err() != nil:
	case req.IsAck():
		if call != nil {
			call.serveAck(in)
		}
	case err != nil:
		in.reject(sip.StatusBadRequest, err)
	case req.IsInvite() && !req.To().Params.Has("tag"):
		r.serveInvite(in)
	default:
		r.route(in, call)
	}
}

func (r *Radio) route(in incoming, call *Call) {
	switch in.Method {
	case sip.MESSAGE:
		r.serveMessage(in)
	case sip.NOTIFY:
		if w := r.watches[in.CallID().Value()]; w != nil {
			r.serveWatch(in, w)
		} else {
			r.serveNotify(in)
		}
	case sip.OPTIONS:
		in.reply(sip.StatusOK, header{"Allow", allowed})
	case sip.INVITE, sip.UPDATE, sip.INFO, sip.BYE, sip.CANCEL:
		if call == nil {
			in.reply(sip.StatusCallTransactionDoesNotExists)
		} else {
			call.serve(in)
		}
	default:
		in.reply(sip.StatusMethodNotAllowed, header{"Allow", allowed})
	}
}

func (in incoming) response(status int, c content) *sip.Response {
	res := sip.NewResponseFromRequest(in.Request, status, reasons[status], nil)
	if status < 300 && (in.IsInvite() || in.Method == sip.UPDATE) {
		res.AppendHeader(in.radio.contact(in.tx.Connection()))
	}
	c.writeTo(res)
	return res
}

// respond ignores a failure to send: to the server it is a lost packet.
func (in incoming) respond(res *sip.Response) { _ = in.tx.Respond(res) }

func (in incoming) reply(status int, headers ...header) {
	in.respond(in.response(status, content{headers: headers}))
}

// reject refuses a request that is at fault, and makes an event of that.
func (in incoming) reject(status int, cause error) {
	in.reply(status, in.radio.warning(cause.Error()))
	in.radio.fail(nil, fmt.Errorf("answered %d to %s: %w", status, in.Method, cause))
}

func (r *Radio) warning(text string) header {
	return header{"Warning", fmt.Sprintf("399 %s %+q", r.aor.Host, text)}
}

func (in incoming) event(kind Kind, call *Call) Event {
	return Event{
		Kind: kind, Time: in.arrived, Call: call, Info: in.info, Location: in.location,
		ResourcePriority: value(in.Request, "Resource-Priority"), Commencement: commencementOf(in.Request),
	}
}

// fail makes an event of an error that no caller waits for.
func (r *Radio) fail(call *Call, err error) {
	r.log.add(Event{Kind: Failed, Call: call, Err: err, Text: err.Error()})
}
