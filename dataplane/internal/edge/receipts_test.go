package edge

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func TestAPeerHasTheReceiptsOfAGroupBeforeItsDevicesAreSaved(t *testing.T) {
	receipt := func(n uint64) emergency.Receipt { return emergency.Receipt{Record: emergency.ID{Pod: "a", N: n}} }
	kinds := []emergency.Receipts{nil, {receipt(1)}, {receipt(2), receipt(1)}}
	peer, size := &Edge{devices: newRegistry(func(device.Call) {}, func(device.Flow, int) {})}, 0
	e := &Edge{peers: map[pod.ID]bool{"b": true}, config: Config{Broadcast: func(sent Message) {
		var got Message
		data := compat.Marshal(sent)
		if err := compat.Unmarshal(data, &got); err != nil {
			t.Fatalf("%v: %s", err, data)
		}
		size += len(data)
		peer.learnReceipts("a", got.Holders)
	}}}
	want, changed := map[device.ID]emergency.Receipts{}, radios{}
	for n := range 2 * holdersPerMessage {
		theirs := device.Device{User: "n/ann", ClientID: fmt.Sprint(n), Term: pod.Term{Pod: "a"}, Receipts: emergency.Receipts{receipt(9)}}
		ours := theirs
		if ours.Receipts = kinds[1]; n < 10 {
			ours.Receipts = kinds[n%len(kinds)]
		}
		if want[ours.ID()] = ours.Receipts; n == 0 { // another pod has adopted it
			theirs.Term.Pod, want[ours.ID()] = "c", theirs.Receipts
		}
		peer.devices.put(&theirs)
		changed[&radio{Device: &ours}] = struct{}{}
	}
	e.telling.backlog.unshared = changed
	e.shareReceipts()
	for id, receipts := range want {
		if got := peer.devices.byID[id].Receipts; !slices.Equal(got, receipts) {
			t.Errorf("the peer has %v for %s, want %v", got, id, receipts)
		}
	}
	if each := size / len(want); each > 20 {
		t.Errorf("each device takes %d bytes, which is more than its name", each)
	}
}
