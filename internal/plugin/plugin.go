// Package plugin is `kubectl mcptt`: the administrator's commands, each in a package of its own below this one.
package plugin

import (
	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/cancel"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/credentials"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/doctor"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/drill"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/history"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/roster"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/status"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/suspend"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/validate"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/why"
)

// Commands are the plugin's.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		status.Command(),
		cancel.Command(),
		suspend.Command(),
		suspend.ResumeCommand(),
		drill.Command(),
		history.Command(),
		why.Command(),
		validate.Command(),
		roster.Command(),
		credentials.Command(),
		doctor.Command(),
	}
}
