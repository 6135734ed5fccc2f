package toolbox

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// No flag takes the token itself, for others on the machine can read a command line.
const tokenFileFlag = "token-file"

func bindTokenFlag(cmd *cobra.Command) {
	cmd.Flags().String(tokenFileFlag, "", "log in with the access token in this `file`, which is read again at each refresh (default: the token in $MCPTT_TOKEN)")
}

// tokenSource is nil if the radio has no access token.
func tokenSource(cmd *cobra.Command) func() (string, error) {
	if path := cmd.Flag(tokenFileFlag).Value.String(); path != "" {
		return radio.TokenFile(path)
	}
	if token := os.Getenv("MCPTT_TOKEN"); token != "" {
		return func() (string, error) { return token, nil }
	}
	return nil
}
