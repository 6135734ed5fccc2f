package emergency

import (
	"encoding/json"
	"flag"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "24379") // the command line, parsed later, can choose another
	_ = flag.Set("rapid.checks", "300")
	m.Run()
}

const everyRight = directory.RaiseAlert | directory.CancelAlert | directory.RaiseEmergency | directory.CancelEmergency |
	directory.RaiseImminentPeril | directory.CancelImminentPeril

func crew(hold bool) *directory.Group {
	raise := directory.Member{Rights: directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril}
	return &directory.Group{
		Key: "g", Members: directory.Members{"ann": raise, "bob": raise, "dispatch": {Rights: everyRight}},
		Policy: directory.Policy{
			Alert:         directory.Procedure{EscalateAfter: 2 * time.Second, EscalateTo: []directory.Key{"chief"}},
			EmergencyCall: directory.Procedure{HoldWhileOthersInEmergency: hold},
			ImminentPeril: directory.Procedure{AutoCancelAfter: 5 * time.Second},
		},
	}
}

func overTheWire(t *rapid.T, d Delta) (out Delta) {
	data, err := json.Marshal(d)
	if err == nil {
		err = json.Unmarshal(data, &out)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// Whatever is raised and cancelled at whichever pod, and however the news is lost, repeated and reordered, all pods
// come to the same state, in which exactly the records that no cancel named stand.
func TestPodsConvergeAndOnlyCancelsEndRecords(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		group := crew(rapid.Bool().Draw(t, "hold"))
		var pods []*station
		for _, id := range []pod.ID{"a", "b", "c"} {
			pods = append(pods, &station{NewLedger(), Issuer{Pod: id}})
		}
		anyPod, anyUser := rapid.SampledFrom(pods), rapid.SampledFrom([]string{"ann", "bob", "dispatch"})
		clock := func(t *rapid.T) time.Time {
			return start.Add(time.Duration(rapid.IntRange(0, 9).Draw(t, "now")) * time.Second)
		}
		sent, stands := []Delta{{}}, map[ID]bool{}
		apply := func(p *station, d Delta) {
			for _, r := range d.Records {
				if _, known := p.Record(r.ID); !known {
					stands[r.ID] = true
				}
			}
			for _, c := range d.Cancellations {
				for _, id := range c.Records {
					if _, knew := p.Record(id); !knew {
						t.Fatalf("the cancel names %v, which its pod did not hold", id)
					}
					delete(stands, id)
				}
			}
			p.Merge(d)
			sent = append(sent, d)
		}
		t.Repeat(map[string]func(*rapid.T){
			"raise": func(t *rapid.T) {
				p, level, now := anyPod.Draw(t, "pod"), Level(rapid.IntRange(0, 2).Draw(t, "level")), clock(t)
				press := Press{Group: group, User: user(anyUser.Draw(t, "by")), Alert: level == LevelNormal, Level: level, Starting: rapid.Bool().Draw(t, "starting"), Now: now, Location: &Location{Time: now}}
				apply(p, p.Raise(press, &p.ids).Delta)
			},
			"cancel": func(t *rapid.T) {
				p := anyPod.Draw(t, "pod")
				apply(p, p.Cancel(Cancel{
					Group: group, By: user(anyUser.Draw(t, "by")), Alert: directory.Key(anyUser.Draw(t, "of")),
					Emergency: rapid.Bool().Draw(t, "emergency"), ImminentPeril: rapid.Bool().Draw(t, "peril"), Now: clock(t),
				}).Delta)
			},
			"revoke": func(t *rapid.T) {
				p, id := anyPod.Draw(t, "pod"), ID{anyPod.Draw(t, "origin").ids.Pod, rapid.Uint64Range(1, 9).Draw(t, "n")}
				d, _ := p.Revoke([]ID{id}, "admin", clock(t), clock(t))
				apply(p, d)
			},
			"tick": func(t *rapid.T) {
				p := anyPod.Draw(t, "pod")
				for _, d := range p.Tick(clock(t), time.Time{}) {
					apply(p, d)
				}
			},
			"count": func(t *rapid.T) {
				p := anyPod.Draw(t, "pod")
				for _, r := range p.Group("g") {
					r.Deliveries = map[pod.ID]Delivery{p.ids.Pod: r.Deliveries[p.ids.Pod].Plus(Delivery{Notified: 1})}
					apply(p, Delta{Records: []Record{r}})
				}
			},
			"deliver": func(t *rapid.T) {
				anyPod.Draw(t, "to").Merge(overTheWire(t, sent[rapid.IntRange(0, len(sent)-1).Draw(t, "which")]))
			},
			"catch up": func(t *rapid.T) {
				from, to := anyPod.Draw(t, "from"), anyPod.Draw(t, "to")
				to.Merge(overTheWire(t, from.Beyond(to.Ledger)))
				if rest := from.Beyond(to.Ledger); !rest.Empty() {
					t.Fatalf("still lacking %+v", rest)
				}
			},
		})
		for _, p := range pods {
			for _, d := range rapid.Permutation(sent).Draw(t, "order") {
				p.Merge(overTheWire(t, d))
			}
			got := map[ID]bool{}
			for _, r := range p.Group("g") {
				got[r.ID] = true
			}
			if !reflect.DeepEqual(got, stands) {
				t.Fatalf("pod %s holds %v, want %v", p.ids.Pod, got, stands)
			}
			if a, b := overTheWire(t, p.Snapshot()), overTheWire(t, pods[0].Snapshot()); !reflect.DeepEqual(a, b) {
				t.Fatalf("pods differ:\n%+v\n%+v", a, b)
			}
		}
	})
}

func TestEndedIDsStayOneSpanForEachPod(t *testing.T) {
	p, group := &station{NewLedger(), Issuer{Pod: "a"}}, crew(true)
	for range 500 {
		for _, name := range []string{"ann", "bob"} {
			p.Merge(p.Raise(Press{Group: group, User: user(name), Alert: true, Level: LevelEmergency, Now: start}, &p.ids).Delta)
		}
		for _, name := range []directory.Key{"bob", "ann"} {
			p.Merge(p.Cancel(Cancel{Group: group, By: user("dispatch"), Alert: name, Emergency: true, Now: start}).Delta)
		}
	}
	if got, want := p.Snapshot().Ended, (Ranges{"a": {{1, 3000}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("ended %v, want %v", got, want)
	}
}

func TestAStuckButtonIsBoundedAndStillMovesTheAlert(t *testing.T) {
	p := &station{NewLedger(), Issuer{Pod: "a"}}
	for i := range 3 * MaxPresses {
		now := start.Add(time.Duration(i) * time.Second)
		o := p.Raise(Press{Group: crew(true), User: user("ann"), Alert: true, Now: now, Location: &Location{AccuracyMeters: i, Time: now}}, &p.ids)
		if p.Merge(o.Delta); o.Alert != Granted {
			t.Fatalf("press %d was not granted", i)
		}
	}
	records := p.Group("g")
	if shown := records.PerUser(); len(records) != MaxPresses || len(shown) != 1 || !shown[0].Since.Equal(start) || shown[0].Location.AccuracyMeters != 3*MaxPresses-1 {
		t.Errorf("%d records, shown as %+v", len(records), shown)
	}
}

func user(name string) *directory.User { return &directory.User{Key: directory.Key(name), ID: name} }
