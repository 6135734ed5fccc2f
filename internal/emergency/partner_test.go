package emergency

import (
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func TestAnAlertAbroadIsOwedUntilItsLatestPressIsRelayed(t *testing.T) {
	user, ids := &directory.User{Key: "ems/ann"}, &Issuer{Pod: "a"}
	here, peer := NewLedger(), NewLedger()
	press := func(group directory.Key) Records {
		raised := here.Raise(Press{Group: Abroad(group, user), User: user, Alert: true, Now: time.Now()}, ids).OwnState()
		here.Merge(raised)
		return raised.Records
	}
	owes := func(l *Ledger, when string, want int) {
		t.Helper()
		if got := len(l.Unrelayed()); got != want {
			t.Errorf("%s: %d alerts are owed, want %d", when, got, want)
		}
	}
	press("ems/north")
	first := press("sip:patrol@county.example")
	peer.Merge(here.Snapshot())
	owes(peer, "at first", 1)

	here.Merge(here.Relay(first))
	here.Merge(peer.Snapshot())
	peer.Merge(here.Beyond(peer))
	owes(here, "after merging an older copy", 0)
	owes(peer, "at a peer", 0)

	second := press("sip:patrol@county.example")
	owes(here, "after another press", 1)
	here.Merge(here.End(second, Cancellation{}))
	if late := here.Relay(second); !late.Empty() {
		t.Errorf("an answer after the cancel gives %v", late)
	}
}
