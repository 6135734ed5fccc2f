package edge

import (
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/loop"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

func TestAnAdoptedRadioIsFoundBeforeItIsReconciled(t *testing.T) {
	e := &Edge{
		loop: loop.New(nil), directory: directory.New(), ledger: emergency.NewLedger(), partners: newPartners(),
		devices: newRegistry(func(device.Call) {}, func(device.Flow, int) {}),
		radios:  map[device.ID]*radio{}, unsaved: radios{}, deviceCount: prometheus.NewGauge(prometheus.GaugeOpts{Name: "devices"}),
	}
	here := &emergency.Location{Latitude: 48.8584, Longitude: 2.2945}
	shown := emergency.Record{ID: emergency.ID{Pod: "a", N: 1}, Kind: emergency.Alert, Group: "n/south", User: "n/bob"}
	r := e.host(&device.Device{User: "n/ann", ClientID: "1", Location: here, Receipts: emergency.Receipts{shown.Receipt()}})

	nearby, informed := radios{}, radios{}
	for found := range e.telling.places.Within(here.Point(), 500) {
		nearby[found] = struct{}{}
	}
	e.telling.takeInformed(informed, shown.Group)
	if _, found := nearby[r]; !found {
		t.Error("an alert beside it would not reach it")
	}
	if _, found := informed[r]; !found {
		t.Error("it would not hear of the end of the alert that it shows")
	}
}
