package multicast

import (
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Audience counts the devices of all pods that listen to each bearer's general purpose subchannel.
type Audience struct {
	counts  map[interest]int
	counted map[device.ID][]interest
}

// interest is in a call that a device has a leg in, or else in a group that it is affiliated to.
type interest struct {
	tmgi  string
	call  device.Call
	group directory.Key
}

// NewAudience returns one with nobody in it.
func NewAudience() *Audience {
	return &Audience{counts: map[interest]int{}, counted: map[device.ID][]interest{}}
}

// Add counts a device that is not counted now.
func (a *Audience) Add(id device.ID, d *device.Device) {
	count := func(i interest) {
		a.counts[i]++
		a.counted[id] = append(a.counted[id], i)
	}
	for _, tmgi := range d.Multicast.General {
		for _, l := range d.Legs {
			count(interest{tmgi: tmgi, call: l.Call})
		}
		for _, group := range d.Affiliations {
			count(interest{tmgi: tmgi, group: group})
		}
	}
}

// Remove undoes Add, whatever has become of the device.
func (a *Audience) Remove(id device.ID) {
	for _, i := range a.counted[id] {
		if a.counts[i]--; a.counts[i] == 0 {
			delete(a.counts, i)
		}
	}
	delete(a.counted, id)
}

// InCall counts a bearer's listeners in a call.
func (a *Audience) InCall(tmgi string, call device.Call) int {
	return a.counts[interest{tmgi: tmgi, call: call}]
}

// Affiliated counts a bearer's listeners who are affiliated to a group.
func (a *Audience) Affiliated(tmgi string, group directory.Key) int {
	return a.counts[interest{tmgi: tmgi, group: group}]
}
