package rights

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
)

// Files is a World that was read from manifests.
type Files struct {
	*World
	Set *manifest.Set
	// Written has each of the set's resources.
	Written map[compile.Ref]*manifest.Resource
}

// RefOf names a resource for the compiler.
func RefOf(r *manifest.Resource) compile.Ref {
	return compile.Ref{Kind: compile.Kind(r.Kind), Key: r.Key}
}

// FromFiles takes the resources to have been created in the order of their files, after those that before, which may
// be nil, has too.
func FromFiles(set *manifest.Set, before *Files, systemNamespace string, now time.Time) *Files {
	f := &Files{Set: set, Written: map[compile.Ref]*manifest.Resource{}}
	in := Input{Resources: map[compile.Ref]metav1.Object{}, Secrets: map[directory.Key]map[string][]byte{}, SystemNamespace: systemNamespace, Now: now}
	var earlier map[compile.Ref]metav1.Object
	if before != nil {
		earlier = before.Resources
	}
	for i, r := range set.Resources {
		ref, created := RefOf(r), metav1.Unix(int64(1+len(earlier)+i), 0)
		if old := earlier[ref]; old != nil {
			created = old.GetCreationTimestamp()
		}
		r.Object.SetCreationTimestamp(created)
		in.Resources[ref], f.Written[ref] = r.Object, r
	}
	for key, secret := range set.Secrets {
		in.Secrets[key] = map[string][]byte{}
		for name, filled := range secret.Keys {
			if filled {
				in.Secrets[key][name] = []byte("unknown")
			}
		}
	}
	f.World = Compile(in)
	return f
}

// Locate finds a source in the files. It is zero if they do not have it.
func (f *Files) Locate(s Source) manifest.Position {
	if r := f.Written[s.Ref()]; r != nil {
		return r.Locate(s.Field)
	}
	return manifest.Position{}
}
