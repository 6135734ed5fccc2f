package kit

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"sigs.k8s.io/yaml"
)

// Format is the value of -o.
type Format string

// The formats that every command has.
const (
	Text Format = ""
	JSON Format = "json"
	YAML Format = "yaml"
)

type formatFlag struct {
	chosen  *Format
	offered []string
}

func (f formatFlag) String() string { return string(*f.chosen) }
func (f formatFlag) Type() string   { return "format" }

func (f formatFlag) Set(value string) error {
	switch {
	case value == "table" || value == "text":
		*f.chosen = Text
	case slices.Contains(f.offered, value):
		*f.chosen = Format(value)
	default:
		return fmt.Errorf("want one of %s", strings.Join(f.offered, ", "))
	}
	return nil
}

// BindOutput gives a command -o, with json, yaml and these further formats.
func BindOutput(cmd *cobra.Command, more ...string) *Format {
	flag := formatFlag{new(Format), append([]string{string(JSON), string(YAML)}, more...)}
	cmd.Flags().VarP(flag, "output", "o", "print for a program: "+strings.Join(flag.offered, ", "))
	_ = cmd.RegisterFlagCompletionFunc("output", cobra.FixedCompletions(flag.offered, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return flag.chosen
}

// Print writes a command's result as JSON or YAML, or else has text write it.
func Print[T any](out io.Writer, format Format, result T, text func()) error {
	switch format {
	case JSON:
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(result)
	case YAML:
		data, err := yaml.Marshal(result)
		if err == nil {
			_, err = out.Write(data)
		}
		return err
	default:
		text()
		return nil
	}
}

// Cell keeps a spreadsheet from running a user's text as a formula.
func Cell(text string) string {
	if text != "" && strings.ContainsRune("=+-@\t\r", rune(text[0])) {
		return "'" + text
	}
	return text
}
