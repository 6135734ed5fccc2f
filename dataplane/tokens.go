package dataplane

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// newProvider watches the OpenID Connect provider from this pod too, so that a key rotation needs neither operator nor store.
func (d *Dataplane) newProvider() *idms.Watcher {
	provider := idms.NewWatcher(d.clock.Now, func(*idms.View) { d.loop.Post(d.announce) })
	promauto.With(d.config.Metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "mcptt_oidc_provider_unreachable", Help: "1 while this pod cannot read the keys of the OpenID Connect provider.",
	}, func() float64 {
		if providerFault(provider) != "" {
			return 1
		}
		return 0
	})
	return provider
}

// authoriseReader is a method because the library is made before the edge.
func (d *Dataplane) authoriseReader(ctx context.Context, token body.Token, intended string) (directory.Key, idms.Result) {
	return d.edge.AuthoriseReader(ctx, token, intended)
}

func providerFault(provider *idms.Watcher) string {
	if v := provider.View(); v != nil {
		return v.Fault
	}
	return ""
}
