package compile

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

func (w *world) user(key directory.Key) *directory.User {
	return w.entries[directory.UserEntry(key)].User
}

func TestPermissions(t *testing.T) {
	const call, automatic, manual = directory.PrivateCall, directory.AutomaticCommencement, directory.ManualCommencement
	for listed, held := range map[string]directory.Permissions{
		"": 0, "PrivateCall": call | automatic | manual, "PrivateCallManual": call | manual,
		"PrivateCallAutomatic, ForceAutoAnswer": call | automatic | directory.ForceAutoAnswer,
	} {
		w := newWorld()
		w.set(User, "ems/ann", "spec: {permissions: ["+listed+"]}")
		w.compile()
		want(t, w.user("ems/ann").Permissions, held)
	}
}

func TestUserEmergency(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", `spec: {emergency: {group: g, privateCallTo: fire/chief, imminentPerilGroup: fire/g, policy: own,
		announce: {sending: {mode: Silent, userMayChange: true}}}}`)
	w.set(Policy, "ems/own", `spec: {privateCall: {autoCancelAfter: 1m}, alert: {alsoNotify: [fire/chief], escalate: {after: 5s, to: [boss]},
		nearbyRadiusMeters: 500, radiusSetters: {users: [ann]}, acceptNearbyFrom: ["*"], allowUnauthenticated: true}}`)
	w.compile()
	settings := directory.UserEmergency{
		Sending: directory.Announcement{Mode: "Silent", UserMayChange: true}, Receiving: directory.Announcement{Mode: "Both"},
		PolicyName: "ems/own", Rights: directory.RaiseAlert | directory.RaiseEmergency | directory.SetNearbyRadius, AcceptsNearbyFrom: []string{"*"},
		PrivateCall: directory.Procedure{AutoCancelAfter: time.Minute, SendsAlert: true},
		Alert: directory.Procedure{
			LocationInLog: directory.ExactLocation,
			AlsoNotify:    []directory.Key{"fire/chief"}, EscalateTo: []directory.Key{"ems/boss"}, EscalateAfter: 5 * time.Second,
			NearbyRadiusMeters: 500, AllowUnauthenticated: true,
		},
	}
	want(t, w.user("ems/ann").Emergency, settings)
	want(t, w.reasons(Ref{User, "ems/ann"}), []string{"GroupNotFound", "UserNotFound", "GroupNotFound"})
	want(t, w.reasons(Ref{Policy, "ems/own"}), []string{"UserNotFound", "UserNotFound"})

	w.set(Group, "ems/g", "spec: {priority: 7, topOfQueue: true, emergencyPolicy: own}")
	w.set(Group, "fire/g", "")
	w.set(User, "fire/chief", "")
	w.compile()
	settings.Group, settings.PrivateCallTo, settings.ImminentPerilGroup = "ems/g", "fire/chief", "fire/g"
	want(t, w.user("ems/ann").Emergency, settings)
	want(t, w.reasons(Ref{User, "ems/ann"}), nil)
	g := w.entries["groups/ems/g"].Group
	want(t, []any{g.Priority, g.TopOfQueue, g.Policy.Alert}, []any{7, true, settings.Alert})

	w.remove(Policy, "ems/own")
	w.compile()
	own := w.user("ems/ann").Emergency
	want(t, []any{own.PolicyName, own.Rights, w.reasons(Ref{User, "ems/ann"})},
		[]any{"ems/", directory.RaiseAlert | directory.RaiseEmergency, []string{"PolicyNotFound"}})
}

func TestWhoCancelsOutsideGroups(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", `metadata: {labels: {rank: high}}`)
	w.set(User, "ems/boss", `spec: {participantType: Dispatcher}`)
	w.set(User, "fire/chief", `metadata: {labels: {rank: high}}, spec: {participantType: Dispatcher}`)
	w.set(Policy, "ems/plain", "")
	w.set(Policy, "ems/odd", `spec: {alert: {cancellers: {participantTypes: [Dispatcher], selector: {matchLabels: {rank: high}}}},
		privateCall: {cancellers: {users: [fire/chief]}}}`)
	w.compile()
	const alert, call = directory.CancelAlert, directory.CancelEmergency
	type cancels = map[directory.Key]directory.Rights
	want(t, w.user("ems/ann").Emergency.Cancels, cancels{"ems/odd": alert})
	want(t, w.user("ems/boss").Emergency.Cancels, cancels{"ems/": alert | call, "ems/plain": alert | call, "ems/odd": alert})
	want(t, w.user("fire/chief").Emergency.Cancels, cancels{"fire/": alert | call, "ems/odd": call})
}

func TestReach(t *testing.T) {
	const both, alone = "members: [{user: ann}, {user: bob}]", "members: [{user: ann}]"
	for _, tc := range []struct{ ann, bob, group, policy, reason, message string }{
		{group: both, reason: "Reachable", message: "selected"},
		{ann: "emergency: {group: g}", group: both, reason: "Reachable", message: "MCPTTGroup ems/g"},
		{ann: "emergency: {group: gone}", group: both, reason: "NoSuchTarget", message: "ems/gone, which does not exist; meanwhile an alert goes to the group that the radio has selected"},
		{ann: "emergency: {user: gone}", reason: "NoSuchTarget", message: "meanwhile the user is in no group"},
		{ann: "emergency: {privateCallTo: gone}", group: both, reason: "NoSuchTarget", message: "emergency.privateCallTo"},
		{ann: "emergency: {imminentPerilGroup: gone}", group: both, reason: "NoSuchTarget", message: "emergency.imminentPerilGroup"},
		{ann: "emergency: {group: g, imminentPerilGroup: g, privateCallTo: bob}", group: both, reason: "Reachable"},
		{ann: "emergency: {user: bob, imminentPerilGroup: g}", reason: "NotAMember", message: "emergency.imminentPerilGroup"},
		{ann: "emergency: {imminentPerilGroup: g}", group: both, policy: "imminentPeril: {disabled: true}", reason: "CallNotAllowed", message: "imminentPeril.disabled"},
		{ann: "emergency: {group: g}", group: both, policy: "emergencyCall: {initiators: {users: [bob]}}", reason: "CallNotAllowed", message: "emergencyCall.initiators"},
		{ann: "emergency: {privateCallTo: bob}", group: both, policy: "privateCall: {disabled: true}", reason: "CallNotAllowed", message: "ems/default has privateCall.disabled"},
		{ann: "emergency: {privateCallTo: ann}", group: both, reason: "NobodyToTell", message: "emergency.privateCallTo"},
		{ann: "emergency: {user: bob}", reason: "Reachable", message: "MCPTTUser ems/bob"},
		{group: alone, policy: "alert: {alsoNotify: [bob]}", reason: "Reachable"},
		{group: alone, policy: "alert: {escalate: {to: [bob]}}", reason: "Reachable"},
		{ann: "disabled: true", group: both, reason: "Disabled", message: "disabled"},
		{ann: `mcpttID: "sips:mcptt@MCPTT.internal"`, group: both, reason: "NotServed", message: "mcpttID"},
		{reason: "NoGroup", message: "emergency.user"},
		{ann: "emergency: {group: g}", group: "members: [{user: bob}]", reason: "NotAMember", message: "emergency.group"},
		{group: both, policy: "alert: {disabled: true}", reason: "AlertNotAllowed", message: "ems/default has alert.disabled"},
		{ann: "emergency: {group: g}", group: both, policy: "alert: {initiators: {users: [bob]}}", reason: "AlertNotAllowed", message: "alert.initiators"},
		{ann: "emergency: {user: bob}", policy: "alert: {disabled: true}", reason: "AlertNotAllowed", message: "to MCPTTUser ems/bob"},
		{group: alone, policy: "alert: {alsoNotify: [ann, gone]}", reason: "NobodyToTell", message: "alert.alsoNotify"},
		{bob: "disabled: true", group: both, reason: "NobodyToTell", message: "MCPTTGroup ems/g"},
		{ann: "emergency: {user: bob}", bob: "disabled: true", reason: "NobodyToTell", message: "emergency.user"},
		{ann: "emergency: {user: ann}", reason: "NobodyToTell", message: "emergency.user"},
	} {
		w := newWorld()
		w.set(User, "ems/ann", "spec: {"+tc.ann+"}")
		w.set(User, "ems/bob", "spec: {"+tc.bob+"}")
		w.set(Group, "ems/g", "spec: {"+tc.group+"}")
		w.set(Policy, "ems/default", "spec: {"+tc.policy+"}")
		w.compile()
		if got := w.outcomes[Ref{User, "ems/ann"}].Reach; got.Reason != tc.reason || !strings.Contains(got.Message, tc.message) {
			t.Errorf("%+v: got %+v", tc, got)
		}
	}
}

func TestReachFollowsEditsOfTheTargets(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", "spec: {emergency: {imminentPerilGroup: g, privateCallTo: cat}}")
	w.set(User, "ems/bob", "")
	w.set(Group, "ems/g", "spec: {members: [{user: ann}, {user: bob}], emergencyPolicy: p}")
	for _, step := range []struct {
		kind         Kind
		key          directory.Key
		spec, reason string
	}{
		{Policy, "ems/p", "", "NoSuchTarget"},
		{User, "ems/cat", "disabled: true", "NobodyToTell"},
		{User, "ems/cat", "", "Reachable"},
		{Policy, "ems/p", "imminentPeril: {initiators: {users: [bob]}}", "CallNotAllowed"},
		{Policy, "ems/p", "", "Reachable"},
	} {
		w.set(step.kind, step.key, "spec: {"+step.spec+"}")
		w.compile()
		want(t, w.outcomes[Ref{User, "ems/ann"}].Reach.Reason, step.reason)
	}
}

func TestOneGroupThatWorksIsEnoughButTheOtherIsNamed(t *testing.T) {
	w := newWorld()
	w.set(User, "ems/ann", "")
	w.set(User, "ems/bob", "")
	w.set(Group, "ems/all", "spec: {members: [{selector: {}}]}")
	w.set(Group, "ems/lonely", "spec: {members: [{user: ann}]}")
	w.compile()
	got := w.outcomes[Ref{User, "ems/ann"}].Reach
	want(t, []any{got.Reason, strings.Contains(got.Message, "ems/lonely")}, []any{"Reachable", true})
}

func TestEmergencySettingsCostOnlyWhomTheyConcern(t *testing.T) {
	w := newWorld()
	for i := range 20 {
		w.set(User, directory.Key(fmt.Sprint("ems/u", i)), "spec: {emergency: {group: all}, passwordSecretRef: {name: radios}}")
	}
	w.set(User, "ems/boss", "spec: {participantType: Dispatcher}")
	w.set(Group, "ems/all", "spec: {members: [{selector: {}}]}")
	w.compile()
	w.set(User, "ems/new", "")
	want(t, w.compile(), []string{"groups/ems/all", "users/ems/new"})
	w.set(Group, "ems/all", "spec: {members: [{selector: {}}], hangTime: 1m}")
	want(t, w.compile(), []string{"groups/ems/all"})
	w.set(Policy, "ems/other", "")
	want(t, w.compile(), []string{"users/ems/boss"})
	w.set(Policy, "ems/default", "")
	want(t, []int{len(w.compile()), w.secretsRead}, []int{23, 1})
}

func TestThePSIIsNobodysID(t *testing.T) {
	w := newWorld()
	w.set(Group, "ems/g", `spec: {groupID: "sip:mcptt@example.org"}`)
	w.set(User, "ems/ann", `spec: {sipIdentities: ["sip:mcptt@mcptt.internal"]}`)
	w.compile()
	want(t, []any{w.outcomes[Ref{User, "ems/ann"}].Blocker.Reason, w.entries["users/ems/ann"], w.outcomes[Ref{Group, "ems/g"}].Blocker}, []any{"ReservedID", nil, nil})
	w.set(System, theSystem.Key, "spec: {domain: example.org}")
	w.compile()
	want(t, []any{w.outcomes[Ref{Group, "ems/g"}].Blocker.Reason, w.entries["groups/ems/g"], w.outcomes[Ref{User, "ems/ann"}].Blocker}, []any{"ReservedID", nil, nil})
}

func TestSystem(t *testing.T) {
	w := newWorld()
	w.set(System, theSystem.Key, `spec: {location: {reportEvery: 0s, emergencyReportEvery: 2s, maxAge: 3s}, privateCalls: {maxDuration: 4s, hangTime: 5s},
		capacity: {calls: 6, queueTime: 7s}, bearers: {normal: {dscp: 0}, imminentPeril: {resourcePriority: 9}, emergency: {resourcePriority: 10, dscp: 11}},
		rates: {perSource: 12, perUser: 13}, policyFunction: {url: "http://127.0.0.1:7777/"}}`)
	w.compile()
	want(t, w.entries["system"].System, &directory.System{
		Domain:       directory.DefaultDomain,
		Location:     directory.Location{EmergencyReportEvery: 2 * time.Second, MaxAge: 3 * time.Second},
		Rates:        directory.Rates{PerSource: 12, PerUser: 13},
		PrivateCalls: directory.PrivateCalls{MaxDuration: 4 * time.Second, HangTime: 5 * time.Second},
		Capacity:     directory.Capacity{Calls: 6, QueueTime: 7 * time.Second},
		Bearers: directory.Bearers{
			ImminentPeril: directory.Bearer{ResourcePriority: 9, DSCP: 44}, Emergency: directory.Bearer{ResourcePriority: 10, DSCP: 11},
			PolicyFunction: "http://127.0.0.1:7777",
		},
	})
}
