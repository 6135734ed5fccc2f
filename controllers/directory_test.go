package controllers_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

func TestSamples(t *testing.T) {
	r := withSamples(t)
	const raise = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril
	const control = directory.CancelAlert | directory.CancelEmergency | directory.CancelImminentPeril | directory.SetNearbyRadius
	medic := directory.Member{Priority: 100, Rights: raise}
	entries := r.directory()
	r.must(same(*entries["groups/ems/north"].Value.Group, directory.Group{
		Key: "ems/north", ID: "sip:north@ems.mcptt.internal", DisplayName: "North station",
		Queueing: true, MaxTalkTime: 30 * time.Second, HangTime: 30 * time.Second, Priority: 150,
		Policy: directory.Policy{
			Alert:         directory.Procedure{AlsoNotify: []directory.Key{"ems/dispatch-1"}, NearbyRadiusMeters: 500, LocationInLog: directory.ExactLocation},
			EmergencyCall: directory.Procedure{HoldWhileOthersInEmergency: true},
			ImminentPeril: directory.Procedure{AutoCancelAfter: 15 * time.Minute},
		},
		Members: directory.Members{
			"ems/dispatch-1": {Priority: 200, ParticipantType: "Dispatcher", ImplicitAffiliation: true, Rights: raise | control},
			"ems/medic-1":    medic, "ems/medic-2": medic, "ems/medic-3": medic,
			"fire/engine-4": {Priority: 100, ReceiveOnly: true, Rights: raise},
		},
	}))
	r.wantPassword("fire/engine-4", "engine-4-demo")
	status, _ := statusOf[v1alpha1.MCPTTGroupStatus](r, group, "ems/north")
	r.must(same([]any{status.State, status.Members, status.GroupID}, []any{v1alpha1.StateNormal, int32(5), "sip:north@ems.mcptt.internal"}))
	r.wantCondition(group, "ems/north", "ResolvedRefs", "True/Resolved", "")
	r.wantCondition(system, theSystem, "Degraded", "False/Healthy", "")
	wantStatus(r, system, theSystem, systemReport{Pods: onePod, Totals: v1alpha1.Totals{Pods: 1, Users: 5, Groups: 1}})
}

var onePod = []v1alpha1.Pod{{Name: "dataplane-0", SIP: "127.0.0.1:5060", VoicePath: v1alpha1.VoiceInUserSpace}}

type systemReport struct {
	Pods   []v1alpha1.Pod  `json:"pods"`
	Totals v1alpha1.Totals `json:"totals"`
}

func (r *rig) wantPassword(key directory.Key, password string) {
	r.Helper()
	testkit.Eventually(r, "the password is "+password, func() error {
		u := r.directory()[directory.UserEntry(key)].Value.User
		return same(u.Credentials, directory.NewCredentials(u.ID, directory.DefaultDomain, password))
	})
}

// changedSince lists the entries and resources that were there before and have been written.
func (r *rig) changedSince(before map[string]string) (names []string) {
	for name, version := range r.versions() {
		if old, was := before[name]; was && old != version {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// wantWritten waits until these have been written, and checks that no others follow.
func (r *rig) wantWritten(before map[string]string, names ...string) {
	r.Helper()
	testkit.Eventually(r, "the change is written", func() error { return same(r.changedSince(before), names) })
	r.settle()
	r.must(same(r.changedSince(before), names))
}

func TestOnlyWhatChangedIsWritten(t *testing.T) {
	r := withSamples(t)
	r.apply(group, "ems/south", "spec: {members: [{user: medic-1}, {user: nobody}]}")
	r.register("ems/medic-1", "radio", "ems/north")
	r.raise(alertOf("ems/medic-1"))
	r.wantCondition(group, "ems/north", "Emergency", "False/Alert", "")
	r.wantCondition(group, "ems/south", "Ready", "True/Applied", "")
	wantStatus(r, system, theSystem, systemReport{Pods: onePod, Totals: v1alpha1.Totals{Pods: 1, Users: 5, Groups: 2, Devices: 1, Alerts: 1}})
	testkit.Eventually(t, "the record has the alert", func() error {
		status, _ := statusOf[v1alpha1.MCPTTSystemStatus](r, system, theSystem)
		return same(status.Record != nil && status.Record.Entries == 1, true)
	})
	r.settle()
	before, writes := r.versions(), r.writes.Load()

	r.stopOperator()
	r.commit(r.store.Directory.Put("users/ems/gone", &directory.Entry{User: &directory.User{Key: "ems/gone"}}))
	r.startOperator()
	r.wantEntry("users/ems/gone", false) // so it is at work
	r.settle()
	r.must(same(r.changedSince(before), nil))
	r.must(same(r.writes.Load(), writes))

	r.must(applyYAML(t.Context(), "{apiVersion: mcptt.io/v1alpha1, kind: MCPTTUser, metadata: {namespace: ems, name: medic-4, labels: {station: north}}}"))
	r.wantCondition(user, "ems/medic-4", "Ready", "True/Applied", "")
	r.wantWritten(before, "MCPTTGroup ems/north", "MCPTTSystem "+theSystem, "groups/ems/north")
}

func TestTheStoreIsKeptInStep(t *testing.T) {
	r := withSamples(t)
	r.commit(r.store.Directory.Put("users/ems/medic-1", nil), r.store.Directory.Put("system", nil))
	r.wantEntry("users/ems/medic-1", true)
	r.wantEntry("system", true)

	r.delete(user, "ems/medic-2")
	r.wantEntry("users/ems/medic-2", false)
	r.stopOperator()
	r.delete(user, "ems/medic-3")
	r.delete(system, theSystem)
	r.startOperator()
	r.wantEntry("users/ems/medic-3", false)
	r.must(same(len(r.directory()["groups/ems/north"].Value.Group.Members), 3))
	r.must(same(r.directory()["system"].Value.System.Domain, directory.DefaultDomain))
}

func TestStoreOutageAndWipe(t *testing.T) {
	r := withSamples(t)
	r.raise(alertOf("ems/medic-1"))
	r.wantCondition(group, "ems/north", "Emergency", "False/Alert", "")
	r.settle()
	r.stopPod()
	r.server.Close()
	r.apply(user, "ems/medic-4", "")
	r.wantCondition(user, "ems/medic-4", "Ready", "False/Applying", "store")
	r.wantCondition(system, theSystem, "Degraded", "True/StoreUnavailable", "")
	r.wantCondition(group, "ems/north", "Ready", "True/Applied", "")

	r.startStore(t.TempDir())
	r.wantCondition(system, theSystem, "Degraded", "True/NoDataplane", "")
	r.wantEntry("groups/ems/north", true)
	r.startPod()
	r.wantCondition(user, "ems/medic-4", "Ready", "True/Applied", "")
	r.wantCondition(group, "ems/north", "Emergency", "False/Alert", "")
}

func TestReadyWaitsForEveryPod(t *testing.T) {
	r := withSamples(t)
	r.settle()
	before := r.versions()
	identity, err := r.store.Identity(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	slow := func(applied int64) {
		r.commit(r.store.Pods.Put("b", &store.Pod{Name: "dataplane-1", Applied: applied, Store: identity}))
	}
	slow(0)
	r.wantWritten(before, "MCPTTSystem "+theSystem)

	// A policy has no entry of its own: it waits for its groups'.
	r.apply(policy, "ems/field", "spec: {alert: {disabled: true}}")
	r.wantCondition(policy, "ems/field", "Reconciling", "True/Applying", "every dataplane")
	revision := r.directory()["groups/ems/north"].Revision
	slow(revision - 1)
	r.settle()
	r.wantCondition(policy, "ems/field", "Ready", "False/Applying", "")
	slow(revision)
	r.wantCondition(policy, "ems/field", "Ready", "True/Applied", "")

	r.stopPod()
	r.commit(r.store.Pods.Put("a", nil), r.store.Pods.Put("b", nil))
	r.apply(user, "ems/medic-4", "")
	r.wantCondition(user, "ems/medic-4", "Ready", "False/NoDataplane", "")
	r.wantCondition(system, theSystem, "Degraded", "True/NoDataplane", "")
	r.wantCondition(user, "ems/medic-1", "Ready", "True/Applied", "")
	r.startPod()
	r.wantCondition(user, "ems/medic-4", "Ready", "True/Applied", "")
}

func TestPasswords(t *testing.T) {
	r := newRig(t)
	r.startOperator()
	r.apply(user, "default/ann", "spec: {passwordSecretRef: {name: radios}}")
	r.wantCondition(user, "default/ann", "Reconciling", "True/SecretNotFound", "default/radios")
	r.apply("Secret", "default/radios", "stringData: {bob: other}")
	r.wantCondition(user, "default/ann", "Ready", "False/PasswordNotFound", `"ann"`)
	r.apply("Secret", "default/radios", `stringData: {ann: "first\n"}`)
	r.wantCondition(user, "default/ann", "Ready", "True/Applied", "")
	r.wantPassword("default/ann", "first")

	r.intercept.Store(new(func(req *http.Request) error {
		if strings.HasSuffix(req.URL.Path, "/secrets/radios") {
			return errors.New("not now")
		}
		return nil
	}))
	r.apply("Secret", "default/radios", "stringData: {ann: second}")
	r.wantCondition(user, "default/ann", "ResolvedRefs", "False/SecretUnreadable", "not now")
	r.intercept.Store(nil)
	r.wantPassword("default/ann", "second")

	r.stopOperator()
	r.delete("Secret", "default/radios")
	r.startOperator()
	r.wantCondition(user, "default/ann", "ResolvedRefs", "False/SecretNotFound", "last password")
	r.wantCondition(user, "default/ann", "Ready", "True/Applied", "")
	r.wantPassword("default/ann", "second")

	r.apply(user, "default/ann", "spec: {displayName: Ann}")
	r.wantCondition(user, "default/ann", "Ready", "True/Applied", "")
	r.must(same(r.directory()["users/default/ann"].Value.User.Credentials, nil))
}

func TestFaultsAreConditions(t *testing.T) {
	r := newRig(t)
	r.startOperator()
	r.apply(group, "default/team", "spec: {members: [{user: zed}, {user: ann}], emergencyPolicy: strict}")
	r.apply(user, "default/zed", "spec: {mcpttID: 'sip:one@example.org'}")
	r.wantCondition(group, "default/team", "Ready", "True/Applied", "")
	r.wantCondition(group, "default/team", "ResolvedRefs", "False/PolicyNotFound", "MCPTTUser default/ann does not exist")

	r.apply(policy, "default/strict", "")
	r.apply(user, "default/ann", "spec: {sipIdentities: ['sip:one@EXAMPLE.org']}")
	r.wantCondition(user, "default/ann", "Stalled", "True/DuplicateID", "MCPTTUser default/zed")
	r.wantCondition(group, "default/team", "ResolvedRefs", "False/UserNotServed", "default/ann")
	r.wantEntry("users/default/ann", false)
	r.apply(user, "default/zed", "spec: {mcpttID: 'sip:two@example.org'}")
	r.wantCondition(user, "default/ann", "Ready", "True/Applied", "")
	r.wantCondition(group, "default/team", "ResolvedRefs", "True/Resolved", "")

	r.apply(system, "default/default", "spec: {domain: example.org}")
	r.wantCondition(system, "default/default", "Stalled", "True/Ignored", theSystem)
	r.must(same(r.directory()["system"].Value.System.Domain, directory.DefaultDomain))
}

func TestStandbyTakesOver(t *testing.T) {
	r := newRig(t)
	r.options.LeaderElection = true
	r.startOperator()
	r.wantEntry("system", true)
	stopLeader := r.stopOperator
	r.startOperator()
	stopLeader()
	r.apply(user, "default/ann", "")
	r.wantCondition(user, "default/ann", "Ready", "True/Applied", "")
}
