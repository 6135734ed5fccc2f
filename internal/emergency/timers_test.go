package emergency

import (
	"testing"
	"time"
)

func TestADeadlineThatIsSparedEndsNothingYet(t *testing.T) {
	now, l := time.Unix(1_000_000, 0), NewLedger()
	long, just := ID{"a", 1}, ID{"a", 2}
	l.Merge(Delta{Records: []Record{{ID: long, Deadline: now.Add(-time.Hour)}, {ID: just, Deadline: now}}})
	if l.Merge(l.Tick(now, now.Add(-time.Minute))[0]); l.Ended(long) || !l.Ended(just) {
		t.Errorf("the ledger has %+v", l.Snapshot())
	}
	if l.Merge(l.Tick(now, time.Time{})[0]); !l.Ended(long) {
		t.Error("it is spared for good")
	}
}
