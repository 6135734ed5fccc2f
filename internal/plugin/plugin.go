// Package plugin is `kubectl mcptt`: the administrator's commands, each in a package of its own below this one.
package plugin

import "github.com/spf13/cobra"

// Commands are the plugin's.
func Commands() []*cobra.Command {
	return []*cobra.Command{}
}
