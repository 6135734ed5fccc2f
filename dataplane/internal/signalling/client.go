package signalling

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// The client transactions of RFC 3261 17.1 and RFC 6026. Each is a value on the loop, and all share one timer: sipgo's
// take two goroutines and three timers each, and one press of a button starts thousands.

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
	// Circular, written for Recipient, stands in for Parts. Such a request keeps no copy of its own, but its Headers.
	Circular  *body.Circular
	Recipient string
	// MaxForwards is for a request that is passed on.
	MaxForwards *uint32
}

// clients is the sending side of a stack.
type clients struct {
	open   map[clientKey]*Transaction
	agenda agenda
	outbox outbox
	// Room to render in: for a request, for a circular's body, and for each circular that waits in the outbox.
	text, content []byte
	texts         [maxTogether][]byte
}

// clientKey has the method because a CANCEL shares its INVITE's branch.
type clientKey struct {
	branch string
	method sip.RequestMethod
}

// Transaction is a request that was sent, and its client transaction.
type Transaction struct {
	// OnRinging is called for each 180 that comes before the final response, and OnQueued for each 182.
	OnRinging, OnQueued func()

	stack  *Stack
	out    Outgoing
	dialog device.Dialog // as it was when the request went
	branch string
	local  netip.AddrPort // in its Via
	data   []byte         // the request, until it needs no repeating. A circular's is good only after refresh
	ack    []byte
	done   func(*sip.Response)

	pause    time.Duration // between repeats, or looks at its connection; zero if there are none
	ends     time.Time
	due      time.Time // of the next repeat, or else ends
	position int       // in the agenda, from 1

	ringing, cancelled, finished, accepted bool
}

// A branch holds the pod that asked, for the response may come up a flow to another pod.
func (s *Stack) newBranch() string {
	return sip.RFC3261BranchMagicCookie + string(s.config.Self) + "." + NewToken()
}

func askerOf(via *sip.ViaHeader) pod.ID { return askerIn(Param(via.Params, "branch")) }

func askerIn(branch string) pod.ID {
	asker, _, _ := strings.Cut(strings.TrimPrefix(branch, sip.RFC3261BranchMagicCookie), ".")
	return pod.ID(asker)
}

// Send sends a request, and later calls done, if that is not nil, with its final response: a made-up 408 if there was
// none, or 503 if it could not be sent. The caller answers a 2xx to an INVITE with Ack. Send does not keep out.Parts.
func (s *Stack) Send(out Outgoing, done func(*sip.Response)) *Transaction {
	out.Dialog.LocalSeq++
	return s.start(out, *out.Dialog, s.newBranch(), done)
}

func (s *Stack) start(out Outgoing, dialog device.Dialog, branch string, done func(*sip.Response)) *Transaction {
	t := &Transaction{stack: s, out: out, dialog: dialog, branch: branch, local: s.Local(out.Flow), done: done}
	if t.refresh(); out.Circular == nil {
		t.data = s.render(&t.out, &t.dialog, t.local, branch)
		t.out.Headers, t.out.Parts = nil, nil
	}
	if s.clients.open == nil {
		s.clients.open = map[clientKey]*Transaction{}
	}
	s.clients.open[t.key()] = t
	if out.Flow.Transport == device.UDP || t.onOwnConnection() {
		t.pause = sip.T1
	}
	now := time.Now()
	t.ends = now.Add(sip.Timer_B) // Timer F is as long
	t.schedule(now)
	s.transmit(t)
	return t
}

// refresh writes a circular out anew, in room that is free until it has been sent. Nearly all are sent only once, and
// to fill fresh memory with a copy for each would take as long as to send them.
func (t *Transaction) refresh() {
	if c := &t.stack.clients; t.out.Circular != nil {
		text := &c.texts[len(c.outbox.waiting)]
		*text = c.appendRequest((*text)[:0], &t.out, &t.dialog, t.local, t.branch)
		t.data = *text
	}
}

func (t *Transaction) key() clientKey { return clientKey{t.branch, t.out.Method} }

func (t *Transaction) schedule(now time.Time) {
	if next := now.Add(t.pause); t.pause > 0 && next.Before(t.ends) {
		t.stack.wakeAt(t, next)
	} else {
		t.stack.wakeAt(t, t.ends)
	}
}

// endAfter stops the repeats, and leaves the transaction open for a time.
func (t *Transaction) endAfter(d time.Duration) {
	t.pause, t.ends = 0, time.Now().Add(d)
	t.stack.wakeAt(t, t.ends)
}

// onDue repeats the request, or gives it up.
func (t *Transaction) onDue(now time.Time) {
	if !now.Before(t.ends) {
		t.fail(sip.StatusRequestTimeout)
		return
	}
	if t.pause *= 2; t.out.Method != sip.INVITE {
		t.pause = min(t.pause, sip.T2)
	}
	switch t.schedule(now); {
	case t.out.Flow.Transport == device.UDP:
		t.refresh()
		t.stack.transmit(t)
	case !t.ringing && t.onOwnConnection() && !t.stack.sockets.connected(t.out.Flow): // the close may have crossed it
		t.fail(sip.StatusServiceUnavailable)
	}
}

func (t *Transaction) onOwnConnection() bool {
	return t.out.Flow.Conn != 0 && t.out.Flow.Pod == t.stack.config.Self
}

// fail closes the transaction with a made-up response. That comes in a turn of its own, so never from within Send.
func (t *Transaction) fail(status int) {
	if t.close(); !t.finished {
		t.stack.config.Loop.Post(func() { t.finish(sip.NewResponse(status, "")) })
	}
}

func (t *Transaction) close() {
	t.stack.clients.agenda.remove(t)
	delete(t.stack.clients.open, t.key())
	t.data, t.ack = nil, nil
}

func (s *Stack) onResponse(res *sip.Response, from device.Flow) {
	s.onAnswer(clientKey{Param(res.Via().Params, "branch"), res.CSeq().MethodName}, res, from)
}

func (s *Stack) onAnswer(key clientKey, res *sip.Response, from device.Flow) {
	switch t := s.clients.open[key]; {
	case t == nil || t.out.Flow.Secure() && !from.Secure():
	case t.finished:
		if t.ack != nil && !res.IsProvisional() && res.IsSuccess() == t.accepted {
			_ = s.send(t.out.Flow, t.ack) // the response comes again if this is lost
		}
	case res.IsProvisional():
		t.ring(res.StatusCode)
	case key.method == sip.INVITE:
		t.conclude(res)
	default:
		t.close()
		t.finish(res)
	}
}

// conclude takes an INVITE's final response. The transaction stays, to acknowledge the repeats of that.
func (t *Transaction) conclude(res *sip.Response) {
	t.data, t.accepted = nil, res.IsSuccess()
	if t.endAfter(sip.Timer_M); !t.accepted { // Timer D is as long
		refused := t.dialog
		refused.RemoteTag = Param(res.To().Params, "tag")
		t.acknowledge(&refused, t.branch)
	}
	t.finish(res)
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
	case t.out.Method != sip.INVITE:
		if t.pause > 0 {
			t.pause = sip.T2
		}
	case t.ringing:
	case t.dialog.RemoteTag != "" || t.cancelled: // nobody's hand is needed to answer a re-INVITE
		t.endAfter(sip.Timer_B)
	default:
		t.stack.clients.agenda.remove(t)
	}
	if !t.ringing {
		t.ringing = true
		t.sendCancel()
	}
	switch {
	case status == sip.StatusRinging && t.OnRinging != nil:
		t.OnRinging()
	case status == sip.StatusQueued && t.OnQueued != nil:
		t.OnQueued()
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
	if t.cancelled && t.ringing && t.data != nil {
		t.stack.start(Outgoing{Method: sip.CANCEL, Flow: t.out.Flow, Name: t.out.Name}, t.dialog, t.branch, nil)
		if t.position == 0 {
			t.endAfter(sip.Timer_B)
		}
	}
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
	if t.out.Flow = to; t.data != nil && !t.ringing && !t.cancelled {
		t.refresh()
		_ = t.stack.send(to, t.data) // its transaction times out
	}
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
	t.finished, t.done = true, nil
	t.close()
}

// Ack acknowledges the 2xx to an INVITE, in the dialog as the 2xx left it, and again whenever the 2xx is repeated.
func (t *Transaction) Ack(d device.Dialog) {
	d.LocalSeq = t.dialog.LocalSeq
	t.acknowledge(&d, t.stack.newBranch())
}

func (t *Transaction) acknowledge(d *device.Dialog, branch string) {
	ack, local := Outgoing{Method: sip.ACK, Flow: t.out.Flow}, t.stack.Local(t.out.Flow)
	if !t.accepted { // it is part of the INVITE's transaction
		ack.Name, local = t.out.Name, t.local
	}
	t.ack = t.stack.render(&ack, d, local, branch)
	_ = t.stack.send(t.out.Flow, t.ack) // the response comes again if this is lost
}
