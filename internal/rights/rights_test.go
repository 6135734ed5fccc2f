package rights

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/regroup"
	"github.com/mcptt-operator/mcptt-operator/internal/route"
)

const seeds = 80

var now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// dice write manifests in which everything that decides a right is often met.
type dice struct{ *rand.Rand }

func (d dice) of(choices ...string) string { return choices[d.IntN(len(choices))] }

func (d dice) rarely(choices ...string) string {
	if d.IntN(6) > 0 {
		return ""
	}
	return d.of(choices...) + ","
}

func (d dice) user() string  { return d.of("a/u0", "a/u1", "a/u2", "a/u3", "b/u0", "b/u1") }
func (d dice) group() string { return d.of("a/g0", "a/g1", "a/g2", "b/g0", "a/big") }

func (d dice) procedure() string {
	subjects := func() string {
		return d.of("{participantTypes: [Dispatcher]}", "{users: ["+d.user()+"]}", "{selector: {matchLabels: {k: v}}}", "{participantTypes: [FirstResponder]}")
	}
	return d.rarely("disabled: true") + d.of("", "initiators: "+subjects()+",") + d.of("", "cancellers: "+subjects()+",")
}

func (d dice) members(most int) string {
	var entries []string
	for range d.IntN(most + 1) {
		entries = append(entries, "{"+d.rarely("receiveOnly: true")+d.rarely("participantType: Dispatcher", "participantType: SecondResponder")+
			d.of("user: "+d.user(), "user: "+d.user(), "selector: {}", "selector: {matchLabels: {k: v}}", "selector: {}, namespace: b")+"}")
	}
	return "members: [" + strings.Join(entries, ",") + "]," + d.rarely("owner: "+d.user()) + d.of("", "emergencyPolicy: p,")
}

func (d dice) documents() (all []string) {
	add := func(kind, key, labels, spec string) {
		namespace, name := directory.Key(key).Split()
		all = append(all, fmt.Sprintf("{apiVersion: mcptt.io/v1alpha1, kind: %s, metadata: {name: %s, namespace: %s, labels: {%s}}, spec: {%s}}", kind, name, namespace, labels, spec))
	}
	for _, key := range []string{"a/u0", "a/u1", "a/u2", "a/u3", "b/u0", "b/u1"} {
		add("MCPTTUser", key, d.of("", "k: v"), d.rarely("disabled: true", `mcpttID: "sip:x@y"`)+d.of("", "", "participantType: Dispatcher,")+
			d.of("", "allowGroupsFrom: [a, b],", "allowGroupsFrom: [a, b],")+d.of("", "permissions: [BroadcastCall],")+
			"emergency: {"+d.of("", "", "", "group: "+d.group()+",", d.rarely("user: "+d.user()))+d.rarely("imminentPerilGroup: "+d.group())+"}")
	}
	for _, key := range []string{"a/g0", "a/g1", "a/g2", "b/g0"} {
		add("MCPTTGroup", key, "", d.members(4)+"allowGroupsFrom: [a],"+d.rarely("type: Chat", "type: Broadcast", "regroupTemplate: true", `groupID: "sip:x@y"`, "regroup: {}"))
	}
	add("MCPTTGroup", "a/big", "", d.members(1)+d.of("", "groups: [g0, g1, b/g0],", "groups: [g0, b/g0],", "type: Broadcast, groups: [g1, g2, b/g0],",
		`groups: [g0], regroup: {expires: "2020-01-01T00:00:00Z"}`))
	for _, key := range []string{"a/p", d.of("a/default", "b/default", "b/p")} {
		add("EmergencyPolicy", key, "", fmt.Sprintf("alert: {%s %s}, emergencyCall: {%s}, imminentPeril: {%s}",
			d.procedure(), d.rarely("alsoNotify: ["+d.user()+"]", "escalate: {to: ["+d.user()+"]}"), d.procedure(), d.procedure()))
	}
	add("MCPTTSuspension", "a/s", "", d.of("user: nobody", "user: nobody", "user: u3", "user: u2, clientID: one"))
	return all
}

func compiled(t *testing.T, documents []string, before *Files) *Files {
	t.Helper()
	set, err := manifest.Load(t.Context(), []string{manifest.Stdin}, manifest.Options{Stdin: strings.NewReader(strings.Join(documents, "\n---\n"))})
	if err != nil || len(set.Findings) > 0 {
		t.Fatal(err, set.Findings)
	}
	return FromFiles(set, before, "mcptt-system", now)
}

// air is a pod's copies of a world, on which users really press and cancel.
type air struct {
	*directory.Directory
	entries map[string]*directory.Entry
}

func onAir(w *World) air {
	a := air{directory.New(), regroup.NewView().Update(w.Entries, true, regroup.Moment{Now: now, Holds: func(directory.Key) bool { return false }})}
	for name, entry := range a.entries {
		a.Set(name, entry)
	}
	return a
}

func (a air) served(user *directory.User, group *directory.Group) *directory.Group {
	if own := slices.IndexFunc(route.ReachedBy(group), func(key directory.Key) bool { _, is := a.Member(key, user.Key); return is }); own >= 0 {
		group = a.Group(route.ReachedBy(group)[own])
	}
	return route.Serving(a, user, group)
}

// press gives the ledger after it, and the records that it made.
func (a air) press(p Procedure, user *directory.User, named *directory.Group) (*emergency.Ledger, emergency.Records) {
	ledger, group := emergency.NewLedger(), a.served(user, named)
	ledger.Configure(a.entries)
	if named.RegroupedIn != "" && !named.Has(user.Key) { // what the regroup takes from them is another constituent's
		return ledger, nil
	}
	if fixed := a.Group(user.Emergency.Group); p.Raise == Alert && (user.Emergency.User != "" || fixed != nil && a.served(user, fixed) != group) {
		return ledger, nil
	}
	outcome := ledger.Raise(emergency.Press{
		Group: group, Constituent: named.Key, User: route.WithServedTargets(a, user), Alert: p.Raise == Alert, Level: p.level, Now: now,
	}, &emergency.Issuer{Pod: "pod"})
	ledger.Merge(outcome.Delta)
	return ledger, emergency.Records(outcome.Delta.Records).Of(p.kind)
}

func (a air) ends(p Procedure, ledger *emergency.Ledger, r emergency.Record, by *directory.User) bool {
	c := emergency.Cancel{Group: a.Serving(a.Group(r.Group)), By: by, Emergency: p.Raise == EmergencyCall, ImminentPeril: p.Raise == PerilCall, Now: now}
	if p.Raise == Alert {
		c.Alert = r.User
	}
	return ledger.Cancel(c).Delta.Ended.Has(r.ID)
}

func TestAnswersAreTheRulesOwn(t *testing.T) {
	met := map[string]int{}
	for seed := range uint64(seeds) {
		documents := dice{rand.New(rand.NewPCG(seed, 1))}.documents()
		w := compiled(t, documents, nil)
		a := onAir(w.World)
		for _, group := range w.Keys(compile.Group) {
			for _, user := range w.Keys(compile.User) {
				standing := w.Ask(user, group)
				for _, answer := range standing.Answers {
					met[fmt.Sprint(answer.Right, answer.Allowed)]++
					if fault := faultOf(w, a, answer, user, group); fault != "" {
						t.Fatalf("seed %d, %s in %s: %s: %+v\n%s", seed, user, group, fault, answer, strings.Join(documents, "\n---\n"))
					}
				}
			}
		}
	}
	if len(met) != 2*len(All) {
		t.Errorf("not every right was met as a yes and as a no: %v", met)
	}
}

func faultOf(w *Files, a air, answer Answer, userKey, groupKey directory.Key) string {
	user, group := a.User(userKey), a.Group(groupKey)
	switch by := answer.DecidedBy; {
	case answer.Allowed != (answer.Change == ""), answer.Reason == "":
		return "the words are those of the other answer"
	case !by.Default && (w.Resources[by.Ref()] == nil || !strings.Contains(by.Field, ".")):
		return "it names no field of a resource"
	case user == nil || user.Disabled || group == nil || group.TemplateOnly:
		return unless(!answer.Allowed, "nothing is served")
	}
	return faultWhenServed(w, a, answer, user, group)
}

func faultWhenServed(w *Files, a air, answer Answer, user *directory.User, group *directory.Group) string {
	member, is := group.Member(user.Key)
	verdict, _ := route.Broadcast(a, user, group)
	broadcasts, ownCalls := verdict >= route.ByPermission, group.RegroupedIn == ""
	switch {
	case answer.Right == Listen:
		return unless(answer.Allowed == (ownCalls && a.served(user, group).Has(user.Key)), "the directory differs")
	case answer.Right == Broadcast, group.Kind == directory.Broadcast && (answer.Right == Talk || answer.Right == Call):
		return unless(answer.Allowed == (ownCalls && broadcasts), "the rule for broadcasts differs")
	case answer.Right == Talk, answer.Right == Call:
		return unless(answer.Allowed == (ownCalls && is && (answer.Right == Call || !member.ReceiveOnly)), "the directory differs")
	}
	for _, p := range Procedures {
		if fault := faultOnAir(w, a, p, answer, user, group); fault != "" {
			return fault
		}
	}
	return ""
}

func unless(holds bool, fault string) string {
	if holds {
		return ""
	}
	return fault
}

func faultOnAir(w *Files, a air, p Procedure, answer Answer, user *directory.User, group *directory.Group) string {
	switch ledger, raised := a.press(p, user, group); {
	case answer.Right == p.Raise:
		return unless(answer.Allowed == (len(raised) > 0), "the press had the other outcome")
	case answer.Right == CancelOwn && len(raised) > 0:
		return unless(answer.Allowed && a.ends(p, ledger, raised[0], user), "the user's own cancel failed")
	case answer.Right != p.Cancel:
		return ""
	}
	for _, other := range w.Keys(compile.User) {
		if other == user.Key || !w.OnAir(other) {
			continue
		}
		ledger, raised := a.press(p, a.User(other), group)
		if len(raised) == 0 || group.Kind == directory.Broadcast && len(group.Constituents) > 0 || raised[0].Group != group.Key && !group.IsRegroup() {
			continue // it stands in a group that was not asked about
		}
		// In a regroup, a no may be for only some of its constituents.
		if ended := a.ends(p, ledger, raised[0], user); ended != answer.Allowed && (answer.Allowed || !strings.Contains(answer.Reason, "only what is recorded in")) {
			return fmt.Sprintf("the cancel of what %s raised had the other outcome", other)
		}
	}
	return ""
}

// Losses passes over most pairs of a user and a group. Here all are asked.
func TestNoLossIsMissedOrMadeUp(t *testing.T) {
	var total int
	for seed := range uint64(seeds) {
		d := dice{rand.New(rand.NewPCG(seed, 2))}
		documents, others := d.documents(), d.documents()
		before := compiled(t, documents, nil)
		for range 2 {
			i := d.IntN(len(documents))
			documents[i] = d.of(others[i], others[i], others[i], "")
		}
		after := compiled(t, documents, before)
		losses := Losses(before.World, after.World, func(int, int) {})
		total += len(losses)
		for _, user := range before.Keys(compile.User) {
			for _, group := range before.Keys(compile.Group) {
				lost := loses(before, after, user, group)
				listed := func(anywhere bool) bool {
					return slices.ContainsFunc(losses, func(l Loss) bool {
						return slices.Contains(l.Users, user) && (l.Group == group || anywhere && l.Lost == LostService)
					})
				}
				if lost && !listed(true) || !lost && listed(false) {
					t.Fatalf("seed %d: that %s loses something in %s is %v, but the list is %+v", seed, user, group, lost, losses)
				}
			}
		}
	}
	if total < seeds {
		t.Errorf("only %d losses were met", total)
	}
}

func loses(before, after *Files, user, group directory.Key) bool {
	was := before.Ask(user, group)
	if after.Resources[userRef(user)] == nil || after.Resources[groupRef(group)] == nil {
		return was.Member.Allowed
	}
	is := after.Ask(user, group)
	return was.Member.Allowed && !is.Member.Allowed ||
		slices.ContainsFunc(All, func(r Right) bool { return r != CancelOwn && was.Of(r).Allowed && !is.allows(r) })
}
