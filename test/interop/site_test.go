package interop

import (
	"context"
	"fmt"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/mcpt"
)

// The users of every site. All but the outsider are members of its group.
const (
	medic    = "medic"
	engine   = "engine"
	dispatch = "dispatch"
	outsider = "outsider"
)

type (
	userStatus  = v1alpha1.MCPTTUserStatus
	groupStatus = v1alpha1.MCPTTGroupStatus
)

// site is one test's namespace, with four users and a group.
type site struct {
	*testing.T
	kube      client.Client
	namespace string
	group     string // its ID
}

// newSite makes the test a parallel one, and returns when the site is Ready. Each edit sees every resource before it
// is created.
func newSite(t *testing.T, edits ...func(client.Object)) *site {
	t.Parallel()
	return newSiteIn(t, kube, []string{medic, engine, dispatch}, edits...)
}

// newSiteIn makes a site with these members in any system.
func newSiteIn(t *testing.T, kube client.Client, members []string, edits ...func(client.Object)) *site {
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "site-"}}
	s := &site{T: t, kube: kube}
	s.must(kube.Create(t.Context(), namespace))
	s.namespace = namespace.Name
	s.group = s.id("crew")

	secret := &corev1.Secret{ObjectMeta: s.named("radios"), StringData: map[string]string{}}
	group := &v1alpha1.MCPTTGroup{ObjectMeta: s.named("crew"), Spec: v1alpha1.MCPTTGroupSpec{HangTime: "10m"}}
	objects := []client.Object{secret}
	for _, name := range append(slices.Clip(members), outsider) {
		secret.StringData[name] = password(name)
		user := &v1alpha1.MCPTTUser{ObjectMeta: s.named(name)}
		user.Spec.PasswordSecretRef = &v1alpha1.SecretKeyReference{Name: "radios", Key: name}
		if name == dispatch {
			user.Spec.ParticipantType = v1alpha1.Dispatcher
		}
		if name != outsider {
			group.Spec.Members = append(group.Spec.Members, v1alpha1.Member{User: v1alpha1.Reference(name)})
		}
		objects = append(objects, user)
	}
	for _, object := range append(objects, group) {
		for _, edit := range edits {
			edit(object)
		}
		s.must(kube.Create(t.Context(), object))
	}
	for _, user := range objects[1:] {
		s.awaitUser(user.GetName(), "Ready", func(u userStatus) bool { return ready(u.Observed) })
	}
	s.awaitGroup("Ready", func(g groupStatus) bool { return ready(g.Observed) && int(g.Members) == len(members) })
	return s
}

// onEachTransport runs a test twice, each time with a site of its own.
func onEachTransport(t *testing.T, test func(s *site, transport string)) {
	t.Parallel()
	for _, transport := range []string{udp, tcp} {
		t.Run(transport, func(t *testing.T) { test(newSite(t), transport) })
	}
}

// enact creates the site's policy, and waits until it is in force.
func (s *site) enact(policy *v1alpha1.EmergencyPolicy) {
	s.Helper()
	s.must(s.kube.Create(s.Context(), policy))
	awaitStatus(s, policy.Name, "Ready", func(p *v1alpha1.EmergencyPolicy) v1alpha1.Observed { return p.Status.Observed }, ready)
}

func ready(o v1alpha1.Observed) bool {
	return meta.IsStatusConditionTrue(o.Conditions, v1alpha1.ConditionReady)
}

func password(user string) string { return user + "-secret" }

func (s *site) id(name string) string { return "sip:" + name + "@" + s.namespace + "." + domain }

func (s *site) named(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: s.namespace, Name: name}
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// patience is the context of one step.
func (s *site) patience() context.Context {
	ctx, cancel := context.WithTimeout(s.Context(), testkit.Patience)
	s.Cleanup(cancel)
	return ctx
}

func (s *site) equal(what, got, want string) {
	s.Helper()
	if got != want {
		s.Errorf("%s is %q, want %q", what, got, want)
	}
}

func (s *site) awaitUser(name, what string, holds func(userStatus) bool) {
	s.Helper()
	awaitStatus(s, name, what, func(u *v1alpha1.MCPTTUser) userStatus { return u.Status }, holds)
}

func (s *site) awaitGroup(what string, holds func(groupStatus) bool) {
	s.Helper()
	awaitStatus(s, "crew", what, func(g *v1alpha1.MCPTTGroup) groupStatus { return g.Status }, holds)
}

func awaitStatus[Kind, Status any, Object interface {
	*Kind
	client.Object
}](s *site, name, what string, statusOf func(Object) Status, holds func(Status) bool) {
	s.Helper()
	testkit.Eventually(s, name+": "+what, func() error {
		object := Object(new(Kind))
		if err := s.kube.Get(s.Context(), client.ObjectKey{Namespace: s.namespace, Name: name}, object); err != nil {
			return err
		}
		if status := statusOf(object); !holds(status) {
			return fmt.Errorf("its status is %+v", status)
		}
		return nil
	})
}

// awaitAlerts waits until the group's alerts are those of exactly these users, who are given in order of name.
func (s *site) awaitAlerts(users ...string) {
	s.Helper()
	s.awaitGroup(fmt.Sprint("alerts of ", users), func(g groupStatus) bool {
		var got []string
		for _, alert := range g.Alerts {
			got = append(got, alert.User)
		}
		slices.Sort(got)
		return slices.Equal(got, users)
	})
}

// awaitParticipants waits until the group's call has so many participants. With none there is no call.
func (s *site) awaitParticipants(n int32) {
	s.Helper()
	s.awaitGroup(fmt.Sprint(n, " participants"), func(g groupStatus) bool {
		return g.Call == nil && n == 0 || g.Call != nil && n > 0 && g.Call.Participants == n
	})
}

// radio is our own client, registered at a pod and affiliated to the group.
func (s *site) radio(user string, pod int) *radio.Radio {
	s.Helper()
	return s.switchOn(user, radio.Config{Server: pods[pod].SIP})
}

func (s *site) switchOn(user string, config radio.Config) *radio.Radio {
	s.Helper()
	config.ID, config.Password = s.id(user), password(user)
	r, err := radio.SwitchOn(s.patience(), config)
	s.must(err)
	s.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), farewellTimeout)
		defer cancel()
		_ = r.SwitchOff(ctx)
	})
	s.must(r.Affiliate(s.patience(), s.group))
	return r
}

func (s *site) event(r *radio.Radio, match radio.Match) radio.Event {
	s.Helper()
	event, err := r.Await(s.patience(), match)
	s.must(err)
	return event
}

func (s *site) call(r *radio.Radio) *radio.Call {
	s.Helper()
	call, err := r.Call(s.patience(), s.group, radio.CallOptions{})
	s.must(err)
	s.event(r, radio.Is(radio.CallStarted)) // so that answered does not give this one
	return call
}

func (s *site) answered(r *radio.Radio) *radio.Call {
	s.Helper()
	call, err := r.AwaitCall(s.patience(), s.group)
	s.must(err)
	return call
}

// speak has one radio say something, and another hear it.
func (s *site) speak(talker, listener *radio.Call) {
	s.Helper()
	clip := radio.Clip(s.Name(), 5*radio.FrameTime)
	s.must(talker.TakeFloor(s.patience()))
	_, err := listener.Await(s.patience(), radio.Floor(mcpt.Taken)) // its leg is set up
	s.must(err)
	s.must(talker.Say(s.patience(), clip))
	s.must(listener.Hear(s.patience(), clip))
}
