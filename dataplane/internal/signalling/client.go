package signalling

import (
	"cmp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

const maxForwards = 70

// Outgoing is a request to send.
type Outgoing struct {
	Method sip.RequestMethod
	// Dialog addresses it and numbers it. A request outside any dialog takes a new one, which it then drops.
	Dialog *device.Dialog
	Flow   device.Flow
	// Name is the display name in From.
	Name    string
	Headers []sip.Header
	Parts   body.Parts
	// MaxForwards is for a request that is passed on.
	MaxForwards *uint32
}

// Transaction is a request that was sent, and its client transaction.
type Transaction struct {
	// OnRinging is called for each 180 that comes before the final response, and OnQueued for each 182.
	OnRinging, OnQueued func()

	stack  *Stack
	out    Outgoing
	dialog device.Dialog // as it was when the request went
	branch string
	tx     *sip.ClientTx

	ringing, cancelled, finished bool
	done                         func(*sip.Response)
	flow                         atomic.Pointer[device.Flow] // for retransmissions, which are not made on the loop
	ack                          atomic.Pointer[[]byte]
}

// A branch holds the pod that asked, for the response may come up a flow to another pod.
func (s *Stack) newBranch() string {
	return sip.RFC3261BranchMagicCookie + string(s.config.Self) + "." + NewToken()
}

func askerOf(via *sip.ViaHeader) pod.ID {
	asker, _, _ := strings.Cut(strings.TrimPrefix(Param(via.Params, "branch"), sip.RFC3261BranchMagicCookie), ".")
	return pod.ID(asker)
}

// Send sends a request, and later calls done, if that is not nil, with its final response: a made-up 408 if there was
// none, or 503 if it could not be sent. The caller answers a 2xx to an INVITE with Ack.
func (s *Stack) Send(out Outgoing, done func(*sip.Response)) *Transaction {
	out.Dialog.LocalSeq++
	return s.start(out, *out.Dialog, s.newBranch(), done)
}

func (s *Stack) start(out Outgoing, dialog device.Dialog, branch string, done func(*sip.Response)) *Transaction {
	t := &Transaction{stack: s, out: out, dialog: dialog, branch: branch, done: done}
	t.flow.Store(new(out.Flow))
	t.tx = sip.NewClientTx(branch, s.build(out, &dialog, branch), redirectable{connection{stack: s}, &t.flow}, quiet)
	t.out.Headers, t.out.Parts = nil, nil
	key := branch + string(out.Method)
	s.clients[key] = t
	t.tx.OnTerminate(func(string, error) { s.config.Loop.Post(func() { delete(s.clients, key) }) })
	t.tx.OnRetransmission(func(*sip.Response) {
		if ack := t.ack.Load(); ack != nil {
			_ = s.send(*t.flow.Load(), *ack)
		}
	})
	if t.tx.Init() != nil {
		t.tx.Terminate()
		s.config.Loop.Post(func() { t.finish(sip.NewResponse(sip.StatusServiceUnavailable, "")) })
		return t
	}
	go t.await()
	return t
}

func (s *Stack) build(out Outgoing, d *device.Dialog, branch string) *sip.Request {
	req := sip.NewRequest(out.Method, requestURI(d.Target))
	req.SetTransport(string(out.Flow.Transport))
	local := s.Local(out.Flow)
	req.AppendHeader(&sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: string(out.Flow.Transport),
		Host: local.Addr().String(), Port: int(local.Port()), Params: sip.HeaderParams{{K: "branch", V: branch}, {K: "rport"}},
	})
	for _, hop := range d.Route {
		req.AppendHeader(sip.NewHeader("Route", hop))
	}
	from, to := "<"+d.LocalURI+">;tag="+d.LocalTag, "<"+d.RemoteURI+">"
	if out.Name != "" {
		from = Quote(out.Name) + " " + from
	}
	if d.RemoteTag != "" {
		to += ";tag=" + d.RemoteTag
	}
	req.AppendHeader(new(sip.MaxForwardsHeader(min(*cmp.Or(out.MaxForwards, new(uint32(maxForwards))), maxForwards))))
	req.AppendHeader(sip.NewHeader("From", from))
	req.AppendHeader(sip.NewHeader("To", to))
	req.AppendHeader(new(sip.CallIDHeader(d.CallID)))
	req.AppendHeader(&sip.CSeqHeader{SeqNo: d.LocalSeq, MethodName: out.Method})
	fill(req, out.Parts, out.Headers)
	return req
}

func (s *Stack) onResponse(res *sip.Response, from device.Flow) {
	if t := s.clients[Param(res.Via().Params, "branch")+string(res.CSeq().MethodName)]; t != nil && (from.Secure() || !t.out.Flow.Secure()) {
		go t.tx.Receive(res) // it blocks
	}
}

// await carries responses to the loop.
func (t *Transaction) await() {
	loop := t.stack.config.Loop
	for {
		select {
		case res := <-t.tx.Responses():
			if res.IsProvisional() {
				loop.Post(func() { t.ring(res.StatusCode) })
				continue
			}
			loop.Post(func() { t.finish(res) })
			return
		case <-t.tx.Done():
			loop.Post(func() { t.finish(sip.NewResponse(sip.StatusRequestTimeout, "")) })
			return
		}
	}
}

func (t *Transaction) finish(res *sip.Response) {
	if done := t.done; !t.finished {
		if t.finished, t.done = true, nil; done != nil {
			done(res)
		}
	}
}

func (t *Transaction) ring(status int) {
	switch {
	case t.finished:
	case status == sip.StatusRinging && t.OnRinging != nil:
		t.OnRinging()
	case status == sip.StatusQueued && t.OnQueued != nil:
		t.OnQueued()
	}
	if !t.ringing {
		t.ringing = true
		t.sendCancel()
		if t.dialog.RemoteTag != "" { // nobody's hand is needed to answer a re-INVITE
			t.giveUpLater()
		}
	}
}

// Cancel cancels an INVITE, as soon as RFC 3261 9.1 allows. Its final response still comes, and may be a 200.
func (t *Transaction) Cancel() {
	if !t.cancelled {
		t.cancelled = true
		t.sendCancel()
	}
}

func (t *Transaction) sendCancel() {
	if t.cancelled && t.ringing && !t.finished {
		t.stack.start(Outgoing{Method: sip.CANCEL, Flow: t.out.Flow, Name: t.out.Name}, t.dialog, t.branch, nil)
		t.giveUpLater()
	}
}

// giveUpLater bounds an INVITE that has had a provisional response, and so has no timer of its own.
func (t *Transaction) giveUpLater() {
	t.stack.config.Loop.After(sip.Timer_B, func() {
		if !t.finished {
			go t.tx.Terminate() // it may wait for the transaction's lock
		}
	})
}

// Redirect moves a request to another flow, and repeats it there unless it has arrived. One in a dialog whose text
// no longer fits its way ends with 503 at once, to be made anew.
func (t *Transaction) Redirect(to device.Flow) {
	fits := to.Transport == t.out.Flow.Transport && slices.Equal(t.dialog.Route, t.out.Dialog.Route)
	if !fits && t.dialog.RemoteTag != "" {
		t.finish(sip.NewResponse(sip.StatusServiceUnavailable, ""))
		t.Abort()
	}
	if !fits || t.finished || to == t.out.Flow {
		return
	}
	t.out.Flow = to
	if t.flow.Store(&to); !t.ringing && !t.cancelled {
		_ = t.stack.send(to, []byte(t.tx.Origin().String())) // its transaction times out
	}
}

// redirectable is a connection whose flow may change.
type redirectable struct {
	connection
	current *atomic.Pointer[device.Flow]
}

func (c redirectable) WriteMsg(msg sip.Message) error {
	return connection{c.stack, *c.current.Load()}.WriteMsg(msg)
}

// Finished reports whether the request has had its final response, or has been given up.
func (t *Transaction) Finished() bool { return t.finished }

// Method is the request's.
func (t *Transaction) Method() sip.RequestMethod { return t.out.Method }

// Flow is the way that the request now takes.
func (t *Transaction) Flow() device.Flow { return t.out.Flow }

// GiveUp ends a request with a made-up 503, and cancels it if it is an INVITE that has arrived.
func (t *Transaction) GiveUp() {
	if t.out.Method == sip.INVITE {
		t.Cancel()
	}
	t.finish(sip.NewResponse(sip.StatusServiceUnavailable, ""))
	t.Abort()
}

// Abort stops the request's retransmission, and its callback.
func (t *Transaction) Abort() {
	t.finished = true
	go t.tx.Terminate() // it may wait for the transaction's lock
}

// Ack acknowledges the 2xx to an INVITE, in the dialog as the 2xx left it, and again whenever the 2xx is repeated.
func (t *Transaction) Ack(d device.Dialog) {
	d.LocalSeq = t.dialog.LocalSeq
	ack := []byte(t.stack.build(Outgoing{Method: sip.ACK, Flow: t.out.Flow}, &d, t.stack.newBranch()).String())
	t.ack.Store(&ack)
	_ = t.stack.send(t.out.Flow, ack)
}
