package dataplane

import (
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/edge"
	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

func (d *Dataplane) newLogins() *login.Guard {
	return login.New(login.Config{
		Self: d.self, Secret: d.mesh.Secret, Now: d.clock.Now, Metrics: d.config.Metrics,
		Send:      func(to pod.ID, m login.Message) { d.mesh.Send(to, envelope{Edge: &edge.Message{Message: m}}) },
		Broadcast: func(m login.Message) { d.mesh.Broadcast(envelope{Edge: &edge.Message{Message: m}}) },
	})
}
