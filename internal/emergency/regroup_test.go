package emergency

import (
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
