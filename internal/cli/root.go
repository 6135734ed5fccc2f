// Package cli is the command line of mcptt: the tools of package toolbox, and the commands that run servers, one to
// a file.
package cli

import (
	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/cli/toolbox"
)

// Main runs the process's command line and returns its exit status.
func Main() int { return toolbox.Main(servers()...) }

func servers() []*cobra.Command {
	return []*cobra.Command{
		newDemoCommand(),
		newStandaloneCommand(),
		profiled(newOperatorCommand()),
		profiled(newDataplaneCommand()),
		profiled(newStoreCommand()),
	}
}
