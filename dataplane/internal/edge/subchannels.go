package edge

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/media"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/multicast"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// One pod leads: it gives calls their subchannels on the multicast bearers, and sends Map, Unmap and Notify. The others
// hold its table, so any of them can carry on. Every pod says which mappings it sends on, and no radio is taken off
// unicast for one until all do. So whatever the pods disagree on is sent twice, and never not at all.

const (
	// tellTalkEvery is how often the peers hear that a call is still being talked in.
	tellTalkEvery = time.Second
	// splitAfter is how long a pod that has a lease may be out of reach before it is taken to be alive.
	splitAfter = 1500 * time.Millisecond
	// retryGatewayAfter is long, since each try may cost two reports from every listener.
	retryGatewayAfter = 30 * time.Second
)

// subchannels is what a pod says of multicast: either Talking or the rest.
type subchannels struct {
	Talking []device.Call `json:"talking,omitempty"`
	// Sending are the mappings that it sends on. It has a Table only if it Leads.
	Sending []uint32        `json:"sending,omitempty"`
	Leads   bool            `json:"leads,omitempty"`
	Table   multicast.Table `json:"table,omitempty"`
}

// multicasting is a pod's state for multicast.
type multicasting struct {
	table multicast.Table
	own   *subchannels // as the peers were told; nil until the system has had a bearer
	peers map[pod.ID]*subchannels
	ready map[uint32]bool // the mappings that every pod sends on

	spoke   map[device.Call]time.Time
	alarmed map[directory.Key]bool // groups that may be in emergency or imminent peril
	missing time.Time              // since when a pod with a lease is out of reach
	// unreachable are the gateways that a packet could not be sent to, and when.
	unreachable map[netip.AddrPort]time.Time
	// listening are this pod's legs whose radios report a subchannel, each with its wait to leave unicast once every pod sends there.
	listening map[*leg]*loop.Timer

	schedule multicast.Schedule
	notifier multicast.Notifier

	leads, inUse, unreached prometheus.Gauge
}

func newMulticasting(metrics promauto.Factory) multicasting {
	return multicasting{
		leads:     metrics.NewGauge(prometheus.GaugeOpts{Name: "mcptt_multicast_leader", Help: "1 on the pod that shares out the multicast bearers."}),
		inUse:     metrics.NewGauge(prometheus.GaugeOpts{Name: "mcptt_multicast_subchannels", Help: "Subchannels of calls that this pod knows every pod to send on."}),
		unreached: metrics.NewGauge(prometheus.GaugeOpts{Name: "mcptt_multicast_unreachable_gateways", Help: "Gateways that this pod has lately failed to send to."}),

		unreachable: map[netip.AddrPort]time.Time{},
		peers:       map[pod.ID]*subchannels{}, spoke: map[device.Call]time.Time{}, alarmed: map[directory.Key]bool{}, listening: map[*leg]*loop.Timer{},
	}
}

func (e *Edge) multicastBearers() directory.Multicast { return e.directory.System().Multicast }

func (e *Edge) tickMulticast() {
	m := &e.multicast
	maps.DeleteFunc(m.alarmed, func(group directory.Key, _ bool) bool { return e.groupLevel(group) == emergency.LevelNormal })
	if len(e.multicastBearers())+len(m.table)+len(m.unreachable) == 0 {
		return
	}
	e.watchGateways()
	for group := range m.alarmed { // a regroup may be made while an emergency stands
		m.alarmed[e.ledger.Serving(group)] = true
	}
	var talking []device.Call
	for _, name := range e.config.Relay.Talking() {
		if name := device.Call(name); !name.Private() && time.Since(m.spoke[name]) >= tellTalkEvery {
			m.spoke[name], talking = time.Now(), append(talking, name)
		}
	}
	if len(talking) > 0 {
		e.config.Broadcast(Message{Multicast: &subchannels{Talking: talking}})
	}
	maps.DeleteFunc(m.spoke, func(name device.Call, at time.Time) bool {
		s := e.sessions[name]
		return time.Since(at) > multicast.T15+tellTalkEvery || s == nil && time.Since(at) > tellTalkEvery
	})
	e.settleMulticast()
}

// tellSubchannels is for a peer that has come up.
func (e *Edge) tellSubchannels(peer pod.ID) {
	if own := e.multicast.own; own != nil {
		e.config.Send(peer, Message{Multicast: own})
	}
}

func (e *Edge) onMulticastNews(from pod.ID, m Message) {
	switch said := m.Multicast; {
	case said != nil && len(said.Talking) > 0:
		for _, name := range said.Talking {
			e.multicast.spoke[name] = time.Now()
		}
	case said != nil:
		e.multicast.peers[from] = said
		e.settleMulticast()
	case m.Phase != "":
		e.settleMulticast()
	}
}

// settleMulticast brings the table, the relay, the peers, the legs and the bearers in line with each other.
func (e *Edge) settleMulticast() {
	m := &e.multicast
	if m.own == nil && len(e.multicastBearers())+len(m.peers) == 0 {
		return
	}
	maps.DeleteFunc(m.peers, func(id pod.ID, _ *subchannels) bool { return !e.peers[id] })
	leader, split := e.multicastLeader(), e.watchSplit()
	own, before := &subchannels{Leads: leader == e.config.Self}, m.table
	if own.Leads {
		m.table = m.table.Next(e.situation(split))
		own.Table = m.table
	} else if said := m.peers[leader]; said != nil && said.Leads {
		m.table = said.Table
		e.assumeTalk(before)
	}
	own.Sending = e.sendOnSubchannels(split)
	tookOver := own.Leads && (m.own == nil || !m.own.Leads)
	if m.own == nil || own.Leads != m.own.Leads || !slices.Equal(own.Sending, m.own.Sending) || !slices.Equal(own.Table, m.own.Table) {
		if m.own = own; own.Leads {
			m.leads.Set(1)
		} else {
			m.leads.Set(0)
		}
		e.config.Broadcast(Message{Multicast: own})
	}
	if ready := e.readyMappings(); !maps.Equal(ready, m.ready) || !slices.Equal(before, m.table) {
		m.ready = ready
		m.inUse.Set(float64(len(ready)))
		for l := range m.listening {
			e.setReception(l)
		}
	}
	e.speakOnBearers(tookOver)
}

// multicastLeader is empty while this pod knows of none that could lead.
func (e *Edge) multicastLeader() pod.ID {
	var able []multicast.Candidate
	for _, id := range e.staying() {
		if said := e.multicast.peers[id]; said != nil {
			able = append(able, said.candidate(id))
		}
	}
	self := cmp.Or(e.multicast.own, &subchannels{}).candidate(e.config.Self)
	informed := self.Leads || len(e.phases) >= len(e.peers) // a peer tells its table before its phase
	if informed && !e.started.IsZero() && e.config.Paused.Behind() == 0 && (!e.draining || len(able) == 0) {
		able = append(able, self)
	}
	return multicast.Leader(able)
}

func (s *subchannels) candidate(id pod.ID) multicast.Candidate {
	return multicast.Candidate{ID: id, Leads: s.Leads, Sends: len(s.Sending) > 0}
}

// watchGateways notes those that this pod cannot send to. Radios would not notice, for Map comes from the leader.
func (e *Edge) watchGateways() {
	m := &e.multicast
	maps.DeleteFunc(m.unreachable, func(_ netip.AddrPort, since time.Time) bool { return time.Since(since) > retryGatewayAfter })
	for gateway, err := range e.config.Relay.FailedGateways() {
		if m.unreachable[gateway].IsZero() {
			m.unreachable[gateway] = time.Now()
			e.log.Warn("cannot send to a multicast gateway, so its bearer's calls stay on unicast", "gateway", gateway, "error", err)
		}
	}
	m.unreached.Set(float64(len(m.unreachable)))
}

// watchSplit reports whether pods that this one cannot reach may be alive, and sending to the same gateways.
func (e *Edge) watchSplit() bool {
	m, missing := &e.multicast, false
	for id := range e.leased {
		missing = missing || id != e.config.Self && !e.peers[id]
	}
	if !missing {
		m.missing = time.Time{}
	} else if m.missing.IsZero() {
		m.missing = time.Now()
	}
	return missing && time.Since(m.missing) > splitAfter && (len(e.unheard) > 0 || time.Since(e.witnessed) > splitAfter)
}

// assumeTalk keeps a pod that has just come from ending the mappings of calls that it has not heard anybody talk in.
func (e *Edge) assumeTalk(before multicast.Table) {
	for _, mapping := range e.multicast.table {
		if mapping.Open() && e.multicast.spoke[mapping.Call].IsZero() && !slices.Contains(before, mapping) {
			e.multicast.spoke[mapping.Call] = time.Now()
		}
	}
}

func (e *Edge) situation(split bool) multicast.Situation {
	s := multicast.Situation{
		Now: e.clock.Now(), Bearers: e.multicastBearers(), Frozen: !e.multicast.missing.IsZero(),
		NewID: func() uint32 { return 1 + rand.Uint32N(math.MaxUint32) },
		Ended: func(m multicast.Mapping) bool { return e.sessions[m.Call] == nil },
	}
	if split {
		return s
	}
	for name := range e.multicast.spoke {
		session, group := e.sessions[name], e.directory.Group(name.Group())
		if session == nil || group == nil || !e.knownByItsGroup(session) || e.unicastOnly(name) || len(group.ID) > mcpt.MaxIdentity {
			continue
		}
		for _, b := range s.Bearers {
			if n := e.devices.audience.InCall(b.TMGI, name); n > 0 {
				s.Demands = append(s.Demands, multicast.Demand{
					TMGI: b.TMGI, Call: name, Session: session.ID, GroupID: group.ID, Level: e.callLevel(name), Listeners: n,
				})
			}
		}
	}
	return s
}

// knownByItsGroup reports whether radios can tell which call is meant by Map Group To Bearer, which names only a group.
// Nobody is told of a temporary group, and a broadcast goes on beside the calls of the groups that it reaches.
func (e *Edge) knownByItsGroup(s *session) bool {
	group := device.Call(s.Call).Group()
	if s.Broadcast != nil && (s.Broadcast.Temporary || e.sessions[device.Call(group)] != nil) {
		return false
	}
	for _, other := range e.broadcasts {
		if other != s && slices.Contains(other.Broadcast.Groups, group) {
			return false
		}
	}
	return true
}

// sendOnSubchannels tells the relay where this pod's talkers, and the calls that it owns, are to be heard.
func (e *Edge) sendOnSubchannels(split bool) (sending []uint32) {
	calls := map[string][]media.Subchannel{}
	for _, m := range e.multicast.table {
		reachable := e.multicast.unreachable[m.Route.Gateway].IsZero()
		if m.Open() && m.Fits(e.multicastBearers()) && !split && reachable && !e.unicastOnly(m.Call) && e.config.Relay.OpenGateways() == nil {
			sending = append(sending, m.ID)
			calls[string(m.Call)] = append(calls[string(m.Call)], media.Subchannel{
				Route: e.routeAt(m.Route, e.callLevel(m.Call)), Audio: m.Audio(), Floor: m.Floor(), SSRC: m.ID,
			})
		}
	}
	e.config.Relay.SetSubchannels(calls)
	return sending
}

func (e *Edge) routeAt(r multicast.Route, level emergency.Level) media.Route {
	priority := e.directory.System().Bearers
	dscp := [...]uint8{priority.Normal.DSCP, priority.ImminentPeril.DSCP, priority.Emergency.DSCP}[level]
	return media.Route{Gateway: r.Gateway, Source: r.Source, DSCP: dscp}
}

func (e *Edge) readyMappings() map[uint32]bool {
	senders, serving := map[uint32]int{}, 0
	for id, p := range e.phases {
		if p == starting {
			continue
		}
		if serving++; e.multicast.peers[id] != nil {
			for _, mapping := range e.multicast.peers[id].Sending {
				senders[mapping]++
			}
		}
	}
	ready := map[uint32]bool{}
	for _, mapping := range e.multicast.own.Sending {
		if senders[mapping] == serving {
			ready[mapping] = true
		}
	}
	return ready
}
