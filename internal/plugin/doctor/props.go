package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// runLabel is on all that a run makes, and its value is the name of the run's Secret.
	runLabel  = "mcptt.io/doctor"
	runPrefix = "doctor-"
	// readyPatience outlasts a change of the operator's leader.
	readyPatience = 30 * time.Second
	readyEvery    = 200 * time.Millisecond
	writePatience = 30 * time.Second
	atOnce        = 16 // writes, and likewise targets
)

// props are a run's throwaway resources: two users and a group for each target, and one group for all.
type props struct {
	api                       client.Client
	namespace, name, password string
	targets                   int
	ids                       map[string]string // by name
}

func newProps(api client.Client, namespace string, targets int) *props {
	return &props{api: api, namespace: namespace, name: runPrefix + strings.ToLower(rand.Text()[:8]), password: rand.Text(), targets: targets}
}

func (p *props) user(target, n int) string { return fmt.Sprintf("%s-%d%c", p.name, target, 'a'+n) }
func (p *props) group(target int) string   { return fmt.Sprintf("%s-%d", p.name, target) }
func (p *props) commonGroup() string       { return p.name + "-all" }

func (p *props) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: p.namespace, Name: name, Labels: map[string]string{runLabel: p.name}}
}

// checkAlone keeps the probes out of real groups, which could wait for them or count them among those to alert.
func (p *props) checkAlone(ctx context.Context) error {
	var groups v1alpha1.MCPTTGroupList
	if err := p.api.List(ctx, &groups, client.InNamespace(p.namespace)); err != nil {
		return err
	}
	for i := range groups.Items {
		g := &groups.Items[i]
		for _, m := range g.Spec.Members {
			if g.Labels[runLabel] == "" && m.Selector != nil && (m.Namespace == "" || string(m.Namespace) == p.namespace) && selects(m.Selector, p.meta("").Labels) {
				return fmt.Errorf("a selector of the group %s would make the probes its members", g.Name)
			}
		}
	}
	return nil
}

func selects(s *v1alpha1.Selector, set labels.Set) bool {
	plain := metav1.LabelSelector{MatchLabels: map[string]string{}}
	for key, value := range s.MatchLabels {
		plain.MatchLabels[key] = string(value)
	}
	for _, r := range s.MatchExpressions {
		requirement := metav1.LabelSelectorRequirement{Key: r.Key, Operator: r.Operator}
		for _, value := range r.Values {
			requirement.Values = append(requirement.Values, string(value))
		}
		plain.MatchExpressions = append(plain.MatchExpressions, requirement)
	}
	selector, err := metav1.LabelSelectorAsSelector(&plain)
	return err == nil && selector.Matches(set)
}

// chat is a group whose calls invite nobody, and give way to any other.
func (p *props) chat(name string, members ...v1alpha1.Member) client.Object {
	return &v1alpha1.MCPTTGroup{ObjectMeta: p.meta(name), Spec: v1alpha1.MCPTTGroupSpec{
		DisplayName: "Probe of kubectl mcptt doctor", Type: v1alpha1.Chat, Priority: new(int32(0)), Members: members,
	}}
}

// create sees each request through even after Ctrl-C, so that none arrives after the cleaning up.
func (p *props) create(ctx context.Context) error {
	var users []client.Object
	var everybody []v1alpha1.Member
	var groups []client.Object
	for target := range p.targets {
		pair := []v1alpha1.Member{{User: v1alpha1.Reference(p.user(target, 0))}, {User: v1alpha1.Reference(p.user(target, 1))}}
		for _, m := range pair {
			users = append(users, &v1alpha1.MCPTTUser{ObjectMeta: p.meta(string(m.User)), Spec: v1alpha1.MCPTTUserSpec{
				DisplayName: "Probe of kubectl mcptt doctor", Priority: new(int32(0)), Permissions: []v1alpha1.Permission{},
				PasswordSecretRef: &v1alpha1.SecretKeyReference{Name: v1alpha1.Name(p.name), Key: "password"},
			}})
		}
		groups, everybody = append(groups, p.chat(p.group(target), pair...)), append(everybody, pair...)
	}
	secret := &corev1.Secret{ObjectMeta: p.meta(p.name), StringData: map[string]string{"password": p.password}}
	for _, stage := range [][]client.Object{{secret}, users, append(groups, p.chat(p.commonGroup(), everybody...))} {
		var writers errgroup.Group
		writers.SetLimit(atOnce)
		for _, object := range stage {
			writers.Go(func() error {
				if ctx.Err() != nil {
					return ctx.Err()
				}
				ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writePatience)
				defer cancel()
				return p.api.Create(ctx, object)
			})
		}
		if err := writers.Wait(); err != nil {
			return err
		}
	}
	return nil
}

// awaitReady returns once every pod serves the props, and notes their IDs.
func (p *props) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyPatience)
	defer cancel()
	for why := errors.New("the Kubernetes API is slow"); ; {
		stalled, err := p.readStatus(ctx)
		if err == nil || stalled {
			return err
		} else if ctx.Err() == nil {
			why = err
		}
		if !wait.For(ctx, readyEvery) {
			return fmt.Errorf("after %s, %w", readyPatience, why)
		}
	}
}

func (p *props) readStatus(ctx context.Context) (stalled bool, err error) {
	var users v1alpha1.MCPTTUserList
	var groups v1alpha1.MCPTTGroupList
	own := []client.ListOption{client.InNamespace(p.namespace), client.MatchingLabels{runLabel: p.name}}
	if err := errors.Join(p.api.List(ctx, &users, own...), p.api.List(ctx, &groups, own...)); err != nil {
		return false, err
	}
	p.ids = map[string]string{}
	note := func(name, id string, conditions []metav1.Condition) {
		p.ids[name] = id
		for _, kind := range []string{v1alpha1.ConditionResolvedRefs, v1alpha1.ConditionReady} {
			if c := meta.FindStatusCondition(conditions, kind); c == nil {
				err = fmt.Errorf("the operator has not seen %s", name)
			} else if c.Status != metav1.ConditionTrue && !stalled {
				stalled, err = c.Reason == v1alpha1.ReasonIDNotAllowed, fmt.Errorf("%s is not served: %s", name, c.Message)
			}
		}
	}
	for i := range users.Items {
		note(users.Items[i].Name, users.Items[i].Status.MCPTTID, users.Items[i].Status.Conditions)
	}
	for i := range groups.Items {
		note(groups.Items[i].Name, groups.Items[i].Status.GroupID, groups.Items[i].Status.Conditions)
	}
	return stalled, err
}
