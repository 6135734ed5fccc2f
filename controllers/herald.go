package controllers

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

const (
	// maxPendingEvents bounds the Events that wait for the API server.
	maxPendingEvents = 50_000
	// maxInstance is the API's limit on an Event's reportingInstance.
	maxInstance = 128
)

// herald writes Events, in order. Unlike client-go's recorder it folds no second alert into a count, outlasts an outage
// of the API, and names each Event for its record, so that writing one twice is harmless.
type herald struct {
	resources resources
	client    client.Client
	instance  string
	pending   chan *notice
}

func newHerald(r resources, c client.Client) *herald {
	host, _ := os.Hostname()
	return &herald{r, c, clip(cmp.Or(host, operatorName), maxInstance), make(chan *notice, maxPendingEvents)}
}

func (h *herald) announce(notices []notice) {
	for _, n := range notices {
		select {
		case h.pending <- &n:
		default:
			slog.Error("dropping an Event: too many are waiting", "group", n.record.Group, "record", n.record.ID)
		}
	}
}

func (h *herald) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case n := <-h.pending:
			on := shownOn(n.record)
			ownState := n.record.Kind == emergency.UserEmergency
			if !ownState && !on[0].Key.Foreign() { // what is a partner's has no resource here
				h.deliver(ctx, h.event(n, on[0], on[1]))
			}
			if (ownState || isPrivate(n.record) || on[0].Key.Foreign()) && !on[1].Key.Foreign() {
				h.deliver(ctx, h.event(n, on[1], on[0]))
			}
		}
	}
}

func (h *herald) deliver(ctx context.Context, event *eventsv1.Event) {
	for !h.create(ctx, event) && ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(maxUrgentBackoff):
		}
	}
}

// create reports false if the Event is worth another try.
func (h *herald) create(ctx context.Context, event *eventsv1.Event) bool {
	requestCtx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	err := client.IgnoreAlreadyExists(h.client.Create(requestCtx, event))
	if err != nil && ctx.Err() == nil {
		slog.Warn("cannot write an Event", "namespace", event.Namespace, "reason", event.Reason, "error", err)
	}
	// A namespace that is gone or going must not hold up the others' Events.
	return err == nil || apierrors.IsNotFound(err) || apierrors.IsForbidden(err) || apierrors.IsInvalid(err)
}

func (h *herald) event(n *notice, regarding, related compile.Ref) *eventsv1.Event {
	event := &eventsv1.Event{
		EventTime: metav1.NewMicroTime(n.time), ReportingController: v1alpha1.GroupVersion.Group + "/operator", ReportingInstance: h.instance,
		Regarding: h.reference(regarding), Related: new(h.reference(related)),
		Type: corev1.EventTypeWarning, Action: string(n.what), Reason: n.reason(), Note: clip(n.note(regarding.Key), maxText),
	}
	if related.Key.Foreign() {
		event.Related = nil
	}
	if n.what == cancellation || n.record.Drill {
		event.Type = corev1.EventTypeNormal
	}
	event.Namespace = event.Regarding.Namespace
	event.Name = fmt.Sprintf("%s.%.12x", strings.ToLower(event.Reason), sha256.Sum256([]byte(n.record.ID.String()+" "+regarding.String())))
	return event
}

// wording is how Events speak of one kind of entry.
type wording struct{ noun, raised, cancelled string }

func wordingOf(r emergency.Record) wording {
	switch {
	case r.Kind == emergency.Alert:
		return wording{"alert", v1alpha1.EventAlertRaised, v1alpha1.EventAlertCancelled}
	case r.Kind == emergency.ImminentPeril:
		return wording{"imminent peril", v1alpha1.EventImminentPerilRaised, v1alpha1.EventImminentPerilCancelled}
	case r.Kind == emergency.UserEmergency: // the Event of the call tells of its start
		return wording{noun: "emergency state", cancelled: v1alpha1.EventUserEmergencyCancelled}
	case isPrivate(r):
		return wording{"emergency private call", v1alpha1.EventPrivateEmergencyRaised, v1alpha1.EventPrivateEmergencyCancelled}
	}
	return wording{"emergency", v1alpha1.EventEmergencyRaised, v1alpha1.EventEmergencyCancelled}
}

func (n *notice) reason() string {
	if n.record.Drill {
		return eventDrillPressed
	}
	switch n.what {
	case escalation:
		return v1alpha1.EventAlertEscalated
	case cancellation:
		return wordingOf(n.record).cancelled
	default:
		return wordingOf(n.record).raised
	}
}

// note names users as the resource with the key on refers to them.
func (n *notice) note(on directory.Key) string {
	shown, noun := initiator(n.record, on), wordingOf(n.record).noun
	who, to := fmt.Sprintf("%s (%s)", shown.User, shown.MCPTTID), ""
	if n.record.User.Foreign() {
		who = shown.MCPTTID
	}
	if shown.To != "" && n.record.Kind != emergency.UserEmergency {
		to = " to " + shown.To
	}
	subject := "the " + noun + " of " + who + to
	switch n.what {
	case escalation:
		return subject + " was escalated: no radio has acknowledged it"
	case cancellation:
		return subject + " " + howEnded(n.by)
	}
	if n.record.Drill {
		return "TEST: " + who + " pressed for an " + noun + to + " in a drill; nobody was paged"
	}
	note := who + " raised an " + noun + to
	if n.record.PersonDown {
		note += "; person down"
	}
	if n.record.Unverified {
		note += "; unverified"
	}
	return note
}

func howEnded(by string) string {
	switch by {
	case "":
		return "was cancelled"
	case emergency.ByTimer:
		return "ended when the policy's time limit ran out"
	case emergency.ByEmergency:
		return "gave way to an emergency in the group"
	}
	return "was cancelled by " + by
}

// reference has the UID, by which `kubectl describe` finds Events, if the resource still exists.
func (h *herald) reference(ref compile.Ref) corev1.ObjectReference {
	reference := corev1.ObjectReference{APIVersion: v1alpha1.GroupVersion.String(), Kind: string(ref.Kind)}
	reference.Namespace, reference.Name = ref.Key.Split()
	if object := h.resources.get(ref); object != nil {
		reference.UID = object.GetUID()
	}
	return reference
}
