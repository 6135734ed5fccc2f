package controllers_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	eventsv1 "k8s.io/api/events/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

const north, dispatcher = "ems/north", "sip:dispatch-1@example.org"

// start is when things happen, and since is that time as status shows it.
var (
	start = time.Now().Add(-time.Hour)
	since = metav1.NewTime(start.Truncate(time.Second))
)

func (r *rig) register(u directory.Key, clientID string, groups ...directory.Key) {
	d := &device.Device{User: u, ClientID: clientID, Since: start, Affiliations: groups}
	r.commit(r.store.Devices.Put(string(d.ID()), d))
}

func recordOf(kind emergency.Kind, u directory.Key) emergency.Record {
	_, name := u.Split()
	return emergency.Record{Kind: kind, Group: north, User: u, MCPTTID: "sip:" + name + "@example.org", Since: start}
}

func alertOf(u directory.Key) emergency.Record { return recordOf(emergency.Alert, u) }

// raise stores a record, as a new one unless it has an ID.
func (r *rig) raise(record emergency.Record) emergency.Record {
	if record.ID.N == 0 {
		r.records++
		record.ID = emergency.ID{Pod: "a", N: r.records}
	}
	r.must(r.store.MergeEmergencies(r.Context(), emergency.Delta{Records: []emergency.Record{record}}, nil))
	return record
}

func (r *rig) cancel(records ...emergency.Record) (shown *v1alpha1.Cancellation) {
	return r.cancelBy(dispatcher, records...)
}

func (r *rig) cancelBy(by string, records ...emergency.Record) *v1alpha1.Cancellation {
	c, ended := emergency.Cancellation{Group: records[0].Group, By: by, Time: time.Now()}, emergency.Ranges{}
	for _, record := range records {
		c.Records, ended["a"] = append(c.Records, record.ID), append(ended["a"], emergency.Span{record.ID.N, record.ID.N})
	}
	r.must(r.store.MergeEmergencies(r.Context(), emergency.Delta{Ended: ended, Cancellations: []emergency.Cancellation{c}}, c.Records))
	return &v1alpha1.Cancellation{By: c.By, Time: metav1.NewTime(c.Time.Truncate(time.Second))}
}

// wantEvents takes each Event as its reason and its related user.
func (r *rig) wantEvents(want ...string) {
	r.Helper()
	r.wantEventsIn("ems", want...)
}

func (r *rig) wantEventsIn(namespace string, want ...string) {
	r.Helper()
	testkit.Eventually(r, "the Events are written", func() error {
		var events eventsv1.EventList
		r.must(api.List(r.Context(), &events, client.InNamespace(namespace)))
		var got []string
		for _, e := range events.Items {
			if e.Regarding.UID == "" || !strings.Contains(e.Note, e.Related.Name) || e.Action == "Cancel" && !strings.Contains(e.Note, dispatcher) {
				r.Fatalf("an Event does not say where or who: %+v", e)
			}
			got = append(got, e.Reason+" "+e.Related.Name)
		}
		return same(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
	})
}

// row is what `kubectl get mcpttgroups` prints of the only group, without the ages.
func (r *rig) row() string {
	httpClient, err := rest.HTTPClientFor(adminConfig)
	r.must(err)
	req, err := http.NewRequest(http.MethodGet, strings.TrimSuffix(adminConfig.Host, "/")+"/apis/mcptt.io/v1alpha1/mcpttgroups", nil)
	r.must(err)
	req.Header.Set("Accept", "application/json;as=Table;v=v1;g=meta.k8s.io")
	res, err := httpClient.Do(req)
	r.must(err)
	defer res.Body.Close()
	var table metav1.Table
	r.must(json.NewDecoder(res.Body).Decode(&table))
	var cells []string
	for i, column := range table.ColumnDefinitions {
		if cell := table.Rows[0].Cells[i]; column.Type == "date" && cell != nil {
			cells = append(cells, column.Name)
		} else if column.Priority == 0 && cell != nil {
			cells = append(cells, fmt.Sprint(cell))
		}
	}
	return strings.Join(cells, " | ")
}

func TestPresence(t *testing.T) {
	r := withSamples(t)
	r.must(same(r.row(), "north | Normal | 5 | 0 | True | Age"))
	r.register("ems/medic-1", "belt", north)
	r.register("ems/medic-1", "car", north)
	r.register("fire/engine-4", "cab", north)
	r.commit(r.store.Calls.Put(north, &store.Call{Since: start, Participants: 3}))
	wantStatus(r, group, north, v1alpha1.GroupPresence{Affiliated: 2, Call: &v1alpha1.Call{Since: since, Participants: 3}})
	wantStatus(r, user, "ems/medic-1", v1alpha1.UserPresence{
		Registered: true, Affiliations: []string{"north"}, TotalAffiliations: 1,
		Devices: []v1alpha1.Device{{ClientID: "belt", Since: since}, {ClientID: "car", Since: since}}, TotalDevices: 2,
	})
	wantStatus(r, user, "fire/engine-4", struct {
		Affiliations []string `json:"affiliations"`
	}{[]string{north}})
	r.must(same(r.row(), "north | Normal | 5 | 2 | 3 | True | Age"))

	r.commit(r.store.Calls.Put(north, nil), r.store.Devices.Put("ems/medic-1/belt", nil), r.store.Devices.Put("ems/medic-1/car", nil))
	r.register("fire/engine-4", "cab")
	wantStatus(r, group, north, v1alpha1.GroupPresence{})
	wantStatus(r, user, "ems/medic-1", v1alpha1.UserPresence{})
	r.must(same(r.row(), "north | Normal | 5 | 0 | True | Age"))
}

func TestIncident(t *testing.T) {
	r := withSamples(t)
	alert := alertOf("ems/medic-1")
	alert.Location = &emergency.Location{Latitude: 48.858, Longitude: 2.2945, AccuracyMeters: 12, Time: start}
	alert = r.raise(alert)
	again := r.raise(alertOf("ems/medic-1"))
	want := v1alpha1.GroupEmergencies{State: v1alpha1.StateAlert, RaisedBy: "medic-1", Since: &since, TotalAlerts: 1, Alerts: []v1alpha1.Alert{{
		Initiator: v1alpha1.Initiator{ID: "a-1", User: "medic-1", MCPTTID: alert.MCPTTID, Since: since},
		Location:  &v1alpha1.Location{Latitude: "48.85800", Longitude: "2.29450", AccuracyMeters: 12, Time: since},
	}}}
	wantStatus(r, group, north, want)
	r.wantCondition(group, north, "Emergency", "False/Alert", "medic-1")
	r.wantCondition(user, "ems/medic-1", "Emergency", "True/Emergency", "")
	r.must(same(r.row(), "north | Alert | medic-1 | Since | 1 | 5 | 0 | True | Age"))

	alert.Deliveries = map[pod.ID]emergency.Delivery{"a": {Notified: 2, Acknowledged: 1}, "b": {Notified: 1}}
	r.raise(alert)
	want.Alerts[0].Notified, want.Alerts[0].Acknowledged = 3, 1
	wantStatus(r, group, north, want)
	r.apply(policy, "ems/field", "spec: {alert: {locationInStatus: Coarse}}")
	want.Alerts[0].Location = &v1alpha1.Location{Latitude: "48.86", Longitude: "2.29", AccuracyMeters: 1012, Time: since}
	wantStatus(r, group, north, want)
	r.apply(policy, "ems/field", "spec: {alert: {locationInStatus: None}}")
	want.Alerts[0].Location = nil
	wantStatus(r, group, north, want)

	call := r.raise(recordOf(emergency.Emergency, "fire/engine-4"))
	want.State, want.RaisedBy = v1alpha1.StateEmergency, "fire/engine-4"
	want.Emergency = &v1alpha1.Emergency{Since: since, TotalInitiators: 1,
		Initiators: []v1alpha1.Initiator{{ID: "a-3", User: "fire/engine-4", MCPTTID: call.MCPTTID, Since: since}}}
	wantStatus(r, group, north, want)
	r.wantCondition(group, north, "Ready", "True/Applied", "")
	var inEmergency v1alpha1.MCPTTGroupList
	r.must(api.List(t.Context(), &inEmergency, client.MatchingFields{"status.state": "Emergency"}))
	r.must(same(len(inEmergency.Items), 1))

	// Nothing that is done to the resources hides it.
	r.must(api.Status().Patch(t.Context(), named(group, north), client.RawPatch(types.MergePatchType, []byte(`{"status":null}`))))
	wantStatus(r, group, north, want)
	r.wantCondition(group, north, "Ready", "True/Applied", "")
	r.destroy(named(user, "fire/engine-4"))
	r.apply(group, north, "spec: {groupID: 'sip:medic-1@ems.mcptt.internal', emergencyPolicy: field}")
	r.wantCondition(group, north, "Stalled", "True/DuplicateID", "")
	r.wantCondition(group, north, "Emergency", "True/Emergency", "fire/engine-4")
	r.destroy(named(group, north))
	r.apply(group, north, "spec: {emergencyPolicy: field}")
	wantStatus(r, group, north, want)

	wantStatus(r, group, north, v1alpha1.GroupEmergencies{State: v1alpha1.StateNormal, LastCancellation: r.cancel(alert, again, call)})
	r.wantCondition(user, "ems/medic-1", "Emergency", "False/Normal", "")
	r.wantEvents("AlertRaised medic-1", "EmergencyRaised engine-4", "AlertCancelled medic-1", "EmergencyCancelled engine-4")
}

func TestEveryQuickCancelIsAnnounced(t *testing.T) {
	r := withSamples(t)
	var events []string
	for range 10 {
		last := r.cancel(r.raise(alertOf("ems/medic-1")))
		wantStatus(r, group, north, v1alpha1.GroupEmergencies{State: v1alpha1.StateNormal, LastCancellation: last})
		events = append(events, "AlertRaised medic-1", "AlertCancelled medic-1")
	}
	r.wantEvents(events...)
	r.settle()
	r.wantCondition(group, north, "Emergency", "False/Normal", "")
	r.wantCondition(user, "ems/medic-1", "Emergency", "False/Normal", "")
}

func TestRestartAnnouncesOnlyWhatItMissed(t *testing.T) {
	r := withSamples(t)
	r.raise(alertOf("ems/medic-1"))
	second := r.raise(alertOf("ems/medic-2"))
	r.wantCondition(group, north, "Emergency", "False/Alert", "medic-1 +1")
	r.wantEvents("AlertRaised medic-1", "AlertRaised medic-2")
	r.stopOperator()
	r.must(api.DeleteAllOf(t.Context(), &eventsv1.Event{}, client.InNamespace("ems"))) // as their expiry does
	r.cancel(second)
	r.raise(alertOf("ems/medic-3"))
	r.startOperator()
	r.wantEvents("AlertCancelled medic-2", "AlertRaised medic-3")
}

func TestNoLiveStatusWithoutTheStore(t *testing.T) {
	r := withSamples(t)
	r.register("ems/medic-1", "belt", north)
	r.raise(recordOf(emergency.Emergency, "ems/medic-1"))
	wantStatus(r, group, north, v1alpha1.GroupPresence{Affiliated: 1})
	r.settle()
	r.stopOperator()
	before := r.versions()[group+" "+north]
	r.server.Close()
	r.startOperator()
	r.wantCondition(system, theSystem, "Degraded", "True/StoreUnavailable", "")
	after := named(group, north)
	r.must(api.Get(t.Context(), client.ObjectKeyFromObject(after), after))
	r.must(same(after.GetResourceVersion(), before))
}

func TestAWipedStoreGetsBackWhatStatusShows(t *testing.T) {
	r := withSamples(t)
	ended := r.raise(alertOf("ems/medic-1"))
	r.cancel(ended)
	standing := r.raise(alertOf("ems/medic-2"))
	r.wantEvents("AlertRaised medic-1", "AlertCancelled medic-1", "AlertRaised medic-2")
	r.server.Close()
	r.startStore(t.TempDir())
	testkit.Eventually(t, "the store has both", func() error {
		all, err := r.store.Emergencies.List(t.Context())
		ledger := emergency.NewLedger()
		for _, piece := range all.Entries {
			ledger.Merge(*piece.Value)
		}
		if _, stands := ledger.Record(standing.ID); err == nil && (!stands || !ledger.Ended(ended.ID)) {
			err = fmt.Errorf("it has %+v", ledger.Snapshot())
		}
		return err
	})
}

func TestAStoreOfAnotherFormatIsNamedInStatus(t *testing.T) {
	r := withSamples(t)
	etcd, err := clientv3.NewFromURL(r.server.Endpoint())
	r.must(err)
	defer etcd.Close()
	_, err = etcd.Put(t.Context(), "/mcptt/format", "2")
	r.must(err)
	r.wantCondition(system, theSystem, "Degraded", "True/StoreFormat", `it has format "2", and this release knows only format "1"`)
	_, err = etcd.Put(t.Context(), "/mcptt/format", "1")
	r.must(err)
	r.wantCondition(system, theSystem, "Degraded", "False/Healthy", "")
}

// hold makes the operator's requests that match wait until release, and counts them.
func (r *rig) hold(match func(*http.Request) bool) (held *atomic.Int64, release func()) {
	held, released := new(atomic.Int64), make(chan struct{})
	r.intercept.Store(new(func(req *http.Request) error {
		if req.Method == http.MethodPatch && !strings.Contains(req.URL.Path, "/leases/") && match(req) {
			held.Add(1)
			select {
			case <-released:
			case <-r.Context().Done():
				return r.Context().Err()
			}
		}
		return nil
	}))
	return held, func() { close(released) }
}

func TestEmergencyPassesRoutineWork(t *testing.T) {
	r := withSamples(t)
	held, release := r.hold(func(req *http.Request) bool {
		return !strings.HasSuffix(req.URL.Query().Get("fieldManager"), "emergency")
	})
	defer release()
	for i := range 20 {
		r.apply(user, fmt.Sprint("ems/bulk-", i), "")
	}
	testkit.Eventually(t, "every routine worker is stuck", func() error { return same(held.Load(), 8) })
	r.raise(recordOf(emergency.Emergency, "ems/medic-1"))
	r.wantCondition(group, north, "Emergency", "True/Emergency", "")
}

func TestLateCountsDoNotBringBackAnAlert(t *testing.T) {
	r := withSamples(t)
	alert := r.raise(alertOf("ems/medic-1"))
	r.wantCondition(group, north, "Emergency", "False/Alert", "")
	r.settle()
	var taken atomic.Bool
	held, release := r.hold(func(req *http.Request) bool { return strings.Contains(req.URL.Path, "/north/") && !taken.Swap(true) })
	alert.Deliveries = map[pod.ID]emergency.Delivery{"a": {Notified: 2}}
	r.raise(alert)
	testkit.Eventually(t, "the counts are on their way", func() error { return same(held.Load(), 1) })
	r.cancel(alert)
	r.wantCondition(group, north, "Emergency", "False/Normal", "")
	before := r.versions()[group+" "+north]
	release()
	r.settle()
	r.must(same(r.versions()[group+" "+north], before))
}

func TestEmergencyOutlastsAnAPIOutage(t *testing.T) {
	r := withSamples(t)
	var refused atomic.Int64
	r.intercept.Store(new(func(*http.Request) error {
		refused.Add(1)
		return errors.New("not now")
	}))
	r.raise(alertOf("ems/medic-1"))
	testkit.Eventually(t, "writes have failed", func() error { return same(refused.Load() > 10, true) })
	r.intercept.Store(nil)
	r.wantCondition(group, north, "Emergency", "False/Alert", "")
	r.wantEvents("AlertRaised medic-1")
}
