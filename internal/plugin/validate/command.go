// Package validate is `kubectl mcptt validate`: checking manifests with no cluster.
package validate

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/rights"
)

type options struct {
	read            manifest.Options
	against         []string
	elsewhere       []string
	systemNamespace string
	strict          bool
}

// Command is `validate`.
func Command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "validate DIR... [--against OLD_DIR]",
		Short: "Check manifests with no cluster, and list whom a change would cost a group or a button",
		Long: `Check manifests as the API server and the operator would, with no cluster: schema, CEL rules, references,
duplicate resources and IDs, emergency buttons that lead nowhere, and groups whose emergencies nobody could cancel.

Each argument is a directory, which is read with all below it, a file, or - for the standard input. Together they are
taken for one cluster. Of a kustomization.yaml, resources and namespace are followed, and no patch or other transformer.
Secrets may be absent or encrypted.

The exit status is 0 if all is well, 2 for errors, and 1 if the check could not be made. With --strict, warnings and
what --against lists are 2 as well.`,
		Example: `  kubectl mcptt validate clusters/prod
  kubectl mcptt validate . --against ../main --strict -o github
  kubectl kustomize overlays/prod | kubectl mcptt validate -`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name a directory, a file, or - for the standard input: kubectl mcptt validate DIR")
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&o.against, "against", nil, "list who would lose what, compared with this older `directory` or file; may be repeated")
	flags.StringVarP(&o.read.Namespace, "namespace", "n", "default", "the `namespace` of resources that have none")
	flags.StringArrayVar(&o.read.Exclude, "exclude", nil, "leave out what this `pattern` matches, as in .gitignore; may be repeated")
	flags.StringSliceVar(&o.elsewhere, "elsewhere", nil, "`namespaces` that are kept in another repository, so that references into them are not checked")
	flags.StringVar(&o.systemNamespace, "system-namespace", "mcptt-system", "the operator's `namespace`")
	flags.BoolVar(&o.strict, "strict", false, "fail on warnings and losses too")
	format := kit.BindOutput(cmd, string(gitHub))
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		r, err := o.run(cmd, paths)
		if err != nil {
			return err
		}
		out := cmd.OutOrStdout()
		err = kit.Print(out, *format, r, func() {
			if *format == gitHub {
				r.annotate(out)
			}
			r.print(out, *format != gitHub)
		})
		if err == nil && !r.Valid {
			return kit.No.With(fmt.Errorf("validation failed: %s", r.tally()))
		}
		return err
	}
	return cmd
}

func (o options) run(cmd *cobra.Command, paths []string) (*report, error) {
	if slices.Contains(paths, manifest.Stdin) && slices.Contains(o.against, manifest.Stdin) {
		return nil, errors.New("only one side can be the standard input: put the other in a file")
	}
	progress, now := kit.NewProgress(cmd), time.Now()
	defer progress.Done()
	o.read.Memo = &manifest.Memo{}
	load := func(what string, paths []string, before *rights.Files) (*rights.Files, error) {
		read := o.read
		read.Stdin, read.Progress = cmd.InOrStdin(), func(done, total int) { progress.Step(what, done, total) }
		set, err := manifest.Load(cmd.Context(), paths, read)
		if err != nil {
			return nil, err
		}
		progress.Step("compiling resources", len(set.Resources), 0)
		return rights.FromFiles(set, before, o.systemNamespace, now), nil
	}
	var before *rights.Files
	if len(o.against) > 0 {
		var err error
		if before, err = load("reading the old documents", o.against, nil); err != nil {
			return nil, fmt.Errorf("--against: %w", err)
		}
	}
	files, err := load("checking documents", paths, before)
	if err != nil {
		return nil, err
	}
	r := newReport(files, paths[0], o.elsewhere)
	if before != nil {
		r.compare(before, files, func(done, total int) { progress.Step("comparing groups", done, total) })
	}
	r.Valid = r.Errors == 0 && (!o.strict || r.Warnings+len(r.Losses) == 0)
	return r, nil
}
