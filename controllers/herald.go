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
	"github.com/mcptt-operator/mcptt-operator/controllers/internal/compile"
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
			event := h.event(n)
			slog.Info(event.Note, "reason", event.Reason, "group", n.record.Group)
			for !h.create(ctx, event) && ctx.Err() == nil {
				select {
				case <-ctx.Done():
				case <-time.After(maxUrgentBackoff):
				}
			}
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

func (h *herald) event(n *notice) *eventsv1.Event {
	r := n.record
	what, raised, cancelled := "emergency", v1alpha1.EventEmergencyRaised, v1alpha1.EventEmergencyCancelled
	if r.Kind == emergency.Alert {
		what, raised, cancelled = "alert", v1alpha1.EventAlertRaised, v1alpha1.EventAlertCancelled
	}
	who := fmt.Sprintf("%s (%s)", relative(r.User, r.Group), r.MCPTTID)
	event := &eventsv1.Event{
		EventTime: metav1.NewMicroTime(n.time), ReportingController: v1alpha1.GroupVersion.Group + "/operator", ReportingInstance: h.instance,
		Regarding: h.reference(groupRef(r.Group)), Related: new(h.reference(userRef(r.User))),
		Type: corev1.EventTypeWarning, Action: "Raise", Reason: raised, Note: who + " raised an " + what,
	}
	if n.cancelled {
		event.Type, event.Action, event.Reason = corev1.EventTypeNormal, "Cancel", cancelled
		if event.Note = "the " + what + " of " + who + " was cancelled"; n.by != "" {
			event.Note += " by " + n.by
		}
	}
	event.Note = clip(event.Note, maxText)
	event.Namespace = event.Regarding.Namespace
	event.Name = fmt.Sprintf("%s.%.12x", strings.ToLower(event.Reason), sha256.Sum256([]byte(r.ID.String())))
	return event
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
