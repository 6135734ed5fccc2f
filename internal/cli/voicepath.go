package cli

import (
	"errors"

	"github.com/spf13/cobra"
)

// voicePath is the value of --voice-path: whether the kernel is to copy voice.
type voicePath bool

func bindVoicePath(cmd *cobra.Command, inKernel *bool) {
	cmd.Flags().Var((*voicePath)(inKernel), "voice-path",
		"`where` voice is copied for listeners: user, or kernel, which needs Linux 6.6, CAP_BPF and CAP_NET_ADMIN and else falls back")
}

func (p *voicePath) String() string {
	if *p {
		return "kernel"
	}
	return "user"
}

func (p *voicePath) Set(text string) error {
	if text != "user" && text != "kernel" {
		return errors.New("want user or kernel")
	}
	*p = text == "kernel"
	return nil
}

func (*voicePath) Type() string { return "string" }
