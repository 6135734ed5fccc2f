package controllers

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
)

const (
	// keepDrillFor is how long the outcome can be read.
	keepDrillFor = 24 * time.Hour
	// lastPressTime lets a press of the drill's last moment arrive before the outcome is written.
	lastPressTime = 500 * time.Millisecond
	// eventDrillPressed is the reason of the one Event of a test.
	eventDrillPressed = "DrillPressed"
)

// drillPresses remembers each drill's tests, since a radio may take one back before status has shown it.
type drillPresses struct {
	mu      sync.Mutex
	byDrill map[compile.Ref]pressesOfDrill
}

type pressesOfDrill struct {
	uid   types.UID
	tests emergency.Records
}

func (p *drillPresses) add(ref compile.Ref, uid types.UID, test emergency.Record) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.byDrill == nil {
		p.byDrill = map[compile.Ref]pressesOfDrill{}
	}
	known := p.byDrill[ref]
	if known.uid != uid {
		known = pressesOfDrill{uid: uid}
	}
	known.tests, _ = bounded(append(known.tests, test))
	p.byDrill[ref] = known
}

func (p *drillPresses) of(ref compile.Ref, uid types.UID) emergency.Records {
	p.mu.Lock()
	defer p.mu.Unlock()
	if known := p.byDrill[ref]; known.uid == uid {
		return known.tests
	}
	return nil
}

func (p *drillPresses) forget(ref compile.Ref) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.byDrill, ref)
}

// testsRaised credits tests to the drills that they were made in.
func (r *reporter) testsRaised(records emergency.Records) {
	for _, test := range records.Tests() {
		for _, item := range r.resources[compile.Drill].GetStore().List() {
			drill := item.(*v1alpha1.EmergencyDrill)
			ofRadio := drill.Spec.ClientID == "" || directory.SameClient(string(drill.Spec.ClientID), test.ClientID)
			if end := compile.DrillEnd(drill); compile.RestrictedUser(drill) == test.User && ofRadio && test.Since.Before(end) && !test.Deadline.Before(end) {
				ref := compile.Ref{Kind: compile.Drill, Key: directory.KeyOf(drill.Namespace, drill.Name)}
				r.drillPresses.add(ref, drill.UID, test)
				r.routine.queue.AddWithOpts(priorityqueue.AddOpts{Priority: new(1)}, ref)
			}
		}
	}
}

// drillPart keeps the presses that status has, which may be from an earlier operator.
func (r *reporter) drillPart(ref compile.Ref, drill *v1alpha1.EmergencyDrill, outcome compile.Outcome, wait *compile.Problem) *part {
	shown, end := drill.Status, compile.DrillEnd(drill)
	want := v1alpha1.EmergencyDrillStatus{Until: new(apiTime(end)), Presses: slices.Clone(shown.Presses)}
	for _, test := range r.drillPresses.of(ref, drill.UID) {
		if !slices.ContainsFunc(want.Presses, func(p v1alpha1.DrillPress) bool { return p.ID == test.ID.String() }) {
			want.Presses = append(want.Presses, r.drillPress(test, ref.Key))
		}
	}
	want.Presses, _ = bounded(want.Presses)
	complete := condition(v1alpha1.ConditionComplete, false, v1alpha1.ReasonRunning, "the user's button calls no help until "+end.Format(time.RFC3339))
	left := time.Until(end.Add(lastPressTime))
	if left <= 0 {
		complete = condition(v1alpha1.ConditionComplete, true, v1alpha1.ReasonPressed, fmt.Sprint("tests that arrived: ", len(want.Presses)))
		if len(want.Presses) == 0 {
			complete.Reason = v1alpha1.ReasonNotPressed
		}
		want.DeleteAfter = new(apiTime(end.Add(keepDrillFor)))
	}
	want.Observed = observed(drill, shown.Observed, append(r.inForce(ref, outcome, wait, shown.Observed, left > 0), complete))
	return newPart(restrictionManager, want, shown)
}

// tendDrill has a drill looked at again when it ends, and deletes it when its time has come.
func (r *reporter) tendDrill(ctx context.Context, ref compile.Ref, object client.Object) error {
	drill, ok := object.(*v1alpha1.EmergencyDrill)
	if !ok {
		if ref.Kind == compile.Drill {
			r.drillPresses.forget(ref)
		}
		return nil
	}
	for _, after := range []time.Duration{lastPressTime, keepDrillFor} {
		if wait := time.Until(compile.DrillEnd(drill).Add(after)); wait > 0 {
			r.routine.queue.AddWithOpts(priorityqueue.AddOpts{After: wait, Priority: new(1)}, ref)
			return nil
		}
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	return r.routine.client.Delete(ctx, skeleton(ref, drill.UID), client.Preconditions{UID: &drill.UID})
}

// shownTests lists tests for the status of the resource with the key on.
func (r *reporter) shownTests(tests emergency.Records, on directory.Key) (shown []v1alpha1.DrillPress) {
	tests, _ = bounded(tests)
	for _, test := range tests {
		shown = append(shown, r.drillPress(test, on))
	}
	return shown
}

// drillPress shows no more of the location than a real press would.
func (r *reporter) drillPress(test emergency.Record, on directory.Key) v1alpha1.DrillPress {
	detail := v1alpha1.LocationNone
	if isPrivate(test) || test.Group.Foreign() {
		detail = r.locationDetailOf(test.User)
	} else if group, ok := r.resources.get(groupRef(test.Group)).(*v1alpha1.MCPTTGroup); ok {
		detail = compile.LocationDetail(group.Namespace, group.Spec.EmergencyPolicy, r.resources.policy)
	}
	press := v1alpha1.DrillPress{Entry: entry(test, on), Drill: true, ClientID: clip(test.ClientID, maxText), Location: location(test.Location, detail)}
	if reach := test.Reach; reach != nil {
		press.TotalWouldReach = int32(reach.Total)
		for _, user := range reach.Users[:min(len(reach.Users), emergency.MaxReached)] {
			press.WouldReach = append(press.WouldReach, relative(user, on))
		}
	}
	return press
}

// testNotices tells of each test. Their ends are no news.
func testNotices(raised emergency.Records) (notices []notice) {
	for _, test := range raised.Tests() {
		notices = append(notices, raiseNotice(test))
	}
	return notices
}
