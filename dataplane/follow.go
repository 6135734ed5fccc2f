package dataplane

import (
	"context"
	"maps"
	"reflect"
	"sync"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/regroups"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// follow keeps the pod's copy of the store current. Each channel closes when one table has first been read.
func (d *Dataplane) follow(ctx context.Context, running *sync.WaitGroup) []<-chan struct{} {
	s, leased := d.config.Store, map[pod.ID]bool{}
	return []<-chan struct{}{
		followTable(ctx, running, s.Directory, d.configure),
		followTable(ctx, running, s.Regroups, d.regroups.Stored),
		followTable(ctx, running, s.StoredDevices(), func(u store.Update[device.Stored]) {
			d.edge.Stored(byName[device.ID](u), u.Full)
		}),
		followTable(ctx, running, s.Calls, func(u store.Update[store.Call]) {
			for _, entry := range u.Entries {
				d.writer.Saw(s.Calls.Put(entry.Name, entry.Value))
			}
		}),
		followTable(ctx, running, s.Pods, func(u store.Update[store.Pod]) {
			var wrote []pod.ID
			if u.Full {
				clear(leased)
			}
			for id, p := range byName[pod.ID](u) {
				if leased[id] = true; p == nil {
					delete(leased, id)
				} else if !u.Full {
					wrote = append(wrote, id)
				}
			}
			d.edge.Leased(maps.Clone(leased), wrote)
		}),
	}
}

func followTable[T any](ctx context.Context, running *sync.WaitGroup, table store.Table[T], apply func(store.Update[T])) <-chan struct{} {
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	running.Go(func() {
		table.Follow(ctx, func(u store.Update[T]) {
			apply(u)
			markLoaded()
		})
	})
	return loaded
}

// byName keeps the last value of each entry in an update.
func byName[K ~string, T any](u store.Update[T]) map[K]*T {
	values := make(map[K]*T, len(u.Entries))
	for _, entry := range u.Entries {
		values[K(entry.Name)] = entry.Value
	}
	return values
}

func (d *Dataplane) configure(u store.Update[directory.Entry]) {
	d.applyMu.Lock()
	defer d.applyMu.Unlock()
	entries := byName[string](u)
	// A store that was wiped has no system entry until the operator has written all the rest. The last directory is
	// served meanwhile: an empty one would put every radio off the air.
	if u.Full {
		d.incomplete = map[string]*directory.Entry{}
	}
	if d.incomplete != nil {
		if maps.Copy(d.incomplete, entries); d.incomplete[directory.SystemEntry] == nil {
			return
		}
		entries, d.incomplete, u.Full = d.incomplete, nil, true
	}
	if u.Full && d.hasDirectory() { // or the loop would go through every radio, with alerts waiting
		entries, u.Full = changes(d.regroups.Entries(), entries), false
	}
	d.apply(entries, u.Full, u.Store, u.Revision)
}

// changes gives what turns one whole directory into another, with nil for what goes.
func changes(before, after map[string]*directory.Entry) map[string]*directory.Entry {
	changed := map[string]*directory.Entry{}
	for name := range before {
		if after[name] == nil {
			changed[name] = nil
		}
	}
	for name, entry := range after {
		if !reflect.DeepEqual(entry, before[name]) {
			changed[name] = entry
		}
	}
	return changed
}

// apply needs applyMu.
func (d *Dataplane) apply(entries map[string]*directory.Entry, full bool, store string, revision int64) {
	d.regroups.Configure(entries, full, func() {
		d.applied, d.appliedOf = revision, store
		d.announce()
	})
	if !d.hasDirectory() {
		close(d.configured)
	}
}

func (d *Dataplane) newRegroups() *regroups.Keeper {
	return regroups.New(regroups.Config{
		Self: d.self, Clock: d.clock, Store: d.config.Store, Write: d.writer.Write, Holds: d.replica.Holds, Serve: d.distribute,
		Send:      func(to pod.ID, m regroups.Message) { d.mesh.Send(to, envelope{Regroup: &m}) },
		Broadcast: func(m regroups.Message) []pod.ID { return d.mesh.Broadcast(envelope{Regroup: &m}) },
	})
}

// distribute gives each part of the pod the changes to the directory, with the regroups worked in.
func (d *Dataplane) distribute(entries map[string]*directory.Entry, full bool, applied func()) {
	d.replica.Configure(entries)
	var changed []directory.Key
	d.configMu.Lock()
	if full {
		clear(d.groups)
	}
	if entry := entries[directory.SystemEntry]; entry != nil && entry.System != nil {
		d.system = entry.System
	}
	for name, entry := range entries {
		if key, ok := directory.GroupOf(name); ok {
			if delete(d.groups, key); entry != nil {
				d.groups[key], changed = entry.Group, append(changed, key)
			}
		}
	}
	d.configMu.Unlock()
	for _, key := range changed {
		d.calls.Reconfigure(string(key))
	}
	d.edge.Configure(entries, full, applied)
}

func (d *Dataplane) hasDirectory() bool {
	select {
	case <-d.configured:
		return true
	default:
		return false
	}
}

// announce tells the operator that this pod lives, and how much of the directory radios can use here.
func (d *Dataplane) announce() {
	if !d.since.IsZero() {
		inKernel, whyNot := d.relay.VoicePath()
		d.writer.Hold(d.config.Store.Pods.Put(string(d.self), &store.Pod{
			Restricts: true,
			Name:      d.config.Name, SIP: d.SIP().String(), XCAP: d.xcapRoot(), Since: d.since, Applied: d.applied, Store: d.appliedOf, Partners: d.edge.PartnerFaults(),
			Provider: providerFault(d.provider), Kernel: inKernel, NoKernel: whyNot,
		}))
	}
}
