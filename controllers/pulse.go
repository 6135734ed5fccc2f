package controllers

import (
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"time"

	"golang.org/x/time/rate"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	coordinationv1 "k8s.io/client-go/applyconfigurations/coordination/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/pulse"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// healthEvery is the time between looks for a change of health, which does not wait for the next renewal.
	healthEvery = 100 * time.Millisecond
	// farewellTime bounds the last word of an operator that stops.
	farewellTime = time.Second
)

// beat renews the pulse until ctx ends. It uses the urgent lane's connection, so that it stops when raises cannot
// reach status.
func (r *reporter) beat(ctx context.Context, api client.Client, namespace string) error {
	holder := operatorName
	if host, err := os.Hostname(); err == nil && host != "" {
		holder = host
	}
	warnings := rate.Sometimes{Interval: time.Minute}
	var said string
	var due time.Time
	for going := true; going; going = wait.For(ctx, healthEvery) {
		reason := r.healthReason()
		if reason == said && time.Now().Before(due) {
			continue
		}
		said, due = reason, time.Now().Add(pulse.Every)
		if err := renew(ctx, api, namespace, holder, r.health(reason)); err != nil && ctx.Err() == nil {
			warnings.Do(func() { slog.Warn("cannot renew the Lease, so status looks stale", "lease", pulse.Name, "error", err) })
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewellTime)
	defer cancel()
	_ = renew(ctx, api, namespace, "", r.health(said)) // else the pulse runs out by itself
	return nil
}

func renew(ctx context.Context, api client.Client, namespace, holder string, health pulse.Health) error {
	text, err := json.Marshal(health)
	if err != nil {
		return err
	}
	lease := coordinationv1.Lease(pulse.Name, namespace).WithAnnotations(map[string]string{pulse.Annotation: string(text)}).
		WithSpec(coordinationv1.LeaseSpec().WithHolderIdentity(holder).WithRenewTime(metav1.NowMicro()).
			WithLeaseDurationSeconds(int32(pulse.Lasts / time.Second)))
	ctx, cancel := context.WithTimeout(ctx, pulse.Lasts)
	defer cancel()
	return api.Apply(ctx, lease, client.FieldOwner(pulse.Manager), client.ForceOwnership)
}

func (r *reporter) healthReason() string {
	fault := r.storeFault.Load()
	switch {
	case fault != nil && fault.Reason != "":
		return fault.Reason
	case fault == nil || !r.presence.known() || !r.emergencies.view(func(*emergency.Ledger) {}):
		return pulse.ReasonStarting
	case !r.presence.hasPods():
		return v1alpha1.ReasonNoDataplane
	}
	return v1alpha1.ReasonHealthy
}

func (r *reporter) health(reason string) pulse.Health {
	if !r.presence.known() {
		return pulse.Health{Reason: reason}
	}
	pods, totals := r.presence.system()
	totals.Users, totals.Groups = r.rollout.totals()
	r.emergencies.view(func(l *emergency.Ledger) { totals.Alerts, totals.Emergencies = emergencyTotals(l) })
	return pulse.Health{Reason: reason, Pods: pods, Totals: &totals}
}

func (p *presence) hasPods() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.pods) > 0
}
