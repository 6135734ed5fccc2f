package controllers

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

// presence is who is on the air: the store's pods, devices and calls. Each table is nil until it has been read.
type presence struct {
	mu         sync.Mutex
	pods       map[string]*store.Pod
	calls      map[string]*store.Call
	devices    map[string]*device.Device
	byUser     tally[*device.Device]
	broadcasts tally[*store.Call] // by each group that they reach; system calls have none
	listeners  listeners
	visitors   int                  // the devices that stand for partners' radios
	affiliated tally[directory.Key] // for each group, the devices of each user
}

// tally counts things under a key.
type tally[T comparable] map[directory.Key]map[T]int

func (t tally[T]) add(key directory.Key, thing T, n int) {
	if t[key] == nil {
		t[key] = map[T]int{}
	}
	if t[key][thing] += n; t[key][thing] == 0 {
		delete(t[key], thing)
	}
	if len(t[key]) == 0 {
		delete(t, key)
	}
}

// mirror applies an update to a copy of a table, and tells of each entry that goes (-1) or comes (+1).
func mirror[T any](table *map[string]*T, u store.Update[T], counted func(name string, value *T, n int)) {
	if u.Full {
		for name, value := range *table {
			counted(name, value, -1)
		}
		*table = map[string]*T{}
	}
	for _, entry := range u.Entries {
		if old := (*table)[entry.Name]; old != nil {
			delete(*table, entry.Name)
			counted(entry.Name, old, -1)
		}
		if entry.Value != nil {
			(*table)[entry.Name] = entry.Value
			counted(entry.Name, entry.Value, +1)
		}
	}
}

// setPods returns the live pods.
func (p *presence) setPods(u store.Update[store.Pod]) (pods []store.Pod) {
	p.mu.Lock()
	defer p.mu.Unlock()
	mirror(&p.pods, u, func(string, *store.Pod, int) {})
	for _, pod := range p.pods {
		pods = append(pods, *pod)
	}
	return pods
}

// setCalls returns the resources whose status may have changed.
func (p *presence) setCalls(u store.Update[store.Call]) (affected []compile.Ref) {
	p.mu.Lock()
	defer p.mu.Unlock()
	mirror(&p.calls, u, func(name string, call *store.Call, n int) {
		switch name := device.Call(name); {
		case name.System():
			p.broadcasts.add("", call, n)
		case !name.Broadcast():
			affected = append(affected, groupRef(directory.Key(name)))
		}
		for _, group := range call.Groups {
			p.broadcasts.add(group, call, n)
			affected = append(affected, groupRef(group))
		}
	})
	return affected
}

// setDevices returns the resources whose status may have changed.
func (p *presence) setDevices(u store.Update[device.Device]) []compile.Ref {
	for i, entry := range u.Entries {
		if d := entry.Value; d != nil { // most of a device is its dialogs, which status has no use for
			u.Entries[i].Value = &device.Device{User: d.User, ClientID: d.ClientID, Since: d.Since, Affiliations: append(d.Partners.Groups(), d.Affiliations...)}
			u.Entries[i].Value.Binding.Credential = credentialOf(d.Binding)
			u.Entries[i].Value.Multicast = d.Reception()
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	affected := sets.New[compile.Ref]()
	mirror(&p.devices, u, func(_ string, d *device.Device, n int) {
		p.byUser.add(d.User, d, n)
		p.listeners.add(d.Multicast, n)
		if d.User.Foreign() {
			p.visitors += n
		}
		affected.Insert(userRef(d.User))
		for _, group := range d.Affiliations {
			p.affiliated.add(group, d.User, n)
			affected.Insert(groupRef(group))
		}
	})
	return affected.UnsortedList()
}

// credentialOf also reads the bindings of a release that knew only one password.
func credentialOf(b device.Binding) directory.Credential {
	if b.Login == (directory.Login{}) {
		return b.Credential
	}
	return cmp.Or(b.Credential, directory.Password)
}

func (p *presence) user(key directory.Key) (status v1alpha1.UserPresence) {
	p.mu.Lock()
	defer p.mu.Unlock()
	groups := sets.New[string]()
	oldestFirst := func(a, b *device.Device) int {
		return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.ClientID, b.ClientID))
	}
	for _, d := range slices.SortedFunc(maps.Keys(p.byUser[key]), oldestFirst) {
		status.Devices = append(status.Devices, v1alpha1.Device{ClientID: clip(d.ClientID, maxText), Credential: string(d.Binding.Credential), Since: apiTime(d.Since)})
		for _, group := range d.Affiliations {
			groups.Insert(relative(group, key))
		}
	}
	status.Registered = len(status.Devices) > 0
	status.Devices, status.TotalDevices = bounded(status.Devices)
	status.Affiliations, status.TotalAffiliations = bounded(sets.List(groups))
	return status
}

func (p *presence) group(key directory.Key) v1alpha1.GroupPresence {
	p.mu.Lock()
	defer p.mu.Unlock()
	status := v1alpha1.GroupPresence{Affiliated: int32(len(p.affiliated[key])), Broadcasts: p.broadcastsTo(key)}
	if call := p.calls[string(key)]; call != nil {
		status.Call = &v1alpha1.Call{Since: apiTime(call.Since), Participants: int32(call.Participants)}
	}
	return status
}

// broadcastsTo needs mu.
func (p *presence) broadcastsTo(group directory.Key) (all []v1alpha1.BroadcastStatus) {
	for call := range p.broadcasts[group] {
		all = append(all, v1alpha1.BroadcastStatus{By: clip(call.By, maxText), Since: apiTime(call.Since), Participants: int32(call.Participants)})
	}
	slices.SortFunc(all, func(a, b v1alpha1.BroadcastStatus) int {
		return cmp.Or(a.Since.Compare(b.Since.Time), cmp.Compare(a.By, b.By), cmp.Compare(a.Participants, b.Participants))
	})
	all, _ = bounded(all)
	return all
}

func (p *presence) systemCalls() []v1alpha1.BroadcastStatus {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.broadcastsTo("")
}

func (p *presence) system() (pods []v1alpha1.Pod, totals v1alpha1.Totals) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, pod := range p.pods {
		shown := v1alpha1.Pod{Name: pod.Name, SIP: pod.SIP, XCAP: pod.XCAP, Since: apiTime(pod.Since), VoicePath: v1alpha1.VoiceInUserSpace, VoicePathMessage: pod.NoKernel}
		if pod.Kernel {
			shown.VoicePath = v1alpha1.VoiceInKernel
		}
		pods = append(pods, shown)
	}
	slices.SortFunc(pods, func(a, b v1alpha1.Pod) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), a.Since.Compare(b.Since.Time), cmp.Compare(a.SIP, b.SIP))
	})
	pods, totals.Pods = bounded(pods)
	totals.Devices, totals.Calls = int32(len(p.devices)-p.visitors), int32(len(p.calls))
	return pods, totals
}

// known reports whether all the tables have been read.
func (p *presence) known() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.pods != nil && p.calls != nil && p.devices != nil
}
