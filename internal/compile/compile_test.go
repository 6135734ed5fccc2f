package compile

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"pgregory.net/rapid"
	"sigs.k8s.io/yaml"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	raise = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril
	// cancel is what the control room has by default.
	cancel = directory.CancelAlert | directory.CancelEmergency | directory.CancelImminentPeril | directory.SetNearbyRadius
)

var theSystem = Ref{System, "mcptt-system/default"}

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "2379") // the command line, parsed later, can choose another
	_ = flag.Set("rapid.checks", "100")
	m.Run()
}

// world stands around a model as the API server and the store do.
type world struct {
	model       *Model
	objects     map[Ref]metav1.Object
	entries     map[string]*directory.Entry
	outcomes    map[Ref]*Outcome
	clock       int64
	secretsRead int
}

func newWorld() *world {
	w := &world{objects: map[Ref]metav1.Object{}, entries: map[string]*directory.Entry{}, outcomes: map[Ref]*Outcome{}}
	w.restart()
	return w
}

func (w *world) restart() {
	w.model = New(theSystem, func(name string) *directory.Entry { return w.entries[name] })
	for ref, object := range w.objects {
		w.model.Set(ref, object)
	}
}

// set takes a resource's YAML. Each new one is a second younger than the last.
func (w *world) set(kind Kind, key directory.Key, manifest string) {
	object := map[Kind]metav1.Object{
		User:  &v1alpha1.MCPTTUser{Spec: v1alpha1.MCPTTUserSpec{ParticipantType: v1alpha1.FirstResponder}},
		Group: &v1alpha1.MCPTTGroup{}, Policy: &v1alpha1.EmergencyPolicy{}, System: &v1alpha1.MCPTTSystem{},
	}[kind]
	if err := yaml.UnmarshalStrict([]byte("{"+manifest+"}"), object); err != nil {
		panic(err)
	}
	w.clock++
	ref := Ref{kind, key}
	namespace, name := key.Split()
	object.SetNamespace(namespace)
	object.SetName(name)
	object.SetGeneration(w.clock)
	object.SetResourceVersion(fmt.Sprint(w.clock))
	object.SetUID(types.UID(fmt.Sprint(w.clock)))
	object.SetCreationTimestamp(metav1.Unix(w.clock, 0))
	if old := w.objects[ref]; old != nil {
		object.SetUID(old.GetUID())
		object.SetCreationTimestamp(old.GetCreationTimestamp())
	}
	w.objects[ref] = object
	w.model.Set(ref, object)
}

func (w *world) remove(kind Kind, key directory.Key) {
	delete(w.objects, Ref{kind, key})
	w.model.Set(Ref{kind, key}, nil)
}

// compile returns the names of the entries that were compiled.
func (w *world) compile() []string {
	result := w.model.Compile(func(keys []directory.Key) map[directory.Key]Secret {
		w.secretsRead += len(keys)
		return map[directory.Key]Secret{"ems/radios": {Data: map[string][]byte{"ann": []byte(" pass \r\n")}}}
	})
	maps.Copy(w.entries, result.Entries)
	maps.Copy(w.outcomes, result.Outcomes)
	maps.DeleteFunc(w.entries, func(_ string, e *directory.Entry) bool { return e == nil })
	maps.DeleteFunc(w.outcomes, func(_ Ref, o *Outcome) bool { return o == nil })
	return slices.Sorted(maps.Keys(result.Entries))
}

func (w *world) reasons(ref Ref) (reasons []string) {
	for _, p := range w.outcomes[ref].Unresolved {
		reasons = append(reasons, p.Reason)
	}
	return reasons
}

func want[T any](t rapid.TB, got, want T) {
	t.Helper()
	a, _ := json.Marshal(got)
	b, _ := json.Marshal(want)
	if string(a) != string(b) {
		t.Fatalf("got  %.2000s\nwant %.2000s", a, b)
	}
}

func TestMembersAndRights(t *testing.T) {
	plain := directory.Member{Priority: 100, Rights: raise}
	for name, tc := range map[string]struct {
		group, policy string
		members       directory.Members
		reasons       []string
	}{
		"the first entry decides": {
			group:   `implicitAffiliation: true, members: [{user: ann, priority: 0, receiveOnly: true, implicitAffiliation: false, hearsOverridden: true}, {user: ann}, {selector: {}}]`,
			members: directory.Members{"ems/ann": {ReceiveOnly: true, HearsOverridden: true, Rights: raise}, "ems/boss": {Priority: 200, ParticipantType: "Dispatcher", ImplicitAffiliation: true, Rights: raise | cancel}},
		},
		"expressions": {
			group:   `members: [{selector: {matchExpressions: [{key: rank, operator: In, values: [low, mid]}, {key: off, operator: DoesNotExist}]}}]`,
			members: directory.Members{"ems/ann": plain},
		},
		"an outsider's own type and priority do not count": {
			group: `members: [{selector: {}, namespace: fire}]`, members: directory.Members{"fire/chief": plain},
		},
		"an entry gives an outsider a type and a priority": {
			group:   `members: [{user: fire/chief, priority: 7, participantType: Dispatcher}]`,
			members: directory.Members{"fire/chief": {Priority: 7, ParticipantType: "Dispatcher", Rights: raise | cancel}},
		},
		"an outsider's labels win no right": {
			group: `members: [{user: fire/chief}, {user: boss}]`, policy: `alert: {cancellers: {selector: {matchLabels: {rank: high}}}}, emergencyCall: {cancellers: {selector: {}}}`,
			members: directory.Members{"fire/chief": plain, "ems/boss": {Priority: 200, ParticipantType: "Dispatcher", Rights: raise | cancel}},
		},
		"any field of the subjects is enough": {
			group: `members: [{selector: {}}, {user: fire/chief}]`,
			policy: `alert: {initiators: {users: [fire/chief], participantTypes: [Dispatcher]}, cancellers: {}, radiusSetters: {}},
				emergencyCall: {initiators: {users: [ann]}, cancellers: {}},
				imminentPeril: {initiators: {users: [boss]}, cancellers: {users: [ann]}}`,
			members: directory.Members{
				"ems/ann":    {Priority: 100, Rights: directory.RaiseEmergency | directory.CancelImminentPeril},
				"ems/boss":   {Priority: 200, ParticipantType: "Dispatcher", Rights: directory.RaiseAlert | directory.RaiseImminentPeril},
				"fire/chief": {Priority: 100, Rights: directory.RaiseAlert},
			},
		},
		"disabled leaves the right to cancel": {
			group: `members: [{user: boss}]`, policy: `alert: {disabled: true}, emergencyCall: {disabled: true}, imminentPeril: {disabled: true}`,
			members: directory.Members{"ems/boss": {Priority: 200, ParticipantType: "Dispatcher", Rights: cancel}},
		},
		"faulty entries leave the rest": {
			group:   `members: [{user: nobody}, {user: fire/shy}, {selector: {matchLabels: {"a b": c}}}, {user: ann}]`,
			members: directory.Members{"ems/ann": plain}, reasons: []string{"UserNotFound", "UserNotAllowed", "InvalidSelector"},
		},
		"a missing policy leaves the button": {
			group: `members: [{user: ann}], emergencyPolicy: gone`, policy: `alert: {disabled: true}`,
			members: directory.Members{"ems/ann": plain}, reasons: []string{"PolicyNotFound"},
		},
		"a broken policy leaves the button": {
			group: `members: [{user: ann}]`, policy: `alert: {initiators: {selector: {matchLabels: {"a b": c}}}}`,
			members: directory.Members{"ems/ann": plain}, reasons: []string{"PolicyInvalid"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld()
			w.set(User, "ems/ann", `metadata: {labels: {rank: low}}, spec: {disabled: true}`)
			w.set(User, "ems/boss", `metadata: {labels: {rank: high}}, spec: {participantType: Dispatcher, priority: 200}`)
			w.set(User, "fire/chief", `metadata: {labels: {rank: high}}, spec: {participantType: Administrator, priority: 255, allowGroupsFrom: [ems]}`)
			w.set(User, "fire/shy", `spec: {allowGroupsFrom: [police]}`)
			w.set(Group, "ems/g", "spec: {"+tc.group+"}")
			if tc.policy != "" {
				w.set(Policy, "ems/default", "spec: {"+tc.policy+"}")
			}
			w.compile()
			want(t, w.entries["groups/ems/g"].Group.Members, tc.members)
			want(t, w.reasons(Ref{Group, "ems/g"}), tc.reasons)
		})
	}
}

func TestPolicy(t *testing.T) {
	w := newWorld()
	w.set(Group, "ems/g", "")
	w.set(Policy, "ems/default", `spec: {alert: {autoCancelAfter: 1h30m, cancellers: {users: [nobody]}},
		emergencyCall: {autoCancelAfter: 2s, sendsAlert: true, holdWhileOthersInEmergency: false}}`)
	w.compile()
	want(t, w.entries["groups/ems/g"].Group.Policy, directory.Policy{
		Alert: directory.Procedure{AutoCancelAfter: 90 * time.Minute, LocationInLog: directory.ExactLocation}, EmergencyCall: directory.Procedure{AutoCancelAfter: 2 * time.Second, SendsAlert: true},
	})
	want(t, w.reasons(Ref{Policy, "ems/default"}), []string{"UserNotFound"})
}

func TestDomainIsInIDsAndCredentials(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", "spec: {passwordSecretRef: {name: radios}}")
	w.compile()
	w.set(System, theSystem.Key, "spec: {domain: example.org, trustedProxies: [127.0.0.1, 127.1.2.3/16]}")
	w.compile()
	const id = "sip:ann@ems.example.org"
	ann := w.entries["users/ems/ann"].User
	want(t, []any{ann.ID, ann.Organization, ann.Credentials}, []any{id, "ems", directory.NewCredentials(id, "example.org", " pass ")})
	want(t, w.entries["system"].System.TrustedProxies, []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32"), netip.MustParsePrefix("127.1.0.0/16")})
}

func TestALoserFreesItsOtherIDs(t *testing.T) {
	w := newWorld()
	served := func(names ...string) {
		t.Helper()
		w.compile()
		want(t, slices.Sorted(maps.Keys(w.entries)), names)
	}
	w.set(Group, "ems/a", `spec: {groupID: "tel:+1-555"}`)
	w.set(User, "ems/b", `spec: {mcpttID: "sip:y@example.org", sipIdentities: ["tel:+1555"]}`)
	w.set(User, "ems/c", `spec: {mcpttID: "sips:%79@Example.org"}`)
	served("groups/ems/a", "system", "users/ems/c")
	w.remove(Group, "ems/a")
	served("system", "users/ems/b")
	if message := w.outcomes[Ref{User, "ems/c"}].Blocker.Message; !strings.Contains(message, "MCPTTUser ems/b") {
		t.Errorf("the loser does not name the winner: %s", message)
	}
}

func TestWithinOneSecondTheFirstKeepsItsID(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/z", `spec: {mcpttID: "sip:x@example.org"}`)
	w.set(User, "ems/a", `spec: {mcpttID: "sip:x@example.org"}`)
	first, second := w.objects[Ref{User, "ems/z"}], w.objects[Ref{User, "ems/a"}]
	second.SetCreationTimestamp(first.GetCreationTimestamp())
	for range 2 {
		w.restart()
		w.compile()
		want(t, slices.Sorted(maps.Keys(w.entries)), []string{"system", "users/ems/z"})
		first.SetResourceVersion("99") // its status was written
	}
}

func TestCostFollowsTheChange(t *testing.T) {
	w := newWorld()
	for i := range 100 {
		w.set(User, directory.Key(fmt.Sprint("ems/u", i)), fmt.Sprintf("metadata: {labels: {all: x, station: s%d}}", i))
		w.set(Group, directory.Key(fmt.Sprint("ems/g", i)), fmt.Sprintf("spec: {members: [{selector: {matchLabels: {all: x, station: s%d}}}]}", i))
	}
	w.compile()
	want(t, w.compile(), nil)
	w.set(User, "ems/new", "metadata: {labels: {all: x, station: s7}}")
	want(t, w.compile(), []string{"groups/ems/g7", "users/ems/new", "users/ems/u7"}) // who now has somebody to tell
	w.set(User, "ems/new", "metadata: {labels: {all: x, station: s8}}")
	want(t, w.compile(), []string{"groups/ems/g7", "groups/ems/g8", "users/ems/new", "users/ems/u7", "users/ems/u8"})
	w.set(System, theSystem.Key, "spec: {domain: mcptt.internal, trustedProxies: [127.0.0.1]}")
	want(t, w.compile(), []string{"system"})
}

func TestTooManyMembers(t *testing.T) {
	w := newWorld()
	for i := range MaxMembers + 1 {
		w.set(User, directory.Key(fmt.Sprint("ems/u", i)), "")
	}
	w.set(Group, "ems/all", "spec: {members: [{selector: {}}]}")
	w.compile()
	members := w.entries["groups/ems/all"].Group.Members
	_, newest := members[directory.Key(fmt.Sprint("ems/u", MaxMembers))]
	want(t, []any{len(members), newest, w.reasons(Ref{Group, "ems/all"})}, []any{MaxMembers, false, []string{"TooManyMembers"}})
}

// Whatever the order of changes and passes, the directory is what a fresh operator would make.
func TestIncrementalEqualsFresh(t *testing.T) {
	manifests := map[Kind][]string{
		User: {
			``, `metadata: {labels: {s: a}}`, `metadata: {labels: {s: b, t: a}}, spec: {allowGroupsFrom: [ems], priority: 1}`,
			`spec: {mcpttID: "sip:a@ems.other"}`, `metadata: {labels: {s: a}}, spec: {mcpttID: "tel:+1", sipIdentities: ["tel:+2"]}`, `spec: {mcpttID: "tel:+2"}`,
			`spec: {disabled: true}`, `spec: {mcpttID: "sip:mcptt@other"}`, `spec: {participantType: Dispatcher, emergency: {user: b, policy: a}}`,
			`metadata: {labels: {s: a}}, spec: {emergency: {group: ems/a, privateCallTo: ems/b, imminentPerilGroup: b}, allowGroupsFrom: [ems]}`,
		},
		Group: {
			`spec: {members: [{selector: {}}, {user: fire/a}]}`, `spec: {groupID: "tel:+1", members: [{user: a}, {user: b}], emergencyPolicy: a}`,
			`spec: {groupID: "tel:+3", members: [{selector: {matchLabels: {s: b, t: a}}, namespace: fire}, {selector: {matchExpressions: [{key: s, operator: In, values: [a, b]}]}}]}`,
		},
		Policy: {
			`spec: {alert: {disabled: true}}`, `spec: {alert: {cancellers: {selector: {matchLabels: {s: a}}, users: [b]}}}`,
			`spec: {alert: {alsoNotify: [fire/a]}, privateCall: {cancellers: {users: [fire/a]}}}`, `spec: {alert: {initiators: {selector: {matchLabels: {"a b": c}}}}}`,
		},
		System: {
			`spec: {domain: other}`, `spec: {domain: other, idDomains: [{telPrefix: "+1", namespaces: [fire]}]}`,
			`spec: {idDomains: [{domain: "*", namespaces: [ems]}]}`,
		},
	}
	keys := []directory.Key{"ems/a", "ems/b", "ems/default", "fire/a", theSystem.Key}
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld()
		for range 60 {
			kind, key := rapid.SampledFrom([]Kind{User, User, Group, Policy, System}).Draw(t, "kind"), rapid.SampledFrom(keys).Draw(t, "key")
			if rapid.IntRange(0, 3).Draw(t, "verb") == 3 {
				w.remove(kind, key)
			} else {
				w.set(kind, key, rapid.SampledFrom(manifests[kind]).Draw(t, "manifest"))
			}
			if rapid.Bool().Draw(t, "pass") {
				continue
			}
			w.compile()
			fresh := newWorld()
			fresh.objects = w.objects
			fresh.restart()
			fresh.compile()
			want(t, w.entries, fresh.entries)
			for ref := range w.objects {
				want(t, w.outcomes[ref], fresh.outcomes[ref])
			}
		}
	})
}
