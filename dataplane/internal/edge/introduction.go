package edge

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// Each new stream begins with an introduction: a pod's devices, then the list of them all, then its phase. It goes in
// steps, with a rest after each, so that neither the loop nor the stream keeps an alert waiting behind 50,000 devices.
// What changes meanwhile is broadcast as ever, and each step sends its devices as they then are.

const devicesPerStep = 4 * devicesPerMessage

// introduce sends first what cannot wait: the devices that the peer may not know it was offered, and those in calls.
func (e *Edge) introduce(peer pod.ID) {
	e.introducing[peer].Stop()
	var offered, first, others []*device.Device
	for _, d := range e.devices.byID {
		switch {
		case d.Offered && d.Term.Pod == peer:
			offered = append(offered, d)
		case d.Term.Pod != e.config.Self:
		case inCall(d):
			first = append(first, d)
		default:
			others = append(others, d)
		}
	}
	e.tellOrders(peer)
	e.sendDevices(peer, offered)
	e.introduceRest(peer, append(first, others...))
}

func (e *Edge) introduceRest(peer pod.ID, rest []*device.Device) {
	start, step := time.Now(), min(devicesPerStep, len(rest))
	e.flush()
	e.sendDevices(peer, slices.DeleteFunc(rest[:step], func(d *device.Device) bool {
		r := e.radios[d.ID()]
		return r == nil || r.Device != d
	}))
	if step < len(rest) {
		e.introducing[peer] = e.loop.After(time.Since(start), func() { e.introduceRest(peer, rest[step:]) })
		return
	}
	delete(e.introducing, peer)
	all := slices.AppendSeq(make([]device.ID, 0, len(e.radios)), maps.Keys(e.radios))
	e.config.Send(peer, Message{All: &all, Line: e.ownLine()})
	e.tellSubchannels(peer)
	if e.tellPhase(peer); e.config.Paused.Behind() > 0 {
		e.loop.Post(func() { e.tellPhase(peer) })
	}
}

func (e *Edge) sendDevices(peer pod.ID, devices []*device.Device) {
	for some := range slices.Chunk(devices, devicesPerMessage) {
		e.config.Send(peer, Message{Devices: some})
	}
}

// listed is nil for a message that has no list.
func (m Message) listed() map[device.ID]bool {
	if m.All == nil {
		return nil
	}
	listed := make(map[device.ID]bool, len(*m.All))
	for _, id := range *m.All {
		listed[id] = true
	}
	return listed
}

// forgetUnlisted drops the devices of a peer's whose end this pod has missed.
func (e *Edge) forgetUnlisted(peer pod.ID, listed map[device.ID]bool) {
	for id, d := range e.devices.byID {
		if d.Term.Pod == peer && !d.Offered && !listed[id] {
			e.forget(d)
		}
	}
}

// Introduced gives a channel that is closed when every peer has sent its devices, unless ctx ends first.
func (e *Edge) Introduced(ctx context.Context) <-chan struct{} {
	const lookEvery = 5 * time.Millisecond
	done := make(chan struct{})
	var look func()
	look = func() {
		if !slices.ContainsFunc(slices.Collect(maps.Keys(e.peers)), func(id pod.ID) bool { return e.phases[id] == "" }) {
			close(done)
		} else if ctx.Err() == nil {
			e.loop.After(lookEvery, look)
		}
	}
	e.loop.Post(look)
	return done
}
