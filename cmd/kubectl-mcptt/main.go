// Command kubectl-mcptt is the kubectl plugin and the radio, without the servers. It builds for macOS and Windows too.
package main

import (
	"os"

	"github.com/mcptt-operator/mcptt-operator/internal/cli/toolbox"
)

func main() { os.Exit(toolbox.Main()) }
