package device

import (
	"reflect"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

func TestTheWinningCopyTakesOnlyWhatIsLater(t *testing.T) {
	at := func(n uint32, group directory.Key) *Device {
		when := time.Unix(int64(n), 0)
		return &Device{
			Binding: Binding{CallID: string(group), Renewed: when}, Location: &emergency.Location{Time: when},
			Affiliations: []directory.Key{group}, AffiliationsSince: when, PresenceETag: string(group),
		}
	}
	winner := at(2, "north")
	if winner.Absorb(at(1, "south")) || winner.Absorb(at(2, "south")) {
		t.Errorf("it took something that is not later: %+v", winner)
	}
	if !winner.Absorb(at(3, "south")) || !reflect.DeepEqual(winner, at(3, "south")) {
		t.Errorf("it has become %+v", winner)
	}
}
