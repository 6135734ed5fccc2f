package manifest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	ignore "github.com/sabhiram/go-gitignore"
)

// ignoreFile is Flux's list of what to leave out of a repository.
const ignoreFile = ".sourceignore"

type file struct {
	path string // as the user would write it
	real string // the same for every way to the file
	// named says that it was asked for, and inChart that it is part of a Helm chart.
	named, inChart bool
}

func fileAt(path string) file {
	f := file{path: path, real: path}
	if absolute, err := filepath.Abs(path); err == nil {
		f.real = absolute
	}
	if resolved, err := filepath.EvalSymlinks(f.real); err == nil { // a pipe has no name
		f.real = resolved
	}
	return f
}

// tree is what a walk finds.
type tree struct {
	files    []file
	findings []Finding

	// roots are the directories that were asked for.
	roots map[string]bool
	seen  map[string]bool
	// links wait until the end, so that a file which can be reached in two ways goes by its own name.
	links []func()
}

// scope is what the directories above have to say.
type scope struct {
	rules   []ignoreRules
	inChart bool
}

type ignoreRules struct {
	base     string
	patterns *ignore.GitIgnore
}

func (s scope) ignores(path string, isDir bool) bool {
	return slices.ContainsFunc(s.rules, func(r ignoreRules) bool {
		below, err := filepath.Rel(r.base, path)
		if isDir {
			below += "/"
		}
		return err == nil && r.patterns.MatchesPath(below)
	})
}

func walk(paths, exclude []string) (*tree, error) {
	t := &tree{roots: map[string]bool{}, seen: map[string]bool{}}
	for _, path := range paths {
		if path == Stdin {
			t.add(file{path: Stdin, real: Stdin, named: true})
			continue
		}
		switch info, err := os.Stat(path); {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", path, cause(err))
		case info.IsDir():
			t.roots[fileAt(path).real] = true
			t.enter(path, scope{rules: []ignoreRules{{path, ignore.CompileIgnoreLines(exclude...)}}})
		default:
			f := fileAt(path)
			f.named = true
			t.add(f)
		}
	}
	for ; len(t.links) > 0; t.links = t.links[1:] {
		t.links[0]()
	}
	return t, nil
}

// cause leaves out the system call and the path.
func cause(err error) error {
	if about, ok := errors.AsType[*fs.PathError](err); ok {
		return about.Err
	}
	return err
}

func (t *tree) add(f file) {
	if !t.seen[f.real] {
		t.seen[f.real], t.files = true, append(t.files, f)
	}
}

func (t *tree) enter(path string, within scope) {
	dir := fileAt(path)
	if t.seen[dir.real] {
		return
	}
	t.seen[dir.real] = true
	entries, err := os.ReadDir(path)
	if err != nil {
		t.findings = append(t.findings, finding(Position{File: path}, Error, ReasonUnreadable, "the directory cannot be read: %v", cause(err)))
	}
	if patterns, err := ignore.CompileIgnoreFile(filepath.Join(path, ignoreFile)); err == nil {
		within.rules = append(slices.Clip(within.rules), ignoreRules{path, patterns})
	}
	within.inChart = within.inChart || slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "Chart.yaml" })
	for _, entry := range entries {
		switch child := filepath.Join(path, entry.Name()); {
		case strings.HasPrefix(entry.Name(), "."), within.ignores(child, entry.IsDir()):
		case entry.Type()&fs.ModeSymlink != 0:
			t.links = append(t.links, func() { t.follow(child, within) })
		case entry.IsDir():
			t.enter(child, within)
		case entry.Type().IsRegular() && mayBeManifest(child):
			t.add(file{path: child, real: filepath.Join(dir.real, entry.Name()), inChart: within.inChart})
		}
	}
}

func (t *tree) follow(link string, within scope) {
	switch info, err := os.Stat(link); {
	case err != nil && mayBeManifest(link):
		t.findings = append(t.findings, finding(Position{File: link}, Warning, ReasonUnreadable, "the link leads nowhere: %v", cause(err)))
	case err != nil:
	case info.IsDir() && !within.ignores(link, true):
		t.enter(link, within)
	case info.Mode().IsRegular() && mayBeManifest(link):
		f := fileAt(link)
		f.inChart = within.inChart
		t.add(f)
	}
}

func mayBeManifest(path string) bool {
	return slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(path))) || isKustomization(path)
}
