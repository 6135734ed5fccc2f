package emergency

import (
	"slices"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// drillRig has Ann, a dispatcher, in a drill of one minute, and Bob in none.
type drillRig struct {
	*Ledger
	dir      *directory.Directory
	ids      Issuer
	group    *directory.Group
	ann, bob *directory.User
	now      time.Time
}

func newDrillRig() *drillRig {
	const all = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril | directory.CancelEmergency
	r := &drillRig{Ledger: NewLedger(), dir: directory.New(), ids: Issuer{Pod: "a"}, now: time.Unix(1000, 0), bob: &directory.User{Key: "ems/bob"}}
	r.ann = &directory.User{Key: "ems/ann", Drills: []directory.Drill{{Until: r.now.Add(time.Minute)}}}
	r.group = &directory.Group{Key: "ems/north", Members: directory.Members{"ems/ann": {Rights: all}, "ems/bob": {Rights: all}}}
	r.group.Policy.Alert = directory.Procedure{EscalateTo: []directory.Key{"ems/bob"}, EscalateAfter: time.Second}
	r.dir.Set(directory.UserEntry(r.ann.Key), &directory.Entry{User: r.ann})
	return r
}

func (r *drillRig) press(user *directory.User, p Press) Outcome {
	p.Group, p.User, p.Now = r.group, user, r.now
	o := r.Raise(p, &r.ids)
	r.Merge(o.Delta)
	return o
}

func TestTestsAreInvisibleToTheRules(t *testing.T) {
	r := newDrillRig()
	r.press(r.bob, Press{Level: LevelImminentPeril})
	o := r.press(r.ann, Press{Alert: true, Level: LevelEmergency})
	if !o.Drill || o.Alert != Granted || o.Emergency != Granted || len(r.Drills()) != 2 {
		t.Fatalf("got %+v", o)
	}
	if r.Level(r.group.Key) != LevelImminentPeril || r.Rank(r.ann.Key, r.group.Key) != LevelNormal || len(r.Alerts()) > 0 {
		t.Error("the test has changed a level, or stands as an alert")
	}
	if changes := r.Tick(r.now.Add(30*time.Second), time.Time{}); len(changes) > 0 || !r.EndDrills(r.dir, r.now).Empty() {
		t.Errorf("it was escalated or ended early: %+v", changes)
	}
	r.Merge(r.EndDrills(r.dir, r.now.Add(time.Minute)))
	if _, cancelled := r.LastCancellation(r.group.Key); cancelled || len(r.Drills()) > 0 || len(r.Group(r.group.Key)) != 1 {
		t.Errorf("after the drill: %+v", r.Snapshot())
	}
}

func TestRealPressesInADrill(t *testing.T) {
	r := newDrillRig()
	test := r.press(r.ann, Press{Alert: true}).Delta.Records[0]
	if r.press(r.ann, Press{Alert: true, PersonDown: true}).Drill || r.press(r.ann, Press{Level: LevelEmergency}).Drill {
		t.Fatal("a sensor's press, or one that followed it, was taken for a test")
	}
	if d, _ := r.Revoke([]ID{test.ID}, "admin", r.now, r.now); !d.Empty() {
		t.Errorf("the test's id ends %+v", d)
	}
	r.Merge(r.EndDrills(directory.New(), r.now))
	if alerts := r.Alerts(); len(alerts) != 1 || alerts[0].Drill || !r.UserInEmergency(r.ann.Key) || len(r.Drills()) > 0 {
		t.Errorf("after the drill: %+v", r.Snapshot())
	}
}

func TestTakingATestBackLeavesOthers(t *testing.T) {
	r := newDrillRig()
	r.press(r.ann, Press{Level: LevelEmergency})
	r.press(r.bob, Press{Level: LevelEmergency})
	o := r.Cancel(Cancel{Group: r.group, By: r.ann, Emergency: true, Now: r.now})
	r.Merge(o.Delta)
	if o.Emergency != Held || len(r.Drills()) > 0 || r.Level(r.group.Key) != LevelEmergency {
		t.Errorf("got %+v", o)
	}
}

func TestTestsMeetThePolicyAndALimit(t *testing.T) {
	r := newDrillRig()
	for range MaxPresses + 1 {
		if o := r.press(r.ann, Press{Alert: true}); o.Alert != Granted {
			t.Fatalf("got %+v", o)
		}
	}
	if n := len(r.Drills()); n != MaxPresses {
		t.Errorf("%d tests stand", n)
	}
	r.group.Members[r.ann.Key] = directory.Member{}
	if o := r.press(r.ann, Press{Alert: true}); !o.Refused() || slices.ContainsFunc(o.Delta.Records, func(r Record) bool { return r.Drill }) {
		t.Errorf("a button that policy refuses passed its test: %+v", o)
	}
}
