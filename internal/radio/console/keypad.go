package console

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

const helpLine = " space talk  c call  h hang up  a alert  e emergency  x cancel  q quit  ? more "

var help = []string{
	"space  talk, calling the group first if need be; again to stop",
	"c, h   call the group; hang up, decline or stop calling",
	"b      broadcast: to --broadcast or --area, or else to the group; again to stop",
	"w      show who is in the group's call, from now on",
	"p, P   call the user in --to; the same as an emergency call",
	"y      answer the call that is ringing",
	"a, x   raise an emergency alert; cancel it",
	"d      raise a person-down alert",
	"o      cancel the latest alert by somebody else",
	"e, n   make an emergency call; end the emergency",
	"i, u   make an imminent peril call; end the imminent peril",
	"l      report the location",
	"v      leave or enter the coverage of multicast bearers",
	"m      change how alerts are announced",
	"g      select the next group",
	"q      quit",
	"During a private call, space, h, e and n are for that call.",
}

var errNoGroup = errors.New("there is no group; give --group")

// keypad is the state of the keys. Each key's work has a goroutine, so that nothing ever holds up an alert.
type keypad struct {
	*session
	work       sync.WaitGroup
	busy       sync.Map // the keys whose work is in progress
	selected   string
	diverted   atomic.Pointer[string] // the group that an emergency call went to, until it becomes the selected one
	talking    context.Context
	hush       context.CancelFunc
	dialling   context.Context // the latest private call, until it is answered
	diallingAt radio.Level
	dialled    string // whom it is to
	abandoned  string // the user of an emergency call that was given up, whose emergency stands all the same
	giveUp     context.CancelFunc
}

func (k *keypad) press(ctx context.Context, key byte) {
	if group := k.diverted.Swap(nil); group != nil {
		k.selected = *group
	}
	if k.selected == "" || key == 'g' {
		k.selectNext()
	}
	switch {
	case key == '?':
		for _, line := range help {
			k.say(line)
		}
	case key == 'm':
		k.say(k.display.chooseNext())
	case key == ' ' || key == 'b':
		k.space(ctx, key == 'b')
	case key == 'p' || key == 'P':
		k.callUser(ctx, key)
	case key == 'h' && k.dialling != nil && k.dialling.Err() == nil && k.callOf(target{k.dialled, true}) == nil:
		k.giveUp()
		if k.diallingAt == radio.Emergency {
			k.abandoned = k.dialled
		}
	case key == 'n':
		to := k.emergencyToEnd()
		k.start(ctx, key, needs(to, func() error { return k.cancel(ctx, to.id, radio.Cancellation{Emergency: true}) }))
	default:
		if do := k.job(ctx, key); do != nil {
			k.start(ctx, key, do)
		}
	}
}

// job gives the work of a key, with its target as it is now.
func (k *keypad) job(ctx context.Context, key byte) func() error {
	settings, group, current := k.radio.Settings(), target{id: k.selected}, k.current()
	alertTo, perilGroup := cmp.Or(settings.AlertTarget, k.selected, k.to), target{id: cmp.Or(settings.ImminentPerilGroup, k.selected)}
	call := func(to target, level radio.Level) func() error {
		return needs(to, func() error { _, err := k.join(ctx, to, level); return err })
	}
	cancel := func(to target, what radio.Cancellation) func() error {
		return needs(to, func() error { return k.cancel(ctx, to.id, what) })
	}
	return map[byte]func() error{
		'c': call(group, radio.Normal),
		'e': func() error { return k.emergency(ctx, current) },
		'i': call(perilGroup, radio.ImminentPeril),
		'h': needs(current, func() error { return k.hangUp(ctx, current) }),
		'y': k.answer,
		'v': k.toggleCoverage,
		'w': func() error { return k.showParticipants(ctx, k.callOf(group)) },
		'a': func() error { return k.alert(ctx, alertTo, false) },
		'd': func() error { return k.alert(ctx, alertTo, true) },
		'x': func() error { return k.cancel(ctx, k.ownAlert(alertTo), radio.Cancellation{Alert: true}) },
		'o': func() error { return k.cancelOther(ctx, group.id) },
		'u': cancel(perilGroup, radio.Cancellation{ImminentPeril: true}),
		'l': func() error { return k.report(ctx) },
	}[key]
}

func needs(to target, do func() error) func() error {
	if to.id == "" {
		return func() error { return errNoGroup }
	}
	return do
}

// current is the latest private call, or else the selected group, or else the user in --to.
func (k *keypad) current() target {
	for _, call := range slices.Backward(k.radio.Calls()) {
		if call.Private() {
			return target{call.Peer(), true}
		}
	}
	return target{cmp.Or(k.selected, k.to), k.selected == ""}
}

// start does a key's work, unless the same is still in progress.
func (k *keypad) start(ctx context.Context, key byte, do func() error) {
	job := string(key) + k.selected
	if _, busy := k.busy.LoadOrStore(job, true); busy {
		return
	}
	k.work.Go(func() {
		err := do()
		k.busy.Delete(job)
		k.complain(ctx, err)
	})
}

// selectNext steps through the groups that the user named, or else those that the server affiliated the radio to.
func (k *keypad) selectNext() {
	groups := k.groups
	if len(groups) == 0 {
		groups = k.radio.Affiliations()
	}
	if len(groups) > 0 {
		k.selected = groups[(slices.Index(groups, k.selected)+1)%len(groups)]
		k.say("selected group=" + k.selected)
	}
}

func (k *keypad) space(ctx context.Context, broadcast bool) {
	if k.talking != nil && k.talking.Err() == nil {
		k.hush()
		return
	}
	talking, hush := context.WithCancel(ctx)
	k.talking, k.hush = talking, hush
	to := k.current()
	talk := needs(to, func() error {
		call, err := k.join(talking, to, radio.Normal)
		if err != nil {
			return err
		}
		return k.talk(talking, call)
	})
	if selected := k.selected; broadcast {
		talk = func() error {
			call, err := k.broadcast(talking, selected, radio.Normal)
			if err != nil {
				return err
			}
			return k.talk(talking, call)
		}
	}
	k.work.Go(func() {
		defer hush()
		k.complain(talking, talk())
	})
}

// callUser makes a private call. An emergency call takes the place of one that is still ringing.
func (k *keypad) callUser(ctx context.Context, key byte) {
	to, level := target{k.to, true}, radio.Normal
	if key == 'P' {
		to.id, level = cmp.Or(k.radio.Settings().PrivateCallTo, k.to), radio.Emergency
	}
	switch ringing := k.dialling != nil && k.dialling.Err() == nil; {
	case key == 'p' && to.id == "":
		k.say("error: there is no user to call; give --to")
		return
	case ringing && level <= k.diallingAt:
		return
	case ringing:
		k.giveUp()
	}
	dialling, giveUp := context.WithCancel(ctx)
	k.dialling, k.diallingAt, k.giveUp = dialling, level, giveUp
	k.dialled = cmp.Or(to.id, k.radio.Settings().AlertTarget)
	k.work.Go(func() {
		defer giveUp()
		_, err := k.join(dialling, to, level)
		k.complain(dialling, err)
	})
}

// complain shows an error, unless the user has stopped the work that it comes from.
func (k *keypad) complain(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		k.say("error: " + err.Error())
	}
}

func (s *session) answer() error {
	for _, call := range slices.Backward(s.radio.Calls()) {
		if call.Status().Ringing {
			return call.Answer()
		}
	}
	return errors.New("no call is ringing")
}

func (s *session) hangUp(ctx context.Context, to target) error {
	call := s.callOf(to)
	if call == nil && s.radio.GiveUp(to.id) {
		return nil
	} else if call == nil {
		return errors.New("the radio is in no call of " + to.id)
	}
	return s.step(ctx, call.HangUp)
}

// ownAlert gives the target of the user's latest alert, which need not be the one that is selected now.
func (s *session) ownAlert(otherwise string) string {
	for _, a := range slices.Backward(s.radio.Alerts()) {
		if strings.EqualFold(a.User, s.radio.ID()) {
			return a.Target
		}
	}
	return otherwise
}

// cancelOther cancels the latest alert by somebody else that, as far as the radio has been told, still stands.
func (s *session) cancelOther(ctx context.Context, group string) error {
	me := s.radio.ID()
	for _, a := range slices.Backward(s.radio.Alerts()) {
		switch {
		case strings.EqualFold(a.User, me):
		case strings.EqualFold(a.Target, group):
			return s.cancel(ctx, group, radio.Cancellation{AlertOf: a.User})
		case strings.EqualFold(a.Target, me):
			return s.cancel(ctx, a.User, radio.Cancellation{AlertOf: a.User})
		}
	}
	return errors.New("the radio knows of no alert by somebody else to this user or the selected group")
}
