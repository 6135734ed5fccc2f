package edge

import (
	"fmt"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestSubscribersToALargeCallShareARoster(t *testing.T) {
	const name = device.Call("ems/north")
	s := &session{}
	e := &Edge{directory: directory.New(), sessions: map[device.Call]*session{name: s}}
	e.devices = newRegistry(e.rosterChanged, func(device.Flow, int) {})
	joined := 0
	join := func(count int) {
		for range count {
			joined++
			key := directory.Key(fmt.Sprint("ems/", joined))
			e.directory.Set(directory.UserEntry(key), &directory.Entry{User: &directory.User{Key: key, ID: fmt.Sprintf("sip:%d@ems.test", joined)}})
			e.devices.put(&device.Device{User: key, Legs: []*device.Leg{{Call: name}}})
		}
	}
	expect := func(when string, got *roster, want int) {
		t.Helper()
		if len(got.participants) != want {
			t.Errorf("%s the roster has %d, want %d", when, len(got.participants), want)
		}
		got.made = time.Now().Add(time.Hour) // however slow the machine
	}
	join(maxListed)
	expect("at first", e.firstRosterOf(name), maxListed)
	join(1)
	expect("after one that could be listed whole", e.firstRosterOf(name), maxListed+1)
	join(1)
	expect("soon after a long one", e.firstRosterOf(name), maxListed+1)
	expect("in a report", e.rosterOf(name), maxListed+2)
	join(1)
	s.roster.made = time.Now().Add(-time.Second)
	expect("a second later", e.firstRosterOf(name), maxListed+3)
}
