package toolbox

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/radio/console"
)

func bindRegroupFlags(cmd *cobra.Command, opts *console.Regroups) {
	flags := cmd.Flags()
	level := func(into **uint8) func(string) error {
		return func(text string) error {
			n, err := strconv.ParseUint(text, 10, 8)
			if err != nil {
				return errors.New("want a number from 0 to 255")
			}
			*into = new(uint8(n))
			return nil
		}
	}
	flags.StringVar(&opts.Create, "regroup", "", "make a regroup with this `ID` or name, before affiliating")
	flags.StringSliceVar(&opts.Groups, "of-groups", nil, "with --regroup: the `groups` that it joins")
	flags.StringSliceVar(&opts.Users, "of-users", nil, "with --regroup: the `users` that it has")
	flags.StringVar(&opts.Template, "template", "", "with --regroup: the preconfigured `group` whose settings it takes")
	flags.Func("regroup-priority", "with --regroup: its `priority`, from 0 to 255", level(&opts.Priority))
	flags.Func("security-level", "with --regroup: its security `level`, from 0 to 255", level(&opts.SecurityLevel))
	flags.BoolVar(&opts.NoAffiliation, "no-affiliation", false, "with --regroup: tell the members, but leave it to them to affiliate")
	flags.DurationVar(&opts.For, "regroup-for", 0, "with --regroup: the `time` after which it expires (default: never)")
	flags.StringVar(&opts.Remove, "remove-regroup", "", "remove the regroup with this `ID` or name, as the last step")
}
