package controllers_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// admin is the user name of the tests' own client.
const admin = "admin"

// request creates a cancellation; owner is "group: name" or "user: name".
func (r *rig) request(key, owner string, ids ...string) {
	r.Helper()
	r.apply(cancellation, key, fmt.Sprintf("spec: {%s, records: [%s], reason: drill, requestedBy: %s}", owner, strings.Join(ids, ", "), admin))
}

// wantOutcome takes the lists of a cancellation's status as one line.
func (r *rig) wantOutcome(key, reason, want string) {
	r.Helper()
	r.wantCondition(cancellation, key, "Complete", "True/"+reason, "")
	status, _ := statusOf[v1alpha1.EmergencyCancellationStatus](r, cancellation, key)
	var ended []string
	for _, entry := range status.Ended {
		ended = append(ended, entry.ID+":"+entry.Kind)
	}
	r.must(same(fmt.Sprint("ended ", ended, " already ", status.AlreadyEnded, " unknown ", status.Unknown,
		" reset ", status.NeedLocalReset, " still ", status.StillInEmergency), want))
	r.must(same(len(status.Ending) == 0 && time.Until(status.DeleteAfter.Time) > 23*time.Hour, true))
}

func (r *rig) wantGone(kind, key string) {
	r.Helper()
	testkit.Eventually(r, key+" is gone", func() error {
		object := named(kind, key)
		return same(apierrors.IsNotFound(api.Get(r.Context(), client.ObjectKeyFromObject(object), object)), true)
	})
}

func (r *rig) wantFinalizers(kind, key string, want ...string) (generation int64) {
	r.Helper()
	object := named(kind, key)
	testkit.Eventually(r, key+" has the finalizers", func() error {
		r.must(api.Get(r.Context(), client.ObjectKeyFromObject(object), object))
		return same(object.GetFinalizers(), want)
	})
	return object.GetGeneration()
}

func TestCancellation(t *testing.T) {
	r := withSamples(t)
	r.raise(alertOf(medic))                            // a-1
	r.raise(alertOf(medic))                            // a-2
	r.raise(recordOf(emergency.Emergency, engine))     // a-3
	r.raise(recordOf(emergency.UserEmergency, engine)) // a-4
	r.cancel(r.raise(alertOf("ems/medic-2")))          // a-5
	r.raise(privateOf(emergency.Emergency))            // a-6
	r.raise(recordOf(emergency.UserEmergency, medic))  // a-7
	r.wantRaised(medic, 3)

	r.request("fire/not-ours", "group: north", "a-1")
	r.wantOutcome("fire/not-ours", "UnknownRecords", "ended [] already [] unknown [a-1] reset [] still []")
	r.wantCondition(cancellation, "fire/not-ours", "Stalled", "True/UnknownRecords", "MCPTTGroup fire/north has no such records: a-1")

	r.request("ems/all", "group: north", "a-1", "a-3", "a-5", "a-6", "a-99", "junk")
	r.wantOutcome("ems/all", "UnknownRecords",
		"ended [a-1:Alert a-7:UserEmergency a-3:Emergency] already [a-5] unknown [a-6 a-99 junk] reset [fire/engine-4 medic-1] still [fire/engine-4 medic-1]")
	r.wantCondition(group, north, "Emergency", "False/Normal", "")
	r.wantCondition(user, medic, "Emergency", "True/Emergency", "") // by the private emergency a-6 alone
	status, _ := statusOf[v1alpha1.GroupEmergencies](r, group, north)
	r.must(same(status.LastCancellation.By, admin))

	r.request("fire/own-and-received", "user: engine-4", "a-4", "a-6")
	r.wantOutcome("fire/own-and-received", "Ended", "ended [a-4:UserEmergency a-6:Emergency] already [] unknown [] reset [ems/medic-1 engine-4] still []")
	r.wantCondition(cancellation, "fire/own-and-received", "Ready", "True/Ended", "local reset")
	r.wantCondition(user, medic, "Emergency", "False/Normal", "")

	// A press after the request survives it, and a request that is cleaned up and applied again.
	r.raise(alertOf(medic)) // a-8
	later := alertOf(medic)
	later.Since = time.Now().Add(time.Hour)
	r.raise(later) // a-9
	r.raise(alertOf("ems/medic-3"))
	r.wantCondition(group, north, "Emergency", "False/Alert", "+1")
	r.request("ems/again", "user: medic-1", "a-8")
	r.wantOutcome("ems/again", "Ended", "ended [a-8:Alert] already [] unknown [] reset [medic-1] still [medic-1]")
	soon := fmt.Appendf(nil, `{"status":{"deleteAfter":%q}}`, time.Now().Add(time.Second).UTC().Format(time.RFC3339))
	r.must(api.Status().Patch(t.Context(), named(cancellation, "ems/again"), client.RawPatch(types.MergePatchType, soon)))
	r.wantGone(cancellation, "ems/again")
	r.raise(alertOf(medic))
	r.request("ems/again", "user: medic-1", "a-8")
	r.wantOutcome("ems/again", "AlreadyEnded", "ended [] already [a-8] unknown [] reset [] still []")
	r.wantCondition(user, medic, "Emergency", "True/Emergency", "")

	err := api.Patch(t.Context(), named(cancellation, "ems/again"), client.RawPatch(types.MergePatchType, []byte(`{"spec":{"records":["a-9"]}}`)))
	if err == nil || !strings.Contains(err.Error(), "spec cannot be changed") {
		t.Errorf("an edit of the spec: %v", err)
	}
}

func (r *rig) wantRaised(key string, total int32) {
	r.Helper()
	wantStatus(r, user, key, struct {
		TotalRaised int32 `json:"totalRaised"`
	}{total})
}

func TestRequestedByIsTheCaller(t *testing.T) {
	for _, claim := range []string{"somebody-else", ""} {
		request := &v1alpha1.EmergencyCancellation{Spec: v1alpha1.EmergencyCancellationSpec{
			Group: "north", Records: []string{"a-1"}, Reason: "drill", RequestedBy: claim,
		}}
		request.Namespace, request.Name = "default", "x"
		testkit.Eventually(t, "the policy refuses it", func() error {
			err := api.Create(t.Context(), request.DeepCopy(), client.DryRunAll)
			if !apierrors.IsForbidden(err) || !strings.Contains(err.Error(), `set it to "admin"`) {
				return fmt.Errorf("got %w", err)
			}
			return nil
		})
	}
}

func TestCancellationOutlastsTheStoreAndTheOperator(t *testing.T) {
	r := withSamples(t)
	r.raise(alertOf(medic))
	r.wantCondition(group, north, "Emergency", "False/Alert", "")
	r.server.Close()
	r.request("ems/c", "group: north", "a-1")
	r.wantCondition(cancellation, "ems/c", "Reconciling", "True/Cancelling", "store")

	var refused atomic.Int64
	r.intercept.Store(new(func(req *http.Request) error {
		if strings.HasSuffix(req.URL.Path, "/c/status") {
			refused.Add(1)
			return errors.New("not now")
		}
		return nil
	}))
	r.startStore(r.storeDir)
	r.wantCondition(group, north, "Emergency", "False/Normal", "")
	testkit.Eventually(t, "the outcome was refused", func() error { return same(refused.Load() > 0, true) })
	r.stopOperator()
	r.intercept.Store(nil)
	r.raise(alertOf(medic))
	r.startOperator()
	r.wantOutcome("ems/c", "Ended", "ended [a-1:Alert] already [] unknown [] reset [medic-1] still [medic-1]")
	r.wantCondition(group, north, "Emergency", "False/Alert", "")
}

func TestDeletionWaitsForTheEmergency(t *testing.T) {
	r := withSamples(t)
	generation := r.wantFinalizers(group, north)
	peril := r.raise(recordOf(emergency.ImminentPeril, medic)) // a-1
	r.must(same(r.wantFinalizers(group, north, v1alpha1.EmergencyFinalizer), generation))
	r.wantFinalizers(user, medic, v1alpha1.EmergencyFinalizer)
	// Others' finalizers stay, and ours goes even if somebody else has come to own it too.
	shared := named(user, medic)
	shared.SetFinalizers([]string{v1alpha1.EmergencyFinalizer, "example.org/other"})
	r.must(api.Apply(t.Context(), client.ApplyConfigurationFromUnstructured(shared), client.FieldOwner("backup")))
	r.cancel(peril)
	r.wantFinalizers(group, north)
	r.wantFinalizers(user, medic, "example.org/other")

	r.raise(recordOf(emergency.Emergency, engine))     // a-2
	r.raise(recordOf(emergency.UserEmergency, engine)) // a-3
	r.wantRaised(engine, 2)
	for kind, key := range map[string]string{group: north, user: engine} {
		r.wantFinalizers(kind, key, v1alpha1.EmergencyFinalizer)
		r.delete(kind, key)
	}
	r.wantCondition(group, north, "DeletionBlocked", "True/EmergencyStands", "unless the namespace is being deleted, by an EmergencyCancellation with group: north and records: [a-2]")
	r.wantCondition(user, engine, "DeletionBlocked", "True/EmergencyStands", "user: engine-4 and records: [a-2, a-3]")
	r.wantCondition(group, north, "Ready", "True/Applied", "")
	r.must(same(r.directory()[directory.GroupEntry(north)].Value.Group.Has(engine), true))

	r.request("ems/c", "group: north", "a-2")
	r.wantGone(group, north)
	r.wantEntry(directory.GroupEntry(north), false)
	state := v1alpha1.Initiator{ID: "a-3", User: "engine-4", MCPTTID: "sip:engine-4@example.org", Since: since}
	wantStatus(r, user, engine, v1alpha1.UserEmergencies{
		State: v1alpha1.StateEmergency, Since: &since, Raised: []v1alpha1.Entry{{Initiator: state, Kind: "UserEmergency", Group: north}}, TotalRaised: 1,
	})
	r.request("fire/c", "user: engine-4", "a-3")
	r.wantGone(user, engine)
}
