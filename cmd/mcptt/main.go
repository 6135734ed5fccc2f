// Command mcptt is every part of the system, and its tools: one subcommand per role.
package main

import (
	"os"

	"github.com/mcptt-operator/mcptt-operator/internal/cli"
)

func main() { os.Exit(cli.Main()) }
