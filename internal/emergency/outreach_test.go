package emergency

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// The indexes and what is kept between merges must give what a look at every record would.
func TestAlertsBeyondTheirGroupsAreThoseThatAScanFinds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, dir, ids := NewLedger(), directory.New(), Issuer{Pod: "a"}
		anyUser, anyGroup := rapid.SampledFrom([]directory.Key{"n/ann", "n/bob", "n/cat"}), rapid.SampledFrom([]directory.Key{"n/g", "n/h"})
		place := func(t *rapid.T) *Location {
			return &Location{Longitude: float64(rapid.IntRange(0, 5).Draw(t, "at")) / 200, Time: start}
		}
		stands := map[ID]bool{}
		t.Repeat(map[string]func(*rapid.T){
			"raise": func(t *rapid.T) {
				r := Record{
					ID: ids.next(), Kind: Alert, Group: anyGroup.Draw(t, "in"), User: anyUser.Draw(t, "by"), Since: start,
					Location: place(t), NearbyRadiusMeters: 600 * rapid.IntRange(0, 2).Draw(t, "radius"),
				}
				l.Merge(Delta{Records: []Record{r}})
				stands[r.ID] = true
			},
			"move and escalate": func(t *rapid.T) {
				if r, ok := l.Record(ID{"a", rapid.Uint64Range(0, ids.last).Draw(t, "n")}); ok {
					r.Location, r.Escalated = place(t), start
					l.Merge(Delta{Records: []Record{r}})
				}
			},
			"end": func(t *rapid.T) {
				from := rapid.Uint64Range(0, ids.last).Draw(t, "from")
				to := rapid.Uint64Range(from, ids.last).Draw(t, "to")
				l.Merge(Delta{Ended: Ranges{"a": {{from, to}}}})
				for n := from; n <= to; n++ {
					delete(stands, ID{"a", n})
				}
			},
			"edit a policy": func(t *rapid.T) {
				group := &directory.Group{Key: anyGroup.Draw(t, "of")}
				group.Policy.Alert = directory.Procedure{AlsoNotify: rapid.SliceOfN(anyUser, 0, 2).Draw(t, "also"), EscalateTo: rapid.SliceOfN(anyUser, 0, 1).Draw(t, "then")}
				name, entry := directory.GroupEntry(group.Key), &directory.Entry{Group: group}
				dir.Set(name, entry)
				l.Configure(map[string]*directory.Entry{name: entry})
			},
			"": func(t *rapid.T) {
				who, fresh := Listener{User: user(string(anyUser.Draw(t, "who"))), Location: place(t)}, NewLedger()
				fresh.Merge(l.Snapshot())
				want := fresh.Alerts().Where(func(alert Record) bool {
					return slices.Contains(Watchers(alert, dir), who.User.Key) || who.near(alert, dir.System().Location.MaxAge, start)
				})
				if got := l.Concerning(who, dir, start); fmt.Sprint(got) != fmt.Sprint(want) || len(l.records) != len(stands) {
					t.Fatalf("got %v\nwant %v\n%d records stand, want %d", got, want, len(l.records), len(stands))
				}
			},
		})
	})
}
