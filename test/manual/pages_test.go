// Package manual holds the README and docs/ to the product: their links lead somewhere, their commands and flags exist,
// their YAML passes the API server, and their sh blocks run.
//
// A page's sh blocks run in order, in one shell, on a system that has config/samples. Left out are those that call a
// program in needsMore, and those after a line `<!-- not run: why -->`. A console block is only checked.
package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

type page struct {
	path   string // from the repository's top
	prose  string
	blocks []block
}

type block struct {
	language, text string
	line           int
	notRun         bool
}

var fence = regexp.MustCompile("(?ms)^( *<!-- not run: .+? -->\n)?( *)```(\\w*)\n(.*?)^ *```$")

func pages(t *testing.T) (all []page) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Root(), "docs", "*.md"))
	for _, path := range append(paths, filepath.Join(testkit.Root(), "README.md")) {
		all = append(all, readPage(t, path))
	}
	return all
}

func readPage(t *testing.T, path string) page {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	text := string(data)
	p := page{prose: fence.ReplaceAllString(text, "")}
	p.path, _ = filepath.Rel(testkit.Root(), path)
	for _, at := range fence.FindAllStringSubmatchIndex(text, -1) {
		indent := regexp.MustCompile("(?m)^" + text[at[4]:at[5]])
		p.blocks = append(p.blocks, block{
			language: text[at[6]:at[7]], text: indent.ReplaceAllString(text[at[8]:at[9]], ""),
			line: 1 + strings.Count(text[:at[6]], "\n"), notRun: at[2] >= 0,
		})
	}
	return p
}

// script is what a reader would type of a block.
func (b block) script() string {
	switch b.language {
	case "sh":
		return b.text
	case "console":
		typed := regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*\n)`).FindAllStringSubmatch(b.text, -1)
		var script strings.Builder
		for _, line := range typed {
			script.WriteString(line[1])
		}
		return script.String()
	}
	return ""
}
