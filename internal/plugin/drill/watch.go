package drill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/radios"
)

const (
	// maxPresses is what a drill's status holds.
	maxPresses = 100
	// requestTime bounds one request to the API server.
	requestTime = 10 * time.Second
	// outcomeTime is how long after the deadline the operator may take to give the outcome.
	outcomeTime = 5 * time.Second
)

// ending is why the watching stopped.
type ending int

const (
	goesOn ending = iota
	ranOut
	cutShort // by Ctrl-C, by --presses, or by somebody else
	turnedReal
	unheardOf
)

func (s *session) watch(ctx context.Context) ending {
	for failing := false; ; {
		why, err := s.look(ctx)
		switch {
		case why != goesOn:
			return why
		case time.Since(s.deadline) > outcomeTime:
			return unheardOf
		case err != nil && !failing && ctx.Err() == nil:
			s.say(kit.Yellow, "Cannot see presses, but the drill goes on: %v", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			_, _ = s.look(context.WithoutCancel(ctx)) // for a last press; the end follows whatever comes of it
			return cutShort
		case <-time.After(2 * radios.PollEvery):
		}
	}
}

// look shows the presses that are new.
func (s *session) look(ctx context.Context) (ending, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	var drill v1alpha1.EmergencyDrill
	if err := s.cluster.Get(ctx, client.ObjectKeyFromObject(&s.drill), &drill); apierrors.IsNotFound(err) {
		return cutShort, nil
	} else if err != nil {
		return goesOn, err
	}
	presses := drill.Status.Presses
	for _, press := range presses[min(len(s.result.Presses), len(presses)):] {
		s.result.Presses = append(s.result.Presses, press)
		s.show(press)
	}
	user, err := radios.User(ctx, s.cluster, s.user)
	switch {
	case user.Status.TotalRaised > 0:
		return turnedReal, nil
	case meta.IsStatusConditionTrue(drill.Status.Conditions, v1alpha1.ConditionComplete):
		return ranOut, nil
	case s.presses > 0 && len(presses) >= s.presses:
		return cutShort, nil
	}
	return goesOn, err
}

func (s *session) show(press v1alpha1.DrillPress) {
	s.say(kit.Green, "%s  TEST  %s", clock(press.Since), describe(press))
	position := "none was sent, or policy keeps it out of status"
	if at := press.Location; at != nil {
		if position = at.Latitude + ", " + at.Longitude; at.AccuracyMeters > 0 {
			position += fmt.Sprintf(" (within %d m)", at.AccuracyMeters)
		}
	}
	s.say(kit.Plain, "  radio:    %s", cmp.Or(press.ClientID, "not registered"))
	s.say(kit.Plain, "  position: %s", position)
	switch more := int(press.TotalWouldReach) - len(press.WouldReach); {
	case strings.Contains(press.Group, ":"):
		s.say(kit.Plain, "  a real one would have gone to the partner system")
	case press.TotalWouldReach == 0:
		s.say(kit.Red, "  a real one would have reached NOBODY: no other user's radio is there to be told")
	case more > 0:
		s.say(kit.Plain, "  a real one would have reached %s and %d more", strings.Join(press.WouldReach, ", "), more)
	default:
		s.say(kit.Plain, "  a real one would have reached %s", strings.Join(press.WouldReach, ", "))
	}
}

func describe(press v1alpha1.DrillPress) string {
	what := cmp.Or(map[string]string{"Alert": "alert", "Emergency": "emergency call", "ImminentPeril": "imminent-peril call"}[press.Kind], press.Kind)
	if press.Unverified {
		what = "unverified " + what
	}
	if press.To != "" {
		return what + " to " + press.To
	}
	return what + " in " + press.Group
}

// conclude sees to it that the drill is over, and gives the verdict.
func (s *session) conclude(ctx context.Context, why ending) error {
	if why == turnedReal {
		s.say(kit.Alarm, "REAL EMERGENCY: %s has raised one that is no test, and others have been paged.", s.user)
	}
	if why == cutShort || why == turnedReal {
		if err := s.stop(ctx); err != nil {
			return kit.Unsure.With(err)
		}
	}
	s.result.Running = false
	if other := s.otherDrill(ctx); other != nil {
		s.result.Running = true
		s.say(kit.Alarm, "This drill is over, but in %s the button of %s calls NO HELP until %s. To end that: %s", other.Name, s.user, clock(other.Until), s.endCommand())
	} else {
		s.sayOver()
	}
	switch came := len(s.result.Presses); {
	case why == turnedReal:
		return kit.No.With(fmt.Errorf("a real emergency ended the drill: see `kubectl mcptt status -n %s`", s.user.Namespace))
	case why == unheardOf:
		return kit.Unsure.With(fmt.Errorf("presses may be missing: %w", radios.ErrOperatorSilent))
	case came == 0:
		return kit.No.With(fmt.Errorf("no press came. If the button was pressed, `kubectl mcptt why -n %s %s GROUP` says whether policy allows it", s.user.Namespace, s.user.Name))
	case came < s.presses:
		return kit.No.With(fmt.Errorf("only %d of %d presses came", came, s.presses))
	}
	return nil
}

func (s *session) sayOver() {
	s.say(kit.Bold, "The drill is over: the button of %s is real again. Reset the radio if it still shows an emergency.", s.user)
}

// otherDrill is one that somebody started beside this, if status shows any.
func (s *session) otherDrill(ctx context.Context) *v1alpha1.Drill {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), outcomeTime)
	defer cancel()
	if user, _ := radios.User(ctx, s.cluster, s.user); user.Status.Drill != nil && user.Status.Drill.Name != s.drill.Name {
		return user.Status.Drill
	}
	return nil
}

// stop deletes the drill, also after Ctrl-C, and waits until the pods know.
func (s *session) stop(ctx context.Context) error {
	return s.remove(context.WithoutCancel(ctx), []v1alpha1.EmergencyDrill{s.drill}, func(shown *v1alpha1.Drill) bool { return shown.Name == s.drill.Name })
}

// remove goes by the user's status, which drops a drill only once every pod has.
func (s *session) remove(ctx context.Context, drills []v1alpha1.EmergencyDrill, matters func(*v1alpha1.Drill) bool) error {
	err := radios.Await(ctx, max(s.timeout, time.Second), func(ctx context.Context) error {
		for ; len(drills) > 0; drills = drills[1:] {
			if err := client.IgnoreNotFound(s.cluster.Delete(ctx, &drills[0])); err != nil {
				return err
			}
		}
		user, err := radios.User(ctx, s.cluster, s.user)
		if shown := user.Status.Drill; shown != nil && matters(shown) {
			s.result.Drill = *shown
			return errors.New("the pods have not confirmed its end")
		} else if errors.Is(err, radios.ErrNoSuchUser) {
			return nil
		}
		return err
	})
	if s.result.Running = err != nil; err != nil {
		return fmt.Errorf("THE BUTTON OF %s MAY CALL NO HELP until %s, when the drill ends by itself. Tell them: %w", s.user, clock(s.result.Until), err)
	}
	return nil
}

// endAll is --end. It leaves the drills that are over, whose outcome somebody may yet read.
func (s *session) endAll(ctx context.Context) error {
	var all v1alpha1.EmergencyDrillList
	if err := s.cluster.List(ctx, &all, client.InNamespace(s.user.Namespace)); err != nil {
		return kit.Explain(err)
	}
	var running []v1alpha1.EmergencyDrill
	for _, drill := range all.Items {
		if string(drill.Spec.User) != s.user.Name || meta.IsStatusConditionTrue(drill.Status.Conditions, v1alpha1.ConditionComplete) {
			continue
		}
		length, _ := time.ParseDuration(string(drill.Spec.Duration)) // the schema lets in none that does not parse
		if end := drill.CreationTimestamp.Add(length); end.After(s.result.Until.Time) {
			s.result.Name, s.result.ClientID, s.result.Until.Time = drill.Name, string(drill.Spec.ClientID), end
		}
		running, s.result.Presses = append(running, drill), append(s.result.Presses, drill.Status.Presses...)
	}
	if _, err := radios.User(ctx, s.cluster, s.user); err != nil && len(running) == 0 {
		return err
	}
	if err := s.remove(ctx, running, func(*v1alpha1.Drill) bool { return true }); err != nil {
		return kit.Unsure.With(err)
	}
	for _, press := range s.result.Presses {
		s.show(press)
	}
	if len(running) == 0 {
		s.say(kit.Plain, "%s is in no drill: their button is real.", s.user)
	} else {
		s.sayOver()
	}
	return nil
}
