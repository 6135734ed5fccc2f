package emergency

import (
	"slices"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compat"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// A drill's records are merged and stored like any other, but are in none of the indexes that the rules go by. So no
// rule can take one for real, and none can fold a real one into it. They appear only in Drills, in Record, in a Change
// and in a Delta.

// MaxReached bounds Reach.Users.
const MaxReached = 20

// Reach is whom a test would have reached, had it been real.
type Reach struct {
	Users []directory.Key `json:"users,omitempty"` // the first MaxReached
	Total int             `json:"total"`

	compat.Unknown
}

// Real leaves out the tests.
func (rs Records) Real() Records { return rs.Where(func(r Record) bool { return !r.Drill }) }

// Tests keeps only the tests.
func (rs Records) Tests() Records { return rs.Where(func(r Record) bool { return r.Drill }) }

// Real is the change without its tests.
func (c Change) Real() Change {
	c.Raised, c.Updated, c.Ended = Records(c.Raised).Real(), Records(c.Updated).Real(), Records(c.Ended).Real()
	return c
}

// Drills lists the tests that stand, oldest first.
func (l *Ledger) Drills() Records {
	var ids []ID
	for _, own := range l.drills {
		ids = append(ids, own...)
	}
	return l.list(ids)
}

// DrillsOf lists the tests that stand for one user, oldest first.
func (l *Ledger) DrillsOf(user directory.Key) Records { return l.list(l.drills[user]) }

// IsTest reports whether a press is a test. In doubt it is real: a sensor's is, and so is any press of a user for whom
// something real stands.
func (l *Ledger) IsTest(p Press) bool {
	return (p.Alert || p.Level > LevelNormal) && !p.PersonDown && len(l.byUser[p.User.Key]) == 0 &&
		!p.User.DrilledUntil(p.ClientID, p.Now).IsZero()
}

// test judges a press by the policy that a real one would meet, and as if nothing else stood.
func (l *Ledger) test(p Press, ids *Issuer) Outcome {
	o := NewLedger().raise(p, &Issuer{})
	records := Records(o.Delta.Records).Of(Alert, Emergency, ImminentPeril)
	o.Drill, o.Delta = true, Delta{}
	for _, r := range records[:min(len(records), max(MaxPresses-len(l.drills[p.User.Key]), 0))] {
		r.ID, r.Drill, r.Deadline = ids.next(), true, p.User.DrilledUntil(p.ClientID, p.Now)
		r.Location, r.EscalateAt, r.WithCall = p.Location, time.Time{}, false
		o.Delta.Records = append(o.Delta.Records, r)
	}
	return o
}

// WouldReach gives the other users whose radios, of those given, would be told of a test if it were real.
func (l *Ledger) WouldReach(test Record, listeners func(yield func(Listener) bool), dir *directory.Directory) *Reach {
	var users []directory.Key
	if to, private := Recipient(test.Group); private && to.Foreign() {
		return nil
	}
	groups, watchers := []directory.Key{test.Group, l.Serving(test.Group)}, Watchers(test, dir)
	for who := range listeners {
		told := test.Group == Between(test.User, who.User.Key) ||
			slices.ContainsFunc(who.Affiliations, func(g directory.Key) bool { return slices.Contains(groups, g) }) ||
			test.Kind == Alert && (slices.Contains(watchers, who.User.Key) || who.near(test, dir.System().Location.MaxAge, test.Since))
		if told && who.User.Key != test.User {
			users = append(users, who.User.Key)
		}
	}
	slices.Sort(users)
	users = slices.Compact(users)
	return &Reach{Users: slices.Clone(users[:min(len(users), MaxReached)]), Total: len(users)}
}

// EndDrills ends the tests whose drill is over, by its deadline or because it was taken from the directory.
func (l *Ledger) EndDrills(dir *directory.Directory, now time.Time) Delta {
	return endTests(l.Drills().Where(func(r Record) bool {
		user := dir.User(r.User)
		return user == nil || user.DrilledUntil(r.ClientID, now).IsZero()
	}))
}

// endTests makes no Cancellation, which would take the place of a real one as its group's last.
func endTests(tests Records) (d Delta) {
	if len(tests) > 0 {
		d.Ended = Ranges{}
	}
	for _, r := range tests {
		d.Ended.Add(r.ID)
	}
	return d
}

// withTestsEnded adds the end of tests to a delta.
func (d Delta) withTestsEnded(tests Records) Delta {
	ended := endTests(tests).Ended
	if ended != nil {
		ended.Merge(d.Ended)
		d.Ended = ended
	}
	return d
}

// Cancel judges a cancel. It names only records that this ledger holds, so a press that races it survives.
//
// A user who takes back their test of a call does not thereby end a real emergency of others in that group, even if
// they have the right to.
func (l *Ledger) Cancel(c Cancel) Outcome {
	own, scope := l.DrillsOf(c.By.Key), l.Scope(c.Group.Key)
	var tests Records
	if c.Alert == c.By.Key {
		tests = own.Of(Alert)
	}
	takeBack := func(asked *bool, kind Kind) Verdict {
		calls := own.In(scope...).Of(kind)
		if !*asked || len(calls) == 0 {
			return NotAsked
		}
		tests = slices.Concat(tests, calls, own.Where(Record.endsWithState))
		if len(l.User(c.By.Key).In(scope...).Of(kind)) > 0 {
			return NotAsked // they have a real one too, and that is judged as ever
		}
		if *asked = false; l.Level(c.Group.Key) >= kind.Level() {
			return Held
		}
		return Granted
	}
	emergency, peril := takeBack(&c.Emergency, Emergency), takeBack(&c.ImminentPeril, ImminentPeril)
	o := l.cancel(c)
	o.Emergency, o.ImminentPeril = max(o.Emergency, emergency), max(o.ImminentPeril, peril)
	o.Drill = len(tests) > 0 && o.Delta.Empty()
	o.Delta = o.Delta.withTestsEnded(tests)
	return o
}
