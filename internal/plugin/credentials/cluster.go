package credentials

import (
	"context"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const (
	pageSize = 2000
	// maxRounds bounds how often the Secrets are read and written anew, when others change them meanwhile.
	maxRounds = 6
)

// choose fills in the users of these names, or else those that the selector matches.
func (r *request) choose(ctx context.Context, cluster *kit.Cluster, names []string, selector labels.Selector, progress *kit.Progress) error {
	defer progress.Done()
	wanted, scopes := map[client.ObjectKey]bool{}, []client.InNamespace{cluster.Scope()}
	if len(names) > 0 {
		scopes = nil
	}
	for _, name := range names {
		key := cluster.Key(name)
		if key.Namespace == "" {
			return fmt.Errorf("%q is neither a name nor namespace/name", name)
		}
		wanted[key], scopes = true, append(scopes, client.InNamespace(key.Namespace))
	}
	for _, scope := range slices.Compact(slices.Sorted(slices.Values(scopes))) {
		for token, more := "", true; more; more = token != "" {
			var page v1alpha1.MCPTTUserList
			if err := cluster.List(ctx, &page, scope, client.Limit(pageSize), client.Continue(token)); err != nil {
				return fmt.Errorf("reading the users: %w", err)
			}
			r.everybody, token = append(r.everybody, page.Items...), page.Continue
			progress.Step("reading users", len(r.everybody), 0)
		}
	}
	for i := range r.everybody {
		u := &r.everybody[i]
		key := client.ObjectKeyFromObject(u)
		if wanted[key] && u.Spec.PasswordSecretRef == nil {
			return fmt.Errorf("%s refers to no password: add `passwordSecretRef: {name: radios}` to its spec", key)
		}
		if wanted[key] || len(names) == 0 && selector.Matches(labels.Set(u.Labels)) {
			r.chosen = append(r.chosen, u)
		}
		delete(wanted, key)
	}
	for _, name := range names {
		if wanted[cluster.Key(name)] {
			return fmt.Errorf("there is no MCPTTUser %s", cluster.Key(name))
		}
	}
	if len(r.chosen) == 0 {
		return errors.New("found no such MCPTTUser: apply the users first, and check --namespace and --selector")
	}
	return nil
}

func (r request) readSecrets(ctx context.Context, api client.Client) (secrets, error) {
	have := secrets{}
	for _, u := range r.chosen {
		for _, at := range slotsOf(u) {
			if at == (slot{}) || have[at.secret] != nil {
				continue
			}
			secret := &corev1.Secret{}
			if err := api.Get(ctx, at.secret, secret); apierrors.IsNotFound(err) {
				secret.ObjectMeta = metav1.ObjectMeta{Namespace: at.secret.Namespace, Name: at.secret.Name}
			} else if err != nil {
				return nil, fmt.Errorf("reading Secret %s: %w", at.secret, err)
			}
			have[at.secret] = secret
		}
	}
	return have, nil
}

// carryOut plans, asks allow and writes, until there is nothing left to write. Each write is conditional on what was read.
// Whatever the error, have and did say what the cluster is known to hold.
func (r request) carryOut(ctx context.Context, api client.Client, have secrets, did map[client.ObjectKey]Outcome, allow func(*plan) error) error {
	for range maxRounds {
		p := r.plan(have)
		if err := allow(p); err != nil || len(p.writes) == 0 {
			return err
		}
		var err error
		for _, name := range p.touched() {
			if err = write(ctx, api, p.applied(have[name]), have); err != nil {
				break
			}
		}
		for _, u := range r.chosen {
			if key := client.ObjectKeyFromObject(u); p.did[key] != "" && p.holds(slotsOf(u), have) {
				did[key] = p.did[key]
			}
		}
		if err != nil && !apierrors.IsConflict(err) && !apierrors.IsAlreadyExists(err) {
			return fmt.Errorf("%w. Run the same command again to do the rest", err)
		} else if err != nil {
			fresh, err := r.readSecrets(ctx, api)
			if err != nil {
				return err
			}
			for name, secret := range fresh {
				have[name] = secret
			}
		}
	}
	return errors.New("something else keeps changing the Secrets: run the same command again to do the rest")
}

// holds reports whether any of a user's new values has been written.
func (p *plan) holds(at slots, have secrets) bool {
	return slices.ContainsFunc(at[:], func(s slot) bool { return p.writes[s] != "" && p.writes[s] == have.get(s) })
}

// write neither applies nor patches: the one can leave a copy in an annotation, and neither would notice a conflict.
func write(ctx context.Context, api client.Client, secret *corev1.Secret, have secrets) (err error) {
	name := client.ObjectKeyFromObject(secret)
	if secret.ManagedFields = nil; secret.ResourceVersion == "" { // the server keeps its own, which are large
		err = api.Create(ctx, secret)
	} else {
		err = api.Update(ctx, secret)
	}
	if err != nil {
		return fmt.Errorf("writing Secret %s: %w", name, err)
	}
	have[name] = secret
	return nil
}
