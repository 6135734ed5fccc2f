package signalling

import (
	"bytes"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/overload"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const (
	// maxBurden bounds the memory of open transactions, which are mostly INVITEs that wait for their ACK.
	// Emergencies may take as much again.
	maxBurden           = 128 << 20
	transactionOverhead = 4096
)

// requestKey is the same for a request, its retransmissions, its CANCEL and its ACK.
type requestKey struct {
	callID, fromTag string
	seq             uint32
}

// transactionKey holds more than RFC 3261 17.2.3 asks, since some clients use a branch twice, and since nobody may
// cancel another's request.
type transactionKey struct {
	requestKey
	branch string
	method sip.RequestMethod
	source netip.AddrPort
}

// Request is a request that came in, with its server transaction.
type Request struct {
	*sip.Request
	Flow device.Flow
	// Arrived is when this pod read it, before any wait for its turn.
	Arrived time.Time
	// OnCancel is called if an INVITE is cancelled before its answer. The stack sends the 487.
	OnCancel func()

	stack  *Stack
	hops   int // between pods
	ticket overload.Ticket
	opened time.Time
	tx     *sip.ServerTx // only for an INVITE
	tag    string
	toURI  string
	status Status // the final one
	repeat *loop.Timer
	onAck  func(*Request)
	last   *sip.Response

	// Where a proxy has sent it on several branches:
	first  *Request
	copies []*Request
}

// IsKeepAlive reports whether only line ends came. Then there is nothing but the Flow.
func (r *Request) IsKeepAlive() bool { return r.Request == nil }

func (r *Request) key() requestKey {
	return requestKey{r.CallID().Value(), r.FromTag(), r.CSeq().SeqNo}
}

func (r *Request) transaction(method sip.RequestMethod) transactionKey {
	return transactionKey{r.key(), Param(r.Via().Params, "branch"), method, r.Flow.Remote}
}

// FromTag is the sender's tag.
func (r *Request) FromTag() string { return Param(r.From().Params, "tag") }

// ToTag is empty outside a dialog.
func (r *Request) ToTag() string { return Param(r.To().Params, "tag") }

// Proxied reports whether a proxy passed the request on.
func (r *Request) Proxied() bool {
	top := r.Via()
	for _, h := range r.Headers() {
		if via, ok := h.(*sip.ViaHeader); ok && via != top {
			return true
		}
	}
	return false
}

// ToURI is the address in To.
func (r *Request) ToURI() string {
	if r.toURI == "" {
		r.toURI = URIText(&r.To().Address)
	}
	return r.toURI
}

// NAT reports whether the request's sender does not know the address that it came from.
func (r *Request) NAT() bool { return hostAddr(r.Via().Host) != r.Flow.Remote.Addr() }

func (s *Stack) onRequest(r *Request) {
	if to, ok := s.forwardedTo(r.key()); ok && s.config.PeerUp(to) && r.Forward(to) {
		return
	}
	switch r.Method {
	case sip.ACK:
		s.onAck(r)
	case sip.CANCEL:
		s.onCancel(r)
	default:
		s.onOther(r)
	}
}

func (s *Stack) onOther(r *Request) {
	key := r.transaction(r.Method)
	if first := s.servers[key]; first != nil {
		if first.tx != nil {
			_ = first.tx.Receive(r.Request) // repeats the last response
		}
		return
	}
	if r.answerAgain() {
		return
	}
	if s.burden > 2*maxBurden || s.burden > maxBurden && !r.mayUseReserve() {
		s.shed(r.Flow, []byte(r.String()), overload.Overloaded, false)
		return
	}
	s.servers[key] = r
	s.burden += r.burden()
	if r.IsInvite() {
		r.opened, r.tx = time.Now(), sip.NewServerTx(key.branch, r.Request, connection{s, r.Flow}, quiet)
		_ = r.tx.Init() // never fails
		r.tx.OnTerminate(func(string, error) { s.config.Loop.Post(func() { r.forget() }) })
	}
	if !r.joinFirst() {
		s.handle(r)
	}
}

// mayUseReserve lets in an alert that only decoding will show. A MESSAGE soon gives its room back; a call may not.
func (r *Request) mayUseReserve() bool {
	return r.ticket.Lane == overload.Emergencies || r.ticket.Lane == overload.MaybeEmergencies && r.Method == sip.MESSAGE
}

func (r *Request) burden() int { return 2*r.ticket.Bytes + transactionOverhead }

func (s *Stack) onAck(r *Request) {
	if invite := s.unacked[r.key()]; invite != nil && invite.tag == r.ToTag() {
		invite.acknowledged(r)
	} else if invite := s.servers[r.transaction(sip.INVITE)]; invite != nil {
		_ = invite.tx.Receive(r.Request)
	} else {
		s.handle(r) // its dialog may be on another pod
	}
}

func (s *Stack) onCancel(r *Request) {
	invite := s.servers[r.transaction(sip.INVITE)]
	if invite == nil {
		r.Respond(sip.StatusCallTransactionDoesNotExists, nil, Warning(s.Addr().String(), "no such INVITE"))
		return
	}
	invite, latest := invite.served()
	r.tag = invite.Tag()
	r.Respond(sip.StatusOK, nil)
	if invite.status == 0 && latest {
		invite.Respond(sip.StatusRequestTerminated, nil)
		if invite.OnCancel != nil {
			invite.OnCancel()
		}
	}
}

// forget ends the request's transaction, and reports whether it had one.
func (r *Request) forget() bool {
	s, key := r.stack, r.transaction(r.Method)
	if s.servers[key] != r {
		return false
	}
	delete(s.servers, key)
	if s.burden -= r.burden(); r.status >= 300 {
		r.Acknowledged()
	}
	if r.forgetOrigin(); r.tx != nil {
		r.tx.Terminate()
	}
	return true
}

// Tag is the server's tag in every response to the request.
func (r *Request) Tag() string {
	if r.tag == "" {
		if r.tag = r.ToTag(); r.tag == "" {
			r.tag = NewToken()
		}
	}
	return r.tag
}

// Answered reports whether the request has had its final response.
func (r *Request) Answered() bool { return r.status != 0 }

// UseTag makes the responses part of a dialog that exists.
func (r *Request) UseTag(tag string) { r.tag = tag }

// Respond answers the request. Nothing follows a final answer, and an ACK gets none.
func (r *Request) Respond(status Status, parts body.Parts, headers ...sip.Header) {
	if r.tx != nil || len(r.copies) > 0 || status < sip.StatusOK {
		r.respond(status, parts, headers)
	} else if r.status == 0 && !r.IsAck() { // nothing will need the answer but as bytes
		r.status = status
		r.stack.count(r.Method, status)
		d := newDraft()
		defer drafts.Put(d)
		d.response(r, status, parts, headers)
		r.transmitBytes(status, *d)
	}
}

func (r *Request) respond(status Status, parts body.Parts, headers []sip.Header) *sip.Response {
	if r.status != 0 || r.IsAck() {
		return nil
	}
	res := r.build(status, parts, headers)
	if status >= sip.StatusOK {
		r.status = status
		r.stack.count(r.Method, status)
	}
	r.last = res
	for _, other := range r.copies {
		other.echo(res)
	}
	r.transmit(res)
	return res
}

func (r *Request) build(status Status, parts body.Parts, headers []sip.Header) *sip.Response {
	res := sip.NewResponseFromRequest(r.Request, int(status), status.reason(), nil)
	if status > sip.StatusTrying {
		res.To().Params = sip.HeaderParams{{K: "tag", V: r.Tag()}}
	}
	res.RemoveHeader("Content-Length") // it goes last
	fill(res, parts, headers)
	return res
}

// transmit heeds no error: a radio that is gone needs no answer.
func (r *Request) transmit(res *sip.Response) {
	if r.tx != nil {
		_ = r.tx.Respond(res)
		// Refusals must not take the room of calls, and ten repeats to a forged source would be a weapon. A sender that
		// has had no 100 Trying asks again by itself.
		if res.StatusCode >= 300 && (r.stack.burden > maxBurden/2 || !r.ticket.Known && time.Since(r.opened) < sip.Timer_1xx) {
			r.finish([]byte(res.String()))
		} else if r.status >= 300 && r.stack.unacked[r.key()] == nil { // some acknowledge a refusal on a new branch
			r.onAck, r.stack.unacked[r.key()] = func(ack *Request) { _ = r.tx.Receive(ack.Request) }, r
		}
		return
	}
	r.transmitBytes(Status(res.StatusCode), []byte(res.String()))
}

// transmitBytes does not keep data.
func (r *Request) transmitBytes(status Status, data []byte) {
	if status == sip.StatusUnauthorized && r.Method == sip.REGISTER && r.Flow.Transport == device.UDP {
		r.stack.sendWithTheRest(r.Flow, data)
	} else {
		_ = r.stack.send(r.Flow, data)
	}
	if status == sip.StatusUnauthorized {
		r.forget() // a stranger's request costs no memory: if it comes again, it is challenged again
	} else if status >= sip.StatusOK {
		r.finish(bytes.Clone(data))
	}
}

func fill(msg sip.Message, parts body.Parts, headers []sip.Header) {
	for _, h := range headers {
		msg.AppendHeader(h)
	}
	contentType, data := body.Join(parts...)
	if contentType != "" {
		msg.AppendHeader(sip.NewHeader("Content-Type", contentType))
	}
	msg.SetBody(data)
}

// Accept answers an INVITE with 200, and repeats that until its ACK. It calls onAck once: with nil if none came.
func (r *Request) Accept(onAck func(ack *Request), parts body.Parts, headers ...sip.Header) {
	res := r.respond(sip.StatusOK, parts, headers)
	if res == nil {
		return
	}
	s, giveUp := r.stack, time.Now().Add(sip.Timer_H)
	r.onAck, s.unacked[r.key()] = onAck, r
	var again func(wait time.Duration)
	again = func(wait time.Duration) {
		r.repeat = s.config.Loop.After(wait, func() {
			if time.Now().After(giveUp) {
				r.acknowledged(nil)
				return
			}
			_ = connection{s, r.Flow}.WriteMsg(res)
			again(min(2*wait, sip.T2))
		})
	}
	again(sip.T1)
}

// Acknowledged stops waiting for the ACK, for a later request in the dialog shows that the 200 arrived.
func (r *Request) Acknowledged() {
	r.repeat.Stop()
	if r.stack.unacked[r.key()] == r {
		delete(r.stack.unacked, r.key())
		r.finish([]byte(r.last.String()))
	}
}

func (r *Request) acknowledged(ack *Request) {
	r.Acknowledged()
	r.onAck(ack)
}
