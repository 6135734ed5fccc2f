package manifest

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	kustomizationNames = []string{"kustomization.yaml", "kustomization.yml", "Kustomization"}
	// unapplied are the fields of a kustomization that can change or add resources of ours.
	unapplied = []string{
		"patches", "patchesStrategicMerge", "patchesJson6902", "namePrefix", "nameSuffix", "labels", "commonLabels",
		"replacements", "vars", "transformers", "generators", "helmCharts",
	}
)

func isKustomization(path string) bool {
	return slices.Contains(kustomizationNames, filepath.Base(path))
}

// use is one reading of a file. A base that two overlays put in two namespaces is read twice.
type use struct {
	file
	// namespace, if a kustomization sets one, replaces the resources' own.
	namespace string
	// unlisted says that it lies in a kustomization's directory, but that none takes it in.
	unlisted bool
	// caveats are to be told if it holds resources of ours.
	caveats []Finding
}

// kustomization is what is applied of one: its namespace, and which files it takes in.
type kustomization struct {
	file
	namespace string
	resources []file
	children  []*kustomization
	caveats   []Finding
}

// plan is which files to read, and how.
type plan struct {
	uses []*use
	harvest

	byDir    map[string]*kustomization
	included map[*kustomization]bool
	visited  map[visit]bool
	// claimed are the files that a kustomization lists, as a resource or as a patch.
	claimed map[string]bool
	roots   map[string]bool
}

// visit is a file or a kustomization in a namespace.
type visit struct{ real, namespace string }

func planUses(found *tree) *plan {
	p := &plan{byDir: map[string]*kustomization{}, included: map[*kustomization]bool{}, visited: map[visit]bool{}, claimed: map[string]bool{}, roots: found.roots}
	var all []*kustomization
	for _, f := range found.files {
		if isKustomization(f.path) {
			all = append(all, p.parse(f, nil))
		}
	}
	var dropped []*kustomization
	for _, k := range all {
		switch {
		case p.included[k]:
		case p.enclosing(k) == nil:
			p.visit(k, use{})
		default:
			dropped = append(dropped, k)
		}
	}
	for _, k := range dropped { // last, so that what they share with the others counts
		dir := filepath.Dir(k.path)
		p.visit(k, use{unlisted: true, caveats: []Finding{finding(Position{k.path, 1, 1}, Warning, ReasonNotListed,
			"%s does not list this directory under resources, so what it defines would not be applied, and does not count here; "+
				"if it is synced by itself, name %s as an argument too", p.enclosing(k).path, dir)}})
	}
	for _, f := range found.files {
		if !isKustomization(f.path) && !p.claimed[f.real] {
			p.uses = append(p.uses, p.loose(f))
		}
	}
	return p
}

// visit has the outermost namespace win, as kustomize does.
func (p *plan) visit(k *kustomization, how use) {
	how.namespace, how.caveats = cmp.Or(how.namespace, k.namespace), slices.Concat(how.caveats, k.caveats)
	first := func(f file) bool {
		seen := p.visited[visit{f.real, how.namespace}]
		p.visited[visit{f.real, how.namespace}] = true
		return !seen
	}
	for _, f := range k.resources {
		if first(f) {
			how.file = f
			p.uses = append(p.uses, new(how))
		}
	}
	for _, child := range k.children {
		if first(child.file) {
			p.visit(child, how)
		}
	}
}

// above is the nearest kustomization that a path lies below, within the directory that was asked for. It may be nil.
func (p *plan) above(path string) *kustomization {
	for dir := filepath.Dir(path); dir != path && !p.roots[path]; dir, path = filepath.Dir(dir), dir {
		if k := p.byDir[dir]; k != nil {
			return k
		}
	}
	return nil
}

// enclosing is the kustomization that would have to list another, if any.
func (p *plan) enclosing(k *kustomization) *kustomization {
	if k.named {
		return nil
	}
	return p.above(fileAt(filepath.Dir(k.path)).real)
}

// loose is the use of a file that no kustomization lists.
func (p *plan) loose(f file) *use {
	k := p.above(f.real)
	if k == nil || f.named {
		return &use{file: f}
	}
	return &use{file: f, namespace: k.namespace, unlisted: true, caveats: []Finding{finding(Position{f.path, 1, 1}, Warning, ReasonNotListed,
		"%s does not list this file under resources, so what it defines would not be applied, and does not count here", k.path)}}
}

// parse reads a kustomization once, with all that it takes in. Above are those that are taking it in.
func (p *plan) parse(f file, above []*kustomization) *kustomization {
	dir := fileAt(filepath.Dir(f.path)).real
	if k := p.byDir[dir]; k != nil {
		return k
	}
	k := &kustomization{file: f}
	p.byDir[dir] = k
	text, fault := readText(f.path, nil)
	if fault != nil {
		p.giveUp(*fault)
		return k
	}
	var parsed yaml.Node
	if err := yaml.Unmarshal(text, &parsed); err != nil {
		p.giveUp(syntaxFault(f.path, text, 0, err))
		return k
	}
	if len(parsed.Content) == 0 {
		return k
	}
	s := source{file: f.path, root: parsed.Content[0]}
	k.namespace = scalar(s.root, "namespace")
	for _, field := range []string{"resources", "bases", "components"} {
		for _, entry := range items(s.root, field) {
			p.take(k, entry.Value, s.position(entry), append(slices.Clip(above), k))
		}
	}
	for _, field := range unapplied {
		if key, value := child(s.root, field); key != nil && (value.Value != "" || len(value.Content) > 0) {
			k.caveats = append(k.caveats, k.notApplied(s.position(key), field))
		}
		for _, entry := range items(s.root, field) { // a patch looks like a resource, and is none
			p.claimed[k.resolve(cmp.Or(scalar(entry, "path"), entry.Value)).real] = true
		}
	}
	return k
}

func (k *kustomization) resolve(entry string) file {
	return fileAt(filepath.Join(filepath.Dir(k.path), filepath.FromSlash(entry)))
}

func (k *kustomization) notApplied(at Position, what string) Finding {
	return finding(at, Warning, ReasonNotChecked,
		"%s is not applied here; to check the result: kubectl kustomize %s | kubectl mcptt validate -", what, filepath.Dir(k.path))
}

func (p *plan) take(k *kustomization, entry string, at Position, above []*kustomization) {
	f := k.resolve(entry)
	info, err := os.Stat(f.path)
	switch {
	case err != nil && isRemote(entry):
		k.caveats = append(k.caveats, k.notApplied(at, "the remote "+entry))
	case err != nil:
		p.giveUp(finding(at, Error, ReasonKustomization, "%s: %v", entry, cause(err)))
	case info.Mode().IsRegular():
		p.claimed[f.real], k.resources = true, append(k.resources, f)
	default:
		if err := p.takeDirectory(k, f.path, above); err != nil {
			p.giveUp(finding(at, Error, ReasonKustomization, "%v", err))
		}
	}
}

func (p *plan) takeDirectory(k *kustomization, dir string, above []*kustomization) error {
	for _, name := range kustomizationNames {
		path := filepath.Join(dir, name)
		if _, err := os.Stat(path); err != nil {
			continue
		}
		inner := p.parse(fileAt(path), above)
		if slices.Contains(above, inner) {
			return fmt.Errorf("%s takes this kustomization in, which makes a cycle", path)
		}
		p.included[inner], k.children = true, append(k.children, inner)
		return nil
	}
	return fmt.Errorf("the directory %s has no kustomization.yaml", dir)
}

func isRemote(entry string) bool {
	return strings.Contains(entry, "://") || strings.HasPrefix(entry, "git@") || strings.HasPrefix(entry, "github.com/")
}
