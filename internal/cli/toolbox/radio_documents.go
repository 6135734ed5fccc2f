package toolbox

import (
	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/radio/console"
)

func bindDocumentFlags(cmd *cobra.Command, opts *console.Options) {
	flags := cmd.Flags()
	flags.StringVar(&opts.Document, "document", "", "print the user's document of this `kind` and exit: initial, ue, profile, service or group")
	flags.BoolVar(&opts.ProfileGroups, "profile-groups", false, "affiliate to the groups in the user's profile too")
	flags.StringVar(&opts.Radio.XCAP.Root, "xcap", "", "`URL` below which the documents are (default: the one that the server names)")
	flags.StringVar(&opts.XCAPCA, "xcap-ca", "", "PEM `file` of the authorities to trust for XCAP (default: --ca, else the system's)")
}
