package controllers

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/device"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
)

const (
	// routineRate and routineBurst limit routine writes, a second and at once.
	routineRate, routineBurst = 500, 500
	// coalesceFor is how long a resource's routine changes gather before they are written. Ready does not wait for it.
	coalesceFor = 500 * time.Millisecond
	// blankFor is how long a new user or group may go without status, so that its first can say Ready.
	blankFor = 2 * time.Second
	// A routine write waits up to wayForOne while any raise or cancel is being written. It and a finalizer wait up to
	// wayForFlood while many are due.
	wayForOne, wayForFlood = 200 * time.Millisecond, time.Second
	// maxRoutineBackoff and maxUrgentBackoff bound the pause after a failed write.
	maxRoutineBackoff, maxUrgentBackoff = 5 * time.Second, time.Second
)

// reporter writes status, on two lanes that share no queue, worker, connection or lock that is held during a request.
// Raises, escalations and cancels take the urgent lane, and nothing else does. The finalizers of emergencies go beside
// it, so that neither they nor status wait for the other. But all share the API server, so the rest give way
// to raises and cancels for a moment.
//
// Each lane writes what is true when its turn comes, and every change of a resource is looked at again. So whatever
// a stale cache hid, and whatever somebody else did to status, is put right.
type reporter struct {
	system          compile.Ref
	resources       resources
	rollout         *rollout
	presence        presence
	silence         silence
	emergencies     emergencies
	drillPresses    drillPresses
	regroups        *regroups
	provider        *idms.Watcher
	storeFault      atomic.Pointer[compile.Problem]          // nil until it is known, and zero for none
	record          atomic.Pointer[v1alpha1.RecordStatus]    // nil until it is known
	webhooks        atomic.Pointer[[]v1alpha1.WebhookStatus] // nil until it is known
	routine, urgent *lane
	finalizers      *lane
	limiter         *rate.Limiter
	herald          *herald
}

func newReporter(system compile.Ref, resources resources, routine, urgent client.Client) *reporter {
	r := &reporter{
		system: system, resources: resources, presence: presence{byUser: tally[*device.Device]{}, affiliated: tally[directory.Key]{}, broadcasts: tally[*store.Call]{}},
		routine: newLane("routine", routine, maxRoutineBackoff), urgent: newLane("emergency", urgent, maxUrgentBackoff),
		finalizers: newLane("finalizer", urgent, maxUrgentBackoff),
		limiter:    rate.NewLimiter(routineRate, routineBurst), herald: newHerald(resources, urgent), regroups: newRegroups(),
	}
	r.rollout = newRollout(func(ref compile.Ref, settled bool) {
		if settled {
			r.routine.queue.AddWithOpts(priorityqueue.AddOpts{Priority: new(1)}, ref) // ahead of a flood of registrations
		}
		r.later(append(r.recipientsOf(ref), ref)...)
	})
	return r
}

func (r *reporter) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer cancel()
	tasks.Go(func() { r.routine.run(ctx, r.writeRoutine) })
	tasks.Go(func() { r.urgent.run(ctx, r.writeUrgent) })
	tasks.Go(func() { r.finalizers.run(ctx, r.writeFinalizer) })
	tasks.Go(func() { r.herald.run(ctx) })
	tasks.Go(func() { r.nameTheSilent(ctx) })
	if err := r.resources.notify(ctx, r.review, compile.User, compile.Group, compile.Policy, compile.System, compile.Suspension, compile.Drill); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

// later queues routine work, and the system's, whose totals any change may move.
func (r *reporter) later(refs ...compile.Ref) {
	r.routine.queue.AddWithOpts(priorityqueue.AddOpts{After: coalesceFor}, refs...)
	r.routine.queue.AddWithOpts(priorityqueue.AddOpts{After: coalesceFor, Priority: new(2)}, r.system)
}

// recipientsOf lists the users whose status shows a user's alerts, in as much detail as that user's policy allows.
func (r *reporter) recipientsOf(ref compile.Ref) (recipients []compile.Ref) {
	if ref.Kind == compile.User {
		r.emergencies.view(func(l *emergency.Ledger) {
			for _, record := range l.User(ref.Key).Where(isPrivate) {
				recipients = append(recipients, shownOn(record)[0])
			}
		})
	}
	return recipients
}

// review has a resource's status and finalizer checked.
func (r *reporter) review(ref compile.Ref) {
	object := r.resources.get(ref)
	if !r.isUntouched(ref, object) {
		if p := r.emergencyPart(ref, object); p != nil && p.urgent {
			r.urgent.queue.Add(ref)
		}
	}
	if r.finalizerDue(ref, object) {
		r.finalizers.queue.Add(ref)
	}
	r.later(ref)
}

// isUntouched is the quick way to see, as of nearly every user, that no raise or cancel can be due in their status.
func (r *reporter) isUntouched(ref compile.Ref, object client.Object) bool {
	user, untouched := object.(*v1alpha1.MCPTTUser)
	if !untouched {
		return false
	}
	r.emergencies.view(func(l *emergency.Ledger) { untouched = len(l.User(ref.Key))+len(l.To(ref.Key)) == 0 })
	shown := user.Status.UserEmergencies
	return untouched && cmp.Or(shown.State, v1alpha1.StateNormal) == v1alpha1.StateNormal &&
		len(shown.Raised)+len(shown.Alerts)+len(shown.PrivateEmergencies) == 0 &&
		shown.TotalRaised|shown.TotalAlerts|shown.TotalPrivateEmergencies == 0
}

// reviewAll is for when the store has been read, and status may show anything.
func (r *reporter) reviewAll() {
	for _, kind := range []compile.Kind{compile.Group, compile.User} {
		for _, key := range r.resources[kind].GetStore().ListKeys() {
			r.review(compile.Ref{Kind: kind, Key: directory.Key(key)})
		}
	}
	r.later()
}

func (r *reporter) presenceChanged(full bool, affected []compile.Ref) {
	if full && r.presence.known() {
		r.reviewAll()
	}
	r.later(affected...)
}

func (r *reporter) podsChanged(u store.Update[store.Pod]) {
	r.rollout.setPods(r.presence.setPods(u))
	r.reviewRestrictions()
	r.presenceChanged(u.Full, nil)
}

func (r *reporter) devicesChanged(u store.Update[device.Device]) {
	r.silence.setDevices(u) // first: presence drops the receipts
	r.presenceChanged(u.Full, r.presence.setDevices(u))
}

func (r *reporter) callsChanged(u store.Update[store.Call]) {
	r.presenceChanged(u.Full, r.presence.setCalls(u))
}

func (r *reporter) healthChanged(err error) {
	var fault compile.Problem
	switch {
	case errors.Is(err, store.ErrFormat):
		fault = compile.Problem{Reason: v1alpha1.ReasonStoreFormat, Message: err.Error()}
	case err != nil:
		fault = compile.Problem{Reason: v1alpha1.ReasonStoreUnavailable, Message: "the store does not answer: changes wait, and status may be out of date"}
	}
	if before := r.storeFault.Swap(&fault); before == nil || *before != fault {
		slog.Info("the store's health changed", "answers", err == nil)
		r.later()
	}
}

func (r *reporter) emergenciesChanged(d emergency.Delta) {
	// Taken first: once the ledger is known, status is brought up to date and no longer tells what was announced.
	var shown announced
	if !r.emergencies.view(func(*emergency.Ledger) {}) {
		shown = announcedIn(r.resources)
	}
	change, notices, first := r.emergencies.merge(d)
	if first {
		r.emergencies.view(func(l *emergency.Ledger) {
			notices = shown.missed(l)
			r.testsRaised(l.Drills())
		})
		r.reviewAll()
	}
	r.testsRaised(change.Raised)
	for _, records := range [][]emergency.Record{change.Raised, change.Ended} {
		for _, record := range records {
			r.urgent.addRecord(record)
			r.finalizers.addRecord(record)
		}
	}
	for _, c := range change.Cancellations {
		r.urgent.queue.Add(groupRef(c.Group))
	}
	for _, n := range notices {
		if n.what == escalation {
			r.urgent.addRecord(n.record)
		}
	}
	for _, record := range change.Updated {
		r.later(shownOn(record)...)
	}
	r.later()
	r.herald.announce(notices)
}

// writeUrgent does not ask whether the write is needed: after a raise and its cancel the cache may still show the
// Normal from before both. The API server stores nothing for a write that changes nothing.
func (r *reporter) writeUrgent(ctx context.Context, ref compile.Ref) error {
	object := r.resources.get(ref)
	if p := r.emergencyPart(ref, object); p != nil {
		_, err := r.urgent.apply(ctx, ref, object.GetUID(), "", p)
		return err
	}
	return nil
}

// writeRoutine writes Ready last, so that whoever waits for it finds the rest of status filled in.
func (r *reporter) writeRoutine(ctx context.Context, ref compile.Ref) error {
	giveWay(ctx, r.urgent.flooded, wayForFlood)
	object := r.resources.get(ref)
	if err := errors.Join(r.routine.checkFresh(ref, object), r.tendDrill(ctx, ref, object)); err != nil || object == nil {
		return err
	}
	if since, applying := r.rollout.applyingSince(ref); applying && isBlank(object) && time.Since(since) < blankFor {
		r.routine.queue.AddWithOpts(priorityqueue.AddOpts{After: blankFor - time.Since(since)}, ref)
		return nil
	}
	due := slices.DeleteFunc([]*part{r.emergencyPart(ref, object), r.presencePart(ref, object), r.regroupPart(ref, object), r.healthPart(ref, object),
		r.restrictionPart(ref, object), r.configPart(ref, object)}, func(p *part) bool { return p == nil || !p.differs || p.urgent })
	write := r.routine.apply
	if first := firstStatus(object, due); first != nil {
		due, write = []*part{first}, r.routine.merge
	}
	for _, p := range due {
		// Counts, locations and the condition's generation are routine, but go with the emergency state that this
		// version shows. If a raise or a cancel has been written since, the API server refuses them.
		var ifVersion string
		if p.manager == emergencyManager || p.manager == firstManager {
			ifVersion = object.GetResourceVersion()
		}
		if err := r.limiter.Wait(ctx); err != nil {
			return err
		}
		giveWay(ctx, r.urgent.busy, wayForOne)
		version, err := write(ctx, ref, object.GetUID(), ifVersion, p)
		if err != nil {
			return err
		}
		r.routine.wrote(ref, version)
	}
	return nil
}
