package demo_test

import (
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/demo"
	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

// watch looks at the demo's system before and after the scenes, while it still runs.
func watch(t *testing.T) demo.Watcher {
	return func(dir standalone.Dir, processes []standalone.Process, play func() error) error {
		if err := monitored(t, dir, processes, play); err != nil {
			return err
		}
		for _, p := range processes {
			if p.Role != standalone.RoleDataplane {
				continue
			}
			if err := p.Ready(t.Context()); err != nil {
				t.Errorf("%s after the incident: %v", p.Name, err)
			}
		}
		return nil
	}
}
