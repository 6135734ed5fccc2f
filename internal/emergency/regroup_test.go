package emergency

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// regroupOf has Ann in both constituents, with these rights in each.
func regroupOf(l *Ledger, inA, inB directory.Rights) *directory.Group {
	part := func(key directory.Key, rights directory.Rights) *directory.Group {
		g := &directory.Group{Key: key, Members: directory.Members{"ems/ann": {Rights: rights}}}
		g.RegroupedIn = "ems/fire"
		return g
	}
	g := part("ems/fire", inA|inB)
	g.RegroupedIn, g.Constituents = "", []directory.Key{"ems/a", "ems/b"}
	g.Regroup = &directory.Regroup{Parts: []*directory.Group{part("ems/a", inA), part("ems/b", inB)}}
	l.Configure(map[string]*directory.Entry{directory.GroupEntry(g.Key): {Group: g}})
	return g
}

func TestWhereAPressInARegroupIsRecorded(t *testing.T) {
	const may = directory.RaiseEmergency
	for name, tc := range map[string]struct {
		inA, inB           directory.Rights
		named, fixed, want directory.Key
	}{
		"the first constituent":               {inA: may, inB: may, want: "ems/a"},
		"the one that the radio names":        {inA: may, inB: may, named: "ems/b", want: "ems/b"},
		"the administrator's comes first":     {inA: may, inB: may, named: "ems/a", fixed: "ems/b", want: "ems/b"},
		"the administrator's is the regroup":  {inA: may, inB: may, fixed: "ems/fire", want: "ems/a"},
		"the one whose policy allows it":      {inB: may, named: "ems/a", want: "ems/b"},
		"none, if no policy allows it":        {},
		"none, if the button leads elsewhere": {inA: may, inB: may, fixed: "ems/other"},
	} {
		l := NewLedger()
		user := &directory.User{Key: "ems/ann", Emergency: directory.UserEmergency{Group: tc.fixed}}
		o := l.Raise(Press{Group: regroupOf(l, tc.inA, tc.inB), Constituent: tc.named, User: user, Level: LevelEmergency}, &Issuer{Pod: "pod"})
		var got directory.Key
		if !o.Refused() {
			got = o.Delta.Records[0].Group
		}
		if got != tc.want {
			t.Errorf("%s: got %q, want %q", name, got, tc.want)
		}
	}
}

func TestOneConstituentsPerilOutlastsAnothersEmergency(t *testing.T) {
	l, ids, ann := NewLedger(), &Issuer{Pod: "pod"}, &directory.User{Key: "ems/ann"}
	fire := regroupOf(l, directory.RaiseImminentPeril, directory.RaiseEmergency)
	for _, level := range []Level{LevelImminentPeril, LevelEmergency} {
		l.Merge(l.Raise(Press{Group: fire, User: ann, Level: level}, ids).Delta)
		told := l.Concerning(Listener{User: ann, Affiliations: []directory.Key{"ems/a", "ems/b", "ems/fire"}}, directory.New(), time.Time{})
		if l.Level(fire.Key) != level || len(told) != 1 || told[0].Group != fire.Key || told[0].Kind.Level() != level {
			t.Fatalf("at level %d the regroup is at %d, and a member is told %+v", level, l.Level(fire.Key), told)
		}
	}
	l.Configure(map[string]*directory.Entry{directory.GroupEntry(fire.Key): nil})
	if a, b, gone := l.Level("ems/a"), l.Level("ems/b"), l.Level(fire.Key); a != LevelImminentPeril || b != LevelEmergency || gone != LevelNormal {
		t.Errorf("after the regroup the levels are %d, %d and %d", a, b, gone)
	}
}

// Ann and Dee are in ems/a, Bob and Fay in fire/b, and Sue in the regroup by name. Dee, Fay and Sue may cancel there.
func TestACancelInARegroupIsJudgedInEachConstituent(t *testing.T) {
	const (
		raises  = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril
		cancels = directory.CancelAlert | directory.CancelEmergency | directory.CancelImminentPeril
	)
	a := &directory.Group{Key: "ems/a", Members: directory.Members{"ems/ann": {Rights: raises}, "ems/dee": {Rights: cancels}}}
	b := &directory.Group{Key: "fire/b", Members: directory.Members{"fire/bob": {Rights: raises}, "fire/fay": {Rights: cancels}}}
	b.Policy.Alert.AlsoNotify = []directory.Key{"ems/ann"}
	both := &directory.Group{Key: "ems/both", Constituents: []directory.Key{a.Key, b.Key}, Members: directory.Members{"ems/sue": {Rights: cancels}}}
	both.Regroup = &directory.Regroup{Parts: []*directory.Group{a, b}, Named: maps.Clone(both.Members)}
	maps.Copy(both.Members, a.Members)
	maps.Copy(both.Members, b.Members)

	type keys = []directory.Key
	for name, tc := range map[string]struct {
		by      directory.Key
		raisers keys
		want    Verdict
		left    keys
	}{
		"a dispatcher, at home":         {"fire/fay", keys{"fire/bob"}, Granted, nil},
		"a dispatcher, next door":       {"ems/dee", keys{"fire/bob"}, Refused, keys{"fire/b"}},
		"a dispatcher, of two":          {"ems/dee", keys{"ems/ann", "fire/bob"}, Held, keys{"fire/b"}},
		"an initiator, of two":          {"fire/bob", keys{"ems/ann", "fire/bob"}, Held, keys{"ems/a"}},
		"the regroup's own, at home":    {"ems/sue", keys{"ems/ann"}, Granted, nil},
		"the regroup's own, in another": {"ems/sue", keys{"fire/bob"}, Refused, keys{"fire/b"}},
		"anybody, of nothing":           {"ems/ann", nil, Granted, nil},
	} {
		for _, kind := range []Kind{Emergency, ImminentPeril} {
			l, ids := NewLedger(), &Issuer{Pod: "pod"}
			l.Configure(map[string]*directory.Entry{directory.GroupEntry(both.Key): {Group: both}})
			for _, user := range tc.raisers {
				l.Merge(l.Raise(Press{Group: both, User: &directory.User{Key: user}, Level: kind.Level()}, ids).Delta)
			}
			o := l.Cancel(Cancel{Group: both, By: &directory.User{Key: tc.by}, Emergency: kind == Emergency, ImminentPeril: kind == ImminentPeril})
			l.Merge(o.Delta)
			var left keys
			for _, r := range l.Within(both.Key).Of(kind) {
				left = append(left, r.Group)
			}
			if got := max(o.Emergency, o.ImminentPeril); got != tc.want || !slices.Equal(left, tc.left) {
				t.Errorf("%s, %s: the verdict is %d, and it stands in %v; want %d and %v", name, kind, got, left, tc.want, tc.left)
			}
		}
	}

	for _, press := range []Press{{Alert: true}, {Level: LevelEmergency}} {
		l := NewLedger()
		l.Configure(map[string]*directory.Entry{directory.GroupEntry(both.Key): {Group: both}})
		press.Group, press.User = both, &directory.User{Key: "fire/bob"}
		l.Merge(l.Raise(press, &Issuer{Pod: "pod"}).Delta)
		for by, want := range map[directory.Key]Verdict{"fire/fay": Granted, "ems/ann": Granted, "ems/dee": Refused, "ems/sue": Refused} {
			if o := l.Cancel(Cancel{Group: both, By: &directory.User{Key: by}, Alert: "fire/bob"}); o.Alert != want || o.Delta.Empty() != (want == Refused) {
				t.Errorf("%s's cancel of Bob's alert or state: got %+v, want the verdict %d", by, o, want)
			}
		}
		if l.Answers(both.Key, l.Group(b.Key)[0]) || !l.Answers(both.Key, Record{Group: a.Key}) {
			t.Error("the regroup's administrators must answer for their own namespace's constituent, and for no other")
		}
	}
}

func TestAStrangerAlertsOnlyInAConstituentThatLetsThemIn(t *testing.T) {
	l := NewLedger()
	fire := regroupOf(l, directory.RaiseAlert, directory.RaiseAlert)
	fire.Regroup.Parts[1].Policy.Alert.AllowUnauthenticated = true
	o := l.Raise(Press{Group: fire, Constituent: "ems/a", User: &directory.User{Key: "ems/ann"}, Alert: true, Unverified: true}, &Issuer{Pod: "pod"})
	if got := o.Delta.Records[0].Group; got != "ems/b" {
		t.Errorf("it is recorded in %s", got)
	}
}
