package signalling

import (
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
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
	// OnCancel is called if an INVITE is cancelled before its answer. The stack sends the 487.
	OnCancel func()

	stack  *Stack
	hops   int // between pods
	tx     *sip.ServerTx
	tag    string
	status Status // the final one
	repeat *loop.Timer
	onAck  func(*Request)

	// Where a proxy has sent it on several branches:
	first  *Request
	copies []*Request
	last   *sip.Response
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
func (r *Request) Proxied() bool { return len(r.GetHeaders("Via")) > 1 }

// NAT reports whether the request's sender does not know the address that it came from.
func (r *Request) NAT() bool { return hostAddr(r.Via().Host) != r.Flow.Remote.Addr() }

func (s *Stack) onRequest(r *Request) {
	if to, ok := s.forwarded[r.key()]; ok && s.config.PeerUp(to) && r.Forward(to) {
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
		_ = first.tx.Receive(r.Request) // repeats the last response
		return
	}
	if len(s.servers)+len(s.forwarded) >= maxTransactions {
		s.reject(r.Flow, []byte(r.String()), "overload", sip.StatusServiceUnavailable, "the server is overloaded", sip.NewHeader("Retry-After", "5"))
		return
	}
	r.tx = sip.NewServerTx(key.branch, r.Request, connection{s, r.Flow}, quiet)
	_ = r.tx.Init() // never fails
	s.servers[key] = r
	r.tx.OnTerminate(func(string, error) {
		s.config.Loop.Post(func() {
			if s.servers[key] == r {
				delete(s.servers, key)
			}
			r.forgetOrigin()
		})
	})
	if !r.joinFirst() {
		s.handle(r)
	}
}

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

func (r *Request) forget() {
	if r.tx != nil {
		delete(r.stack.servers, r.transaction(r.Method))
		r.forgetOrigin()
		r.tx.Terminate()
	}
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
	r.respond(status, parts, headers)
}

func (r *Request) respond(status Status, parts body.Parts, headers []sip.Header) *sip.Response {
	if r.status != 0 || r.IsAck() {
		return nil
	}
	res := sip.NewResponseFromRequest(r.Request, int(status), status.reason(), nil)
	if status > sip.StatusTrying {
		res.To().Params = sip.HeaderParams{{K: "tag", V: r.Tag()}}
	}
	if status >= sip.StatusOK {
		r.status = status
		r.stack.count(r.Method, status)
	}
	res.RemoveHeader("Content-Length") // it goes last
	fill(res, parts, headers)
	if r.tx == nil {
		_ = connection{r.stack, r.Flow}.WriteMsg(res)
		return res
	}
	r.answerCopies(res)
	_ = r.tx.Respond(res) // a radio that is gone needs no answer
	if status == sip.StatusUnauthorized && !r.IsInvite() {
		r.forget() // a stranger's request costs no memory: if it comes again, it is challenged again
	}
	return res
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
	}
}

func (r *Request) acknowledged(ack *Request) {
	r.Acknowledged()
	r.onAck(ack)
}
