// Package manifest reads resources from files as an API server would take them, with no cluster, and remembers where
// each field was written.
package manifest

import (
	"cmp"
	"context"
	"io"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// Stdin is the path that stands for the standard input.
const Stdin = "-"

// Options say how to read.
type Options struct {
	// Namespace is for the resources that get none from their file or a kustomization.
	Namespace string
	// Exclude has patterns as in .gitignore, relative to each directory that is given.
	Exclude []string
	Stdin   io.Reader
	// Memo, if set, spares this reading the checks that another has made.
	Memo *Memo
	// Progress, if set, is called from any goroutine.
	Progress func(done, total int)
}

// Resource is one of ours, or a Secret.
type Resource struct {
	Kind string
	Key  directory.Key
	// Object is one of our kinds, with its defaults. It is nil for a Secret.
	Object metav1.Object
	// Partial says that the API server would refuse it, and that Object lacks the fields at fault.
	Partial bool
	// Keys are a Secret's, with false for those that are empty.
	Keys map[string]bool

	source source
}

func (r *Resource) String() string { return r.Kind + " " + string(r.Key) }

// Locate finds a field, such as spec.members[1].user, or else the nearest that encloses it.
func (r *Resource) Locate(field string) Position { return r.source.locate(field) }

// Finding is one about a field of the resource.
func (r *Resource) Finding(severity Severity, reason, field, message string) Finding {
	return Finding{Position: r.Locate(field), Severity: severity, Reason: reason, Resource: r.String(), Field: field, Message: message}
}

// Set is all that was read.
type Set struct {
	// Resources are ours, in the order of their files. Of two with one name it has the first.
	Resources []*Resource
	Secrets   map[directory.Key]*Resource
	Findings  []Finding
	// Files counts those that were read, and Foreign the documents in them that are neither ours nor Secrets.
	Files, Foreign int
	// Incomplete says that something which may hold resources of ours could not be read.
	Incomplete bool
}

// harvest is what one document yields.
type harvest struct {
	resources  []*Resource
	findings   []Finding
	foreign    int
	incomplete bool
}

func (h *harvest) note(f ...Finding) { h.findings = append(h.findings, f...) }

func (h *harvest) giveUp(f Finding) {
	h.note(f)
	h.incomplete = true
}

// Load reads files, directories with all below them, and Stdin. It fails only if one of the paths cannot be opened.
func Load(ctx context.Context, paths []string, options Options) (*Set, error) {
	found, err := walk(paths, options.Exclude)
	if err != nil {
		return nil, err
	}
	options.Memo = cmp.Or(options.Memo, &Memo{})
	plan := planUses(found)
	set, general := &Set{Secrets: map[directory.Key]*Resource{}}, &plan.harvest
	general.note(found.findings...)
	var documents []document
	read := map[string]bool{}
	for _, use := range plan.uses {
		text, fault := readText(use.path, options.Stdin)
		if fault != nil {
			general.giveUp(*fault)
			continue
		}
		read[use.real] = true
		documents = append(documents, split(use, text)...)
	}
	set.Files = len(read)

	harvests := make([]harvest, len(documents))
	var next, done atomic.Int64
	var workers errgroup.Group
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() error {
			for i := int(next.Add(1)) - 1; i < len(documents) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				harvests[i] = documents[i].read(ctx, options)
				if options.Progress != nil {
					options.Progress(int(done.Add(1)), len(documents))
				}
			}
			return ctx.Err()
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	set.gather(documents, harvests)
	set.Findings, set.Incomplete = Sorted(append(set.Findings, general.findings...)), set.Incomplete || general.incomplete
	return set, nil
}

func (s *Set) gather(documents []document, harvests []harvest) {
	first := map[string]*Resource{}
	for i, h := range harvests {
		s.Findings, s.Foreign, s.Incomplete = append(s.Findings, h.findings...), s.Foreign+h.foreign, s.Incomplete || h.incomplete
		use := documents[i].use
		if slices.ContainsFunc(h.resources, func(r *Resource) bool { return r.Object != nil }) {
			s.Findings = append(s.Findings, use.caveats...)
		}
		if use.unlisted {
			continue
		}
		for _, r := range h.resources {
			switch other := first[r.String()]; {
			case r.Object == nil:
				s.Secrets[r.Key] = r
			case other == nil:
				first[r.String()], s.Resources = r, append(s.Resources, r)
			default:
				s.Findings = append(s.Findings, r.Finding(Error, ReasonDuplicateResource, "metadata.name",
					"it is also defined at "+other.Locate("metadata.name").String()+", and only one of the two would hold"))
			}
		}
	}
}
