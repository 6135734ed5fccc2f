package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
	"github.com/mcptt-operator/mcptt-operator/test/system"
)

// calls are a block's commands. `kubectl mcptt` and bin/mcptt are mcptt, and what the shell would expand is "1".
func (b block) calls() (calls [][]string, err error) {
	file, err := syntax.NewParser().Parse(strings.NewReader(b.script()), "")
	if err != nil {
		return nil, err
	}
	syntax.Walk(file, func(node syntax.Node) bool {
		if call, ok := node.(*syntax.CallExpr); ok && len(call.Args) > 0 {
			var words []string
			for _, word := range call.Args {
				words = append(words, literal(word.Parts))
			}
			words[0] = strings.TrimPrefix(filepath.Base(words[0]), "kubectl-")
			if len(words) > 1 && words[0] == "kubectl" && words[1] == "mcptt" {
				words = words[1:]
			}
			calls = append(calls, words)
		}
		return true
	})
	return calls, nil
}

func literal(parts []syntax.WordPart) (text string) {
	for _, part := range parts {
		switch part := part.(type) {
		case *syntax.Lit:
			text += part.Value
		case *syntax.SglQuoted:
			text += part.Value
		case *syntax.DblQuoted:
			text += literal(part.Parts)
		default:
			text += "1"
		}
	}
	return text
}

func TestCommandsAndFlagsExist(t *testing.T) {
	t.Parallel()
	makefile, err := os.ReadFile(filepath.Join(testkit.Root(), "Makefile"))
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			calls, err := b.calls()
			if err != nil {
				t.Errorf("%s:%d: %v", p.path, b.line, err)
			}
			for _, call := range calls {
				switch call[0] {
				case "mcptt": // it reads its flags before it gives help
					if out, err := exec.CommandContext(t.Context(), system.Binary(), append(call[1:], "--help")...).CombinedOutput(); err != nil {
						t.Errorf("%s:%d: %s: %s", p.path, b.line, call, out)
					}
				case "make":
					for _, target := range call[1:] {
						if !strings.Contains(target, "=") && !strings.Contains(string(makefile), "\n"+target+":") {
							t.Errorf("%s:%d: the Makefile has no target %s", p.path, b.line, target)
						}
					}
				}
			}
		}
	}
}
