package e2e

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	authenticationv1 "k8s.io/api/authentication/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

type cancellationStatus = v1alpha1.EmergencyCancellationStatus

type cancellation struct{ resource[cancellationStatus] }

func (s *story) cancellation(name string) cancellation {
	return cancellation{resource[cancellationStatus]{s, "EmergencyCancellation", s.namespace, name}}
}

// administrator is the user name under which the stories use the API.
func (s *story) administrator() string {
	s.Helper()
	var review authenticationv1.SelfSubjectReview
	s.must(s.site.api.Create(s.soon(), &review))
	return review.Status.UserInfo.Username
}

const falseAlarm = "reason: false alarm"

func records(ids ...string) string { return "records: ['" + strings.Join(ids, "', '") + "']" }

func requestedBy(name string) string { return "requestedBy: '" + name + "'" }

// allOf names the alert and the emergency of an incident.
func allOf(status groupStatus) []string {
	return []string{status.Alerts[0].ID, status.Emergency.Initiators[0].ID}
}

// completes applies the cancellation in the administrator's name, and wants this outcome.
func (c cancellation) completes(outcome string, spec ...string) cancellationStatus {
	c.s.Helper()
	_, err := c.submit(append(spec, falseAlarm, requestedBy(c.s.administrator()))...)
	c.s.must(err)
	c.showsCondition(v1alpha1.ConditionComplete, metav1.ConditionTrue, outcome)
	return c.shows("anything", func(cancellationStatus) bool { return true })
}

func (r resource[S]) showsFinalizers(want ...string) {
	r.s.Helper()
	testkit.Eventually(r.s, fmt.Sprint(r.name, " has the finalizers ", want), func() error {
		object := r.object()
		r.s.must(r.s.site.api.Get(r.s.soon(), client.ObjectKeyFromObject(object), object))
		if !slices.Equal(object.GetFinalizers(), want) {
			return fmt.Errorf("it has %v", object.GetFinalizers())
		}
		return nil
	})
}

func (r resource[S]) isGone() {
	r.s.Helper()
	testkit.Eventually(r.s, r.name+" is gone", func() error {
		object := r.object()
		if err := r.s.site.api.Get(r.s.soon(), client.ObjectKeyFromObject(object), object); !apierrors.IsNotFound(err) {
			return fmt.Errorf("got %v and the error %w", object.Object, err)
		}
		return nil
	})
}

func TestEmergencyCancellation(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.incident()
	named, by := allOf(north.showsIncident()), s.administrator()
	ann.calls(north, bob, cat)
	cat.hangsUp()

	outcome := s.cancellation("all-clear").completes(v1alpha1.ReasonEnded, "group: north", records(named...))
	for _, id := range named {
		equal(s, id+" is listed as ended", slices.ContainsFunc(outcome.Ended, func(e v1alpha1.Entry) bool { return e.ID == id && e.User == "ann" }), true)
	}
	equal(s, "who must reset their radio", outcome.NeedLocalReset, []string{"ann"})
	equal(s, "it is kept for a day", time.Until(outcome.DeleteAfter.Time).Round(time.Hour), 24*time.Hour)

	for h, how := range map[*handset]radio.Kind{ann: radio.Reinvited, bob: radio.Reinvited, cat: radio.Notice} {
		canceller := h.gets(radio.Is(how).Emergency(false).Alert(false).AlertOf(ann.ID())).Info.CallingUserID
		equal(s, canceller+" names the administrator", strings.HasPrefix(canceller, "sip:"+url.QueryEscape(by)+"@"), true)
	}
	north.showsCancelled(by)
	ann.user.showsRaised(v1alpha1.StateNormal)
	equal(s, "the Event names the administrator", strings.Contains(north.showsEvent(v1alpha1.EventEmergencyCancelled).Note, by), true)
}

func TestEmergencyCancellationEndsOnlyWhatItNames(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	south := s.group("south", everybody)
	ann.alerts(north, bob, cat)
	bob.alerts(north, ann, cat)
	cat.alerts(south)
	anns, elsewhere := north.showsAlerts("ann", "bob").Alerts[0].ID, south.showsAlerts("cat").Alerts[0].ID

	outcome := s.cancellation("astray").completes(v1alpha1.ReasonUnknownRecords, "group: north", records(elsewhere, "nonsense"))
	equal(s, "unknown", slices.Sorted(slices.Values(outcome.Unknown)), slices.Sorted(slices.Values([]string{elsewhere, "nonsense"})))
	intruder := s.neighbour()
	intruder.cancellation("foreign").completes(v1alpha1.ReasonUnknownRecords, "group: south", records(elsewhere))

	s.cancellation("ann").completes(v1alpha1.ReasonEnded, "user: ann", records(anns))
	bob.gets(endOfAlert(ann, north))
	north.showsAlerts("bob")
	south.showsAlerts("cat")
	cat.catchesUp()
	cat.neverGot(endOfAlert(cat, south))
}

func TestEmergencyCancellationOfPerilAndOfAnAlertToAUser(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	bob.callsWith(north, radio.CallOptions{ImminentPeril: true}, ann, cat)
	ann.raises(radio.AlertOptions{Target: bob.ID()})
	bob.gets(alertTo(bob, ann))

	peril := north.showsState(v1alpha1.StateImminentPeril).ImminentPeril.Initiators[0].ID
	s.cancellation("peril").completes(v1alpha1.ReasonEnded, "group: north", records(peril))
	bob.gets(reinvited.ImminentPeril(false))
	cat.gets(reinvited.ImminentPeril(false))
	north.showsCancelled(s.administrator())

	s.cancellation("alert").completes(v1alpha1.ReasonEnded, "user: bob", records(bob.user.showsAlerts("ann").Alerts[0].ID))
	for _, h := range []*handset{ann, bob} {
		h.gets(radio.Is(radio.Notice).To(bob.ID()).AlertOf(ann.ID()).Alert(false))
		h.user.showsAlerts()
	}
	ann.user.showsRaised(v1alpha1.StateNormal)
}

func TestEmergencyCancellationAppliedAgainEndsNoLaterEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.incident()
	named := allOf(north.showsIncident())
	allClear := s.cancellation("all-clear")
	allClear.completes(v1alpha1.ReasonEnded, "group: north", records(named...))
	for _, h := range []*handset{ann, bob, cat} {
		h.gets(endOfAlert(ann, north))
	}
	north.showsCancelled(s.administrator())

	again := time.Now()
	ann.callsWith(north, alertAndCall, bob, cat)
	endCall(ann, bob, cat)
	later := north.showsIncident()
	allClear.completes(v1alpha1.ReasonEnded, "group: north", records(named...))

	// A day goes by, and a GitOps sync brings it back.
	dueNow := fmt.Appendf(nil, `{"status": {"deleteAfter": %q}}`, time.Now().Format(time.RFC3339))
	s.must(s.site.api.Status().Patch(s.soon(), allClear.object(), client.RawPatch(types.MergePatchType, dueNow)))
	allClear.isGone()
	outcome := allClear.completes(v1alpha1.ReasonAlreadyEnded, "group: north", records(named...))
	equal(s, "already ended", slices.Sorted(slices.Values(outcome.AlreadyEnded)), slices.Sorted(slices.Values(named)))

	s.onAir("dan", podB, north).gets(alertOf(ann, north).Emergency(true))
	equal(s, "what stands", allOf(north.showsIncident()), allOf(later))
	bob.neverGot(anyWord.Since(again).Emergency(false))
}

func TestEmergencyCancellationNeedsAReasonAndItsRealCaller(t *testing.T) {
	s := newStory(t)
	north, ann, bob, _ := s.station()
	ann.alerts(north, bob)
	what, honest := "group: north, "+records(north.showsAlerts("ann").Alerts[0].ID), requestedBy(s.administrator())

	for _, c := range []struct {
		spec  []string
		names string
	}{
		{[]string{what, falseAlarm, requestedBy("the-chief")}, "requestedBy"},
		{[]string{what, falseAlarm}, "requestedBy"},
		{[]string{what, honest}, "reason"},
		{[]string{"group: north", falseAlarm, honest}, "records"},
	} {
		if _, err := s.cancellation("refused").submit(c.spec...); err == nil || !strings.Contains(err.Error(), c.names) {
			t.Fatalf("%v: got %v, want a refusal that names %s", c.spec, err, c.names)
		}
	}
	s.cancellation("refused").isGone()
	north.showsAlerts("ann")
}

func TestFinalizerIsThereOnlyDuringAnEmergency(t *testing.T) {
	s := newStory(t)
	north, ann, bob, cat := s.station()
	north.showsFinalizers()
	ann.user.showsFinalizers()

	ann.alerts(north, bob, cat)
	north.showsFinalizers(v1alpha1.EmergencyFinalizer)
	ann.user.showsFinalizers(v1alpha1.EmergencyFinalizer)
	bob.user.showsFinalizers()
	bob.user.delete()
	bob.user.isGone()

	ann.cancels(north, ownAlert)
	north.showsFinalizers()
	ann.user.showsFinalizers()
}

func TestDeletionWaitsForTheCancel(t *testing.T) {
	t.Parallel()
	for name, cancel := range map[string]func(s *story, north *group, ann *handset){
		"on the air": func(_ *story, north *group, ann *handset) {
			ann.cancels(north, radio.Cancellation{Alert: true, Emergency: true})
		},
		"from Kubernetes": func(s *story, north *group, _ *handset) {
			s.cancellation("all-clear").completes(v1alpha1.ReasonEnded, "group: north", records(allOf(north.showsIncident())...))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t)
			north, ann, bob, cat := s.incident()
			both := []resource[v1alpha1.Observed]{resource[v1alpha1.Observed](north.resource), resource[v1alpha1.Observed](ann.user.resource)}
			for _, r := range both {
				r.showsFinalizers(v1alpha1.EmergencyFinalizer)
				r.delete()
				why := r.showsCondition(v1alpha1.ConditionDeletionBlocked, metav1.ConditionTrue, v1alpha1.ReasonEmergencyStands).Message
				equal(s, fmt.Sprintf("%q says what to do", why), strings.Contains(strings.ToLower(why), "cancel"), true)
			}

			// Meanwhile both are served.
			ann.calls(north, bob, cat)
			ann.says(bob, cat)
			endCall(ann, bob, cat)

			cancel(s, north, ann)
			bob.gets(endOfAlert(ann, north).Emergency(false))
			for _, r := range both {
				r.isGone()
			}
		})
	}
}
