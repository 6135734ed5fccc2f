package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

var (
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	code        = regexp.MustCompile("`[^`\n]*`")
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func (p page) anchors() (anchors []string) {
	for _, title := range heading.FindAllStringSubmatch(p.prose, -1) {
		anchors = append(anchors, strings.ReplaceAll(strings.ToLower(notInAnchor.ReplaceAllString(title[1], "")), " ", "-"))
	}
	return anchors
}

func TestLinksLeadSomewhere(t *testing.T) {
	inContents := map[string]bool{"README.md": true}
	for _, p := range pages(t) {
		for _, found := range link.FindAllStringSubmatch(code.ReplaceAllString(p.prose, "code"), -1) {
			if strings.Contains(found[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(found[1], "#")
			target := p.path
			if file != "" {
				target = filepath.Join(filepath.Dir(p.path), file)
			}
			inContents[target] = inContents[target] || p.path == "README.md"
			path := filepath.Join(testkit.Root(), target)
			if _, err := os.Stat(path); err != nil {
				t.Errorf("%s: %s does not exist", p.path, found[1])
			} else if anchor != "" && !slices.Contains(readPage(t, path).anchors(), anchor) {
				t.Errorf("%s: %s has no heading #%s", p.path, target, anchor)
			}
		}
	}
	for _, p := range pages(t) {
		if !inContents[p.path] {
			t.Errorf("the README does not link %s", p.path)
		}
	}
}
