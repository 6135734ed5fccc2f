package roster

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
)

const (
	maxShown   = 1000 // faults, and likewise notices
	maxSecrets = 1000
)

type flags struct {
	options
	columnFlags, roleFlags []string
	dir                    string
	format                 *kit.Format
}

// Command is `import`.
func Command() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Turn a spreadsheet of users and groups into manifests",
		Long: `Turn a spreadsheet of users and groups, saved as CSV, into manifests for Git. It needs no cluster.

Columns are found by their headers, in any order: name or call sign, display name, groups, role, priority,
organisation or namespace, MCPTT ID, emergency group, labels, disabled. A row is a user with a list of groups, or
with ticks in columns such as "Group: North", or one membership. The users refer to a Secret that
"kubectl mcptt credentials" fills. FILE may be - for the standard input.

The exit status is 2 if the roster has faults. Then all are listed, and nothing is written.`,
		Example: `  kubectl mcptt import roster.csv -n ems --dir clusters/county/ems
  kubectl mcptt import roster.csv -n ems | kubectl apply -f -
  kubectl mcptt import staff.csv --column 'Badge=username' --column 'Station=label' --role 'Paramedic=FirstResponder'`,
		Args: cobra.ExactArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return []string{"csv", "tsv", "txt"}, cobra.ShellCompDirectiveFilterFileExt
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	set := cmd.Flags()
	set.StringVarP(&f.namespace, "namespace", "n", "", "the `namespace` of rows that name none (default: their organisation's name, or none)")
	set.StringVar(&f.dir, "dir", "", "write a file of users and one of groups for each namespace into this `directory`")
	set.StringArrayVar(&f.columnFlags, "column", nil, "say what a column holds, as `HEADER=MEANING`, such as Badge=username, Station=label or Type=ignore")
	set.StringArrayVar(&f.roleFlags, "role", nil, "say which role a job title has, as `TITLE=ROLE`")
	set.StringVar(&f.encoding, "encoding", "", "the file's `encoding` (default: UTF-8, UTF-16 with its mark, or else windows-1252)")
	set.StringVar(&f.secret, "secret", "radios", "the `name` of the Secret with the passwords")
	set.IntVar(&f.secrets, "secrets", 1, "spread a namespace's passwords over this `number` of Secrets")
	f.format = kit.BindOutput(cmd)
	cmd.MarkFlagsMutuallyExclusive("dir", "output")
	_ = cmd.MarkFlagDirname("dir") // it exists
	return cmd
}

func (f *flags) check() (err error) {
	switch {
	case f.namespace != "" && len(validation.IsDNS1123Label(f.namespace)) > 0:
		return fmt.Errorf("--namespace %s: want up to 63 small letters, digits and -", quoted(f.namespace))
	case len(validation.IsDNS1123Label(f.secret)) > 0:
		return fmt.Errorf("--secret %s: want up to 63 small letters, digits and -", quoted(f.secret))
	case f.secrets < 1 || f.secrets > maxSecrets:
		return fmt.Errorf("--secrets %d: want 1 to %d", f.secrets, maxSecrets)
	}
	if f.columns, err = parseColumns(f.columnFlags); err == nil {
		f.roles, err = parseRoles(f.roleFlags)
	}
	return err
}

func (f *flags) run(cmd *cobra.Command, path string) error {
	if err := f.check(); err != nil {
		return err
	}
	data, err := readFile(cmd, path)
	if err != nil {
		return err
	}
	var say remarks
	r, err := read(data, f.options, &say)
	if err != nil {
		return kit.No.With(fmt.Errorf("%s: %w", path, err))
	}
	stderr := cmd.ErrOrStderr()
	tell(stderr, kit.Yellow, "note", path, say.notices)
	if tell(stderr, kit.Red, "fault", path, say.faults); len(say.faults) > 0 {
		return kit.No.With(fmt.Errorf("%s has %s, so nothing was written", path, count(len(say.faults), "fault")))
	}
	if err := f.write(cmd, r.manifests(f.options)); err != nil {
		return err
	}
	where := strings.Join(slices.Sorted(maps.Keys(r.namespaces)), ", ")
	if where != "" {
		where = " in " + where
	}
	fmt.Fprintf(stderr, "%s and %s%s. Once they are applied, `kubectl mcptt credentials` makes their passwords.\n",
		count(len(r.users), "user"), count(len(r.groups), "group"), where)
	return nil
}

func readFile(cmd *cobra.Command, path string) ([]byte, error) {
	in := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		in = file
	}
	data, err := io.ReadAll(io.LimitReader(in, maxBytes+1))
	if len(data) > maxBytes {
		return nil, fmt.Errorf("%s has over %d MiB: split it by organisation", path, maxBytes>>20)
	}
	return data, err
}

func tell(out io.Writer, style kit.Style, word, path string, list []remark) {
	word = kit.PainterFor(out).Paint(style, word+":")
	for _, r := range byRow(list)[:min(len(list), maxShown)] {
		fmt.Fprintln(out, word, kit.Printable(path+": "+r.String()))
	}
	if len(list) > maxShown {
		fmt.Fprintln(out, word, "and", len(list)-maxShown, "more")
	}
}

// list is the manifests as one object, which JSON needs.
type list struct {
	metav1.TypeMeta `json:",inline"`
	Items           []client.Object `json:"items"`
}

func (f *flags) write(cmd *cobra.Command, m manifests) error {
	objects, progress := m.objects(), kit.NewProgress(cmd)
	step := func(done int) { progress.Step("manifests", done, len(objects)) }
	if *f.format == kit.JSON {
		return kit.Print(cmd.OutOrStdout(), kit.JSON, list{metav1.TypeMeta{APIVersion: "v1", Kind: "List"}, objects}, nil)
	}
	if f.dir == "" {
		stream, err := render(objects, step)
		if progress.Done(); err == nil {
			_, err = cmd.OutOrStdout().Write(stream)
		}
		return err
	}
	files, err := m.files(step)
	if progress.Done(); err != nil {
		return err
	}
	lines, err := save(f.dir, files)
	for _, line := range lines {
		fmt.Fprintln(cmd.OutOrStdout(), kit.Printable(line))
	}
	return err
}
