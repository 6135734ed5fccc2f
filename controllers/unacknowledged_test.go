package controllers_test

import (
	"fmt"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

func TestTheSilentAreNamedWithinBounds(t *testing.T) {
	r := withSamples(t)
	alert := alertOf(medic)
	alert.Deliveries = map[pod.ID]emergency.Delivery{"a": {Notified: 14, Acknowledged: 1}}
	alert = r.raise(alert)
	told := func(user directory.Key, clientID string, acknowledged bool) store.Op {
		d := &device.Device{User: user, ClientID: clientID, Since: start, Receipts: emergency.Receipts{alert.Receipt()}}
		d.Receipts[0].Acknowledged = acknowledged
		return r.store.Devices.Put(string(d.ID()), d)
	}
	type names struct {
		Unacknowledged      []string `json:"unacknowledged"`
		TotalUnacknowledged int32    `json:"totalUnacknowledged"`
	}
	type status struct {
		Alerts []names `json:"alerts"`
	}
	r.commit(told(medic, "own", false), told("ems/answered", "belt", true), told(engine, "belt", false), told(engine, "cab", false))
	var first []string
	var answers []store.Op
	for n := range 11 {
		name := fmt.Sprintf("u%02d", n)
		r.commit(told(directory.KeyOf("ems", name), "belt", false))
		first, answers = append(first, name), append(answers, told(directory.KeyOf("ems", name), "belt", true))
	}
	wantStatus(r, group, north, status{[]names{{first[:10], 12}}})
	r.wantCondition(group, north, v1alpha1.ConditionEmergency, "False/Alert", "")

	r.stopOperator()
	r.commit(answers...)
	r.startOperator()
	wantStatus(r, group, north, status{[]names{{[]string{engine}, 1}}})
}
