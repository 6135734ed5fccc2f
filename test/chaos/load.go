package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

const (
	namespace, password = "chaos", "chaos"
	groupSize           = 2 * lastingPods
	// maxGroups leaves each radio an address.
	maxGroups    = 28
	firstRadioIP = 20
	// visitors is a group whose radios are off, but to show that new ones get in.
	visitors = "visitors"
)

// load is the radios, and what they do.
type load struct {
	site       *site
	members    []*member
	talkgroups []*talkgroup
	incidents  []*incident
	edits      int
	reading    sync.Mutex // status

	stopWatching func()
}

// member is a user's radio.
type member struct {
	*radio.Radio
	name   string
	ip     netip.Addr
	group  string
	ear    *ear
	strays map[*radio.Call]int // as last counted
}

func id(name string) string { return fmt.Sprintf("sip:%s@%s.mcptt.internal", name, namespace) }

func userName(group string, n int) string { return fmt.Sprintf("%s-%c", group, 'a'+n) }

func newLoad(ctx context.Context, s *site, groups int) (*load, error) {
	l := &load{site: s}
	named := metav1.ObjectMeta{Namespace: namespace, Name: "default"}
	timer := v1alpha1.Procedure{AutoCancelAfter: "2h"} // for a wrong clock to trip
	policy := &v1alpha1.EmergencyPolicy{ObjectMeta: named}
	policy.Spec.Alert.Procedure, policy.Spec.EmergencyCall.Procedure = timer, timer
	err := errors.Join(
		s.api.Create(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}}),
		s.api.Create(ctx, &corev1.Secret{ObjectMeta: named, StringData: map[string]string{"password": password}}),
		s.api.Create(ctx, &v1alpha1.MCPTTSystem{ObjectMeta: metav1.ObjectMeta{Namespace: "mcptt-system", Name: "default"}}),
		s.api.Create(ctx, policy), l.declare(ctx, visitors, 2))
	for i := range groups {
		g := &talkgroup{name: fmt.Sprint("talk-", i), busy: i%3 == 2}
		in := &incident{name: fmt.Sprint("incident-", i), byCall: i%3 == 1}
		l.talkgroups, l.incidents = append(l.talkgroups, g), append(l.incidents, in)
		err = errors.Join(err, l.declare(ctx, g.name, groupSize), l.declare(ctx, in.name, 2))
	}
	if err = errors.Join(err, l.editApplies(ctx)); err != nil {
		return nil, err
	}
	for i, g := range l.talkgroups {
		for n := range groupSize {
			g.members = append(g.members, l.switchOn(ctx, g.name, n, n, &err))
		}
		in := l.incidents[i]
		in.sender, in.witness = l.switchOn(ctx, in.name, 0, i+i/3, &err), l.switchOn(ctx, in.name, 1, i+i/3+1, &err)
	}
	if err != nil {
		return nil, err
	}
	watchCtx, cancel := context.WithCancel(ctx)
	var watching sync.WaitGroup
	watching.Go(func() { l.watchStatus(watchCtx) })
	l.stopWatching = func() { cancel(); watching.Wait() }
	return l, nil
}

// declare makes a group with users of its own.
func (l *load) declare(ctx context.Context, name string, size int) (err error) {
	group := &v1alpha1.MCPTTGroup{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}}
	group.Spec.HangTime, group.Spec.Floor.MaxTalkTime, group.Spec.ImplicitAffiliation = "1h", "1h", true
	for n := range size {
		user := &v1alpha1.MCPTTUser{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: userName(name, n)}}
		user.Spec.PasswordSecretRef = &v1alpha1.SecretKeyReference{Name: "default", Key: "password"}
		group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(user.Name)})
		err = errors.Join(err, l.site.api.Create(ctx, user))
	}
	return errors.Join(err, l.site.api.Create(ctx, group))
}

// switchOn adds to errs rather than return an error.
func (l *load) switchOn(ctx context.Context, group string, n, at int, errs *error) *member {
	m := &member{name: userName(group, n), ip: address(firstRadioIP + len(l.members)), group: id(group), ear: newEar(), strays: map[*radio.Call]int{}}
	err := addRadioAddress(m.ip)
	if err == nil {
		m.Radio, err = radio.SwitchOn(ctx, radio.Config{
			Server: l.site.pods[at%lastingPods].SIP, ID: id(m.name), Password: password, LocalIP: m.ip,
			OnSpeech: func(_ *radio.Call, p radio.Packet) { m.ear.hear(p) },
		})
	}
	*errs, l.members = errors.Join(*errs, err), append(l.members, m)
	return m
}

func (l *load) stop() {
	l.stopWatching()
	for _, m := range l.members {
		m.Close()
	}
}

// call is nil if the radio is in none.
func (m *member) call() *radio.Call {
	if calls := m.Calls(); len(calls) > 0 {
		return calls[len(calls)-1]
	}
	return nil
}

// heard gives what the radio heard since it was last called. A packet from a pod that it has left counts as repeated.
func (m *member) heard() hearing {
	heard := m.ear.take()
	if call := m.call(); call != nil {
		strays := call.Strays()
		heard.repeated += max(0, strays-m.strays[call])
		m.strays[call] = strays
	}
	return heard
}

// edge is the address of the pod that has the radio's media, and invalid outside a call.
func (m *member) edge() netip.Addr {
	if call := m.call(); call != nil {
		return call.Status().Remote.Audio.Addr.Addr()
	}
	return netip.Addr{}
}

// editApplies changes a resource, and waits until all are Ready.
func (l *load) editApplies(ctx context.Context) error {
	l.edits++
	edited := &v1alpha1.MCPTTGroup{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: visitors}}
	patch := client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"spec": {"displayName": "edit %d"}}`, l.edits))
	return await(ctx, "an edit is Ready", func() error {
		var groups v1alpha1.MCPTTGroupList
		if err := errors.Join(l.site.api.Patch(ctx, edited, patch), l.site.api.List(ctx, &groups)); err != nil {
			return err
		}
		for _, g := range groups.Items {
			if g.Status.ObservedGeneration != g.Generation || !meta.IsStatusConditionTrue(g.Status.Conditions, v1alpha1.ConditionReady) {
				return fmt.Errorf("%s has %v", g.Name, g.Status.Conditions)
			}
		}
		return nil
	})
}

func (l *load) systemShows(ctx context.Context, what string, check func(v1alpha1.MCPTTSystemStatus) bool) error {
	return await(ctx, "the system shows "+what, func() error {
		var system v1alpha1.MCPTTSystem
		if err := l.site.api.Get(ctx, client.ObjectKey{Namespace: "mcptt-system", Name: "default"}, &system); err != nil {
			return err
		}
		if system.Status.Totals == nil || !check(system.Status) {
			return fmt.Errorf("it has %+v, %v", system.Status.Totals, system.Status.Conditions)
		}
		return nil
	})
}

func degraded(status v1alpha1.MCPTTSystemStatus) bool {
	return meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionDegraded)
}

// visitorsTalk has two more radios register, at these pods, and hold a call.
func (l *load) visitorsTalk(ctx context.Context, pods ...*pod) (err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var radios []*radio.Radio
	for n, p := range pods {
		on, err := radio.SwitchOn(ctx, radio.Config{Server: p.SIP, ID: id(userName(visitors, n)), Password: password})
		if err != nil {
			return err
		}
		defer on.Close()
		radios = append(radios, on)
	}
	words := radio.Clip(visitors, fewWords)
	call, err := radios[0].Call(ctx, id(visitors), radio.CallOptions{})
	if err != nil {
		return err
	}
	heard, err := radios[1].AwaitCall(ctx, id(visitors))
	if err != nil {
		return err
	}
	if _, err := heard.Await(ctx, radio.Is(radio.FloorMessage)); err != nil {
		return err
	}
	return errors.Join(call.Say(ctx, words), heard.Hear(ctx, words), radios[0].SwitchOff(ctx), radios[1].Unregister(ctx))
}

// saveLogs writes what the radios last observed, in the order of time.
func (l *load) saveLogs(dir string) error {
	var lines []string
	for _, m := range l.members {
		for _, e := range m.Events(nil) {
			lines = append(lines, fmt.Sprintf("%s %s %s\n", e.Time.Format("15:04:05.000000"), m.name, e))
		}
	}
	slices.Sort(lines)
	return os.WriteFile(filepath.Join(dir, "radios.log"), []byte(strings.Join(lines, "")), 0o600)
}
