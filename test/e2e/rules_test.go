package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

func TestTableOfRulesNamesTestsThatExist(t *testing.T) {
	const root = "../.."
	read := func(path string) string {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	exists := map[string]bool{}
	for _, dir := range []string{"test/e2e", "test/interop", "internal/emergency", "dataplane/internal/floor", "dataplane/internal/call"} {
		scripts, _ := filepath.Glob(filepath.Join(root, dir, "testdata", "*.txt"))
		for _, path := range scripts {
			exists[filepath.Base(path)] = true
		}
		sources, _ := filepath.Glob(filepath.Join(root, dir, "*_test.go"))
		for _, path := range sources {
			for _, m := range regexp.MustCompile(`(?m)^func (Test\w+)`).FindAllStringSubmatch(read(path), -1) {
				exists[m[1]] = true
			}
		}
	}
	for _, m := range regexp.MustCompile("`(Test\\w+|\\w+\\.txt)`").FindAllStringSubmatch(read(root+"/docs/rules.md"), -1) {
		if !exists[m[1]] {
			t.Errorf("docs/rules.md names %s, which does not exist", m[1])
		}
	}
}
