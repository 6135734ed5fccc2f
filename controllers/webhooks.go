package controllers

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
	"github.com/mcptt-operator/mcptt-operator/internal/store"
	"github.com/mcptt-operator/mcptt-operator/internal/webhook"
)

const (
	// reviewHooksEvery is how soon a changed Secret is taken up, and a fault is shown.
	reviewHooksEvery = 500 * time.Millisecond
	// backlogAfter is how long an event may wait before status counts it, and the least time between two counts.
	backlogAfter = 5 * time.Second
	// visited is a bookmark of no webhook's. A store that lacks it has had no operator yet, so nothing in it has been sent.
	visited = "_visited"
)

// webhooks keeps a sender running for each webhook of the MCPTTSystem.
type webhooks struct {
	reporter *reporter
	secrets  client.Reader
	store    *store.Store
	identity atomic.Pointer[string] // of the store, once it has answered

	senders  map[string]runningSender
	keys     map[string]signingKeys // by the Secret's name
	seen     map[string]time.Time   // since when this operator has known each webhook
	arranged string                 // the store whose bookmarks are those of the senders
	counted  time.Time
}

type runningSender struct {
	*webhook.Sender
	stop func()
}

// signingKeys is what a version of a Secret gave.
type signingKeys struct {
	version string
	keys    [][]byte
	fault   string
}

func runWebhooks(ctx context.Context, r *reporter, secrets client.Reader, o Options) error {
	if o.Metrics != nil {
		if err := o.Metrics.Register(webhook.Metrics); err != nil {
			return err
		}
		defer o.Metrics.Unregister(webhook.Metrics)
	}
	w := &webhooks{reporter: r, secrets: secrets, store: o.Store, senders: map[string]runningSender{}}
	ctx, cancel := context.WithCancel(ctx)
	var follower sync.WaitGroup
	defer follower.Wait()
	defer cancel()
	follower.Go(func() {
		o.Store.Bookmarks().Follow(ctx, func(u store.Update[store.Bookmark]) { w.identity.Store(&u.Store) })
	})
	for ticks := time.Tick(reviewHooksEvery); ctx.Err() == nil; {
		select {
		case <-ticks:
			hooks := w.configured(ctx)
			w.report(hooks, w.arrange(ctx, hooks))
		case <-ctx.Done():
		}
	}
	for _, sender := range w.senders {
		sender.stop()
	}
	return nil
}

func (w *webhooks) configured(ctx context.Context) (hooks []webhook.Hook) {
	system, ok := w.reporter.resources.get(w.reporter.system).(*v1alpha1.MCPTTSystem)
	if !ok {
		w.keys, w.seen = nil, nil
		return nil
	}
	used, seen := map[string]signingKeys{}, map[string]time.Time{}
	for _, spec := range system.Spec.Webhooks {
		signing := w.readKeys(ctx, client.ObjectKey{Namespace: system.Namespace, Name: string(spec.SigningSecret)})
		used[string(spec.SigningSecret)], seen[spec.Name] = signing, cmp.Or(w.seen[spec.Name], time.Now())
		hooks = append(hooks, webhook.Hook{
			Name: spec.Name, URL: spec.URL, CA: spec.CertificateAuthority, Source: "sip:mcptt@" + system.Spec.Domain,
			Namespaces: asStrings[string](spec.Namespaces), Events: asStrings[record.Event](spec.Events), Drills: spec.Drills,
			Keys: signing.keys, NoKeys: signing.fault,
		})
	}
	w.keys, w.seen = used, seen
	return hooks
}

// readKeys asks the API only when the Secret has changed, and keeps the last keys while the API does not answer.
func (w *webhooks) readKeys(ctx context.Context, name client.ObjectKey) signingKeys {
	known := w.keys[name.Name]
	seen := w.reporter.resources.get(compile.Ref{Kind: secretKind, Key: directory.Key(name.String())})
	if seen == nil {
		return signingKeys{fault: fmt.Sprintf("the Secret %s does not exist", name)}
	} else if seen.GetResourceVersion() == known.version {
		return known
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	var secret corev1.Secret
	if err := w.secrets.Get(ctx, name, &secret); err != nil {
		if known.keys == nil {
			known.fault = fmt.Sprintf("the Secret %s cannot be read", name)
		}
		return known
	}
	keys, err := webhook.ParseKeys(secret.Data)
	if err != nil {
		return signingKeys{version: seen.GetResourceVersion(), fault: fmt.Sprintf("the Secret %s: %v", name, err)}
	}
	return signingKeys{version: seen.GetResourceVersion(), keys: keys}
}

// arrange starts and stops senders, and reports whether every webhook has one. It costs nothing if nothing has changed.
func (w *webhooks) arrange(ctx context.Context, hooks []webhook.Hook) bool {
	identity := w.identity.Load()
	if identity == nil {
		return false
	}
	for name, sender := range w.senders {
		if i := indexOfHook(hooks, name); i < 0 || !sender.Serves(hooks[i], *identity) {
			sender.stop()
			delete(w.senders, name)
			if w.arranged = ""; i < 0 {
				webhook.Forget(name)
			}
		}
	}
	if w.arranged == *identity && len(w.senders) == len(hooks) {
		return true
	}
	marks, err := w.bookmarks(ctx, *identity, hooks)
	if err != nil {
		return false
	}
	for _, hook := range hooks {
		if _, runs := w.senders[hook.Name]; !runs {
			w.senders[hook.Name] = startSender(ctx, webhook.NewSender(hook, w.store, *identity, marks[hook.Name]))
		}
	}
	w.arranged = *identity
	return true
}

func indexOfHook(hooks []webhook.Hook, name string) int {
	return slices.IndexFunc(hooks, func(h webhook.Hook) bool { return h.Name == name })
}

func startSender(ctx context.Context, sender *webhook.Sender) runningSender {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { sender.Run(ctx) })
	return runningSender{sender, func() { cancel(); running.Wait() }}
}

// bookmarks makes the store have one for each webhook and no other. A webhook without one starts at the time when it
// was first seen: a dispatch system must not be paged with last month's alerts, nor miss those of a time when the store
// was away, or that the pods write back to a snapshot from before it.
func (w *webhooks) bookmarks(ctx context.Context, identity string, hooks []webhook.Hook) (map[string]store.Bookmark, error) {
	table := w.store.Bookmarks()
	stored, err := table.List(ctx)
	if err != nil {
		return nil, err
	}
	marks := map[string]store.Bookmark{}
	var writes []store.Op
	for _, entry := range stored.Entries {
		if entry.Name == visited || indexOfHook(hooks, entry.Name) >= 0 {
			marks[entry.Name] = *entry.Value
		} else {
			writes = append(writes, table.Put(entry.Name, nil))
		}
	}
	_, wasVisited := marks[visited]
	if !wasVisited {
		writes = append(writes, table.Put(visited, &store.Bookmark{}))
	}
	for _, hook := range hooks {
		if _, has := marks[hook.Name]; has {
			continue
		}
		var start store.Bookmark
		if wasVisited {
			if start.Done, err = w.store.RecordBefore(ctx, w.seen[hook.Name], time.Now()); err != nil {
				return nil, err
			}
		}
		marks[hook.Name], writes = start, append(writes, table.Put(hook.Name, &start))
	}
	return marks, w.store.CommitTo(ctx, identity, writes...)
}

// report has status written when a fault comes or goes, and at a slower pace while a backlog changes.
func (w *webhooks) report(hooks []webhook.Hook, arranged bool) {
	var all []v1alpha1.WebhookStatus
	for _, hook := range hooks {
		status := v1alpha1.WebhookStatus{Name: hook.Name, LastError: "the store does not answer"}
		if sender, runs := w.senders[hook.Name]; runs {
			status = w.statusOf(hook.Name, sender.State())
		}
		all = append(all, status)
	}
	if shown := w.reporter.webhooks.Load(); shown != nil {
		sameFaults := slices.EqualFunc(all, *shown, func(a, b v1alpha1.WebhookStatus) bool { return a.Name == b.Name && a.LastError == b.LastError })
		if reflect.DeepEqual(all, *shown) || sameFaults && time.Since(w.counted) < backlogAfter {
			return
		}
	} else if !arranged {
		return // the last operator's word is better than none
	}
	w.counted = time.Now()
	w.reporter.webhooks.Store(&all)
	w.reporter.later()
}

// statusOf keeps the last word on a webhook until its new sender knows better, so that a restart hides no fault.
func (w *webhooks) statusOf(name string, state webhook.State) v1alpha1.WebhookStatus {
	if system, ok := w.reporter.resources.get(w.reporter.system).(*v1alpha1.MCPTTSystem); ok && !state.Known {
		for _, shown := range w.reporter.webhooksOf(system) {
			if shown.Name == name {
				return shown
			}
		}
	}
	return webhookStatus(name, state)
}

// webhookStatus leaves out events that are just passing through, each of which would cost two writes of status.
func webhookStatus(name string, state webhook.State) v1alpha1.WebhookStatus {
	status := v1alpha1.WebhookStatus{Name: name, LastError: clip(state.Fault, maxText), Lost: int32(state.Lost)}
	if state.Backlog > 0 && (state.Fault != "" || time.Since(state.Oldest) >= backlogAfter) {
		status.Backlog, status.WaitingSince = int32(state.Backlog), new(apiTime(state.Oldest))
	}
	return status
}

func (r *reporter) webhooksOf(system *v1alpha1.MCPTTSystem) []v1alpha1.WebhookStatus {
	if known := r.webhooks.Load(); known != nil {
		return *known
	}
	return system.Status.Webhooks
}
