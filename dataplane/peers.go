package dataplane

import (
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/call"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/clock"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/edge"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/mesh"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/regroups"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/replica"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/signalling"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// envelope is a message between pods. They share one stream, so an emergency arrives before the call that it causes.
type envelope struct {
	Call      *call.Message       `json:"call,omitempty"`
	Edge      *edge.Message       `json:"edge,omitempty"`
	Emergency *replica.Message    `json:"emergency,omitempty"`
	Loan      *loan               `json:"loan,omitempty"`
	Regroup   *regroups.Message   `json:"regroup,omitempty"`
	SIP       *signalling.Relayed `json:"sip,omitempty"`
	Time      *clock.Reading      `json:"time,omitempty"`
}

var envelopes = mesh.Codec[envelope]{
	Order: envelope.order,
	Compact: func(m envelope) []byte {
		if m.Call == nil {
			return nil
		}
		return m.Call.Compact()
	},
	Parse: func(data []byte) (m envelope, err error) {
		m.Call, err = call.ParseCompact(data)
		return m, err
	},
}

// order lets floor control overtake a bulk of devices. What it depends on must then do so too, and can: emergencies
// and regroups also come by way of the store, at any time, so nothing counts on their coming late.
func (m envelope) order() mesh.Order {
	if m.Call != nil {
		return mesh.Order{Urgent: m.Call.Urgent(), Topic: m.Call.Call}
	}
	return mesh.Order{Urgent: m.Emergency != nil || m.Regroup != nil || m.Time != nil}
}

// peers hands what comes from the mesh to the part that it is for.
type peers struct{ *Dataplane }

func (p peers) PeerUp(id pod.ID) {
	p.mesh.Send(id, envelope{Time: new(p.clock.Read())}) // first, for what follows has times in it
	p.replica.PeerUp(id)
	p.regroups.PeerUp(id)
	p.edge.PeerUp(id)
	p.liveMu.Lock()
	defer p.liveMu.Unlock()
	p.calls.PeerUp(id)
}

func (p peers) PeerDown(id pod.ID) {
	p.replica.PeerDown(id)
	p.regroups.PeerDown(id)
	p.edge.PeerDown(id)
	p.clock.Forget(id)
	// A pod that wakes from a pause finds every stream closed, and must not take over the calls of peers that never failed.
	p.paused.WhenCaughtUp(func() {
		p.liveMu.Lock()
		defer p.liveMu.Unlock()
		if !p.mesh.Up(id) {
			p.calls.PeerDown(id)
		}
	})
}

func (p peers) Receive(from pod.ID, m envelope) {
	switch {
	case m.Call != nil:
		p.calls.Receive(from, *m.Call)
	case m.Edge != nil:
		p.edge.Receive(from, *m.Edge)
	case m.Emergency != nil:
		p.replica.Receive(from, *m.Emergency)
	case m.Loan != nil:
		p.onLoan(from, *m.Loan)
	case m.Regroup != nil:
		p.regroups.Receive(from, *m.Regroup)
	case m.SIP != nil:
		p.stack.Receive(*m.SIP)
	case m.Time != nil:
		p.clock.Hear(from, *m.Time)
	}
}

func (p peers) ReceiveVoice(frame []byte) { p.relay.ReceiveVoice(frame) }
