package roster

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/moby/sys/atomicwriter"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"
)

// stamp begins each file. The checksum after it tells a file that was edited from one that may be replaced.
const stamp = "# Written by `kubectl mcptt import`: edit the roster, not this file. Checksum: "

func (m manifests) objects() (all []client.Object) {
	for _, u := range m.users {
		all = append(all, u)
	}
	for _, g := range m.groups {
		all = append(all, g)
	}
	return all
}

// render gives a YAML stream. It tells step how many of the objects are done.
func render(objects []client.Object, step func(done int)) ([]byte, error) {
	var out bytes.Buffer
	for i, object := range objects {
		document, err := yaml.Marshal(object)
		if err != nil {
			return nil, fmt.Errorf("writing %s: %w", object.GetName(), err)
		}
		out.WriteString("---\n")
		out.Write(document)
		step(i + 1)
	}
	return out.Bytes(), nil
}

func stamped(body []byte) []byte {
	sum := sha256.Sum256(body)
	return fmt.Appendf(nil, "%s%x\n%s", stamp, sum[:8], body)
}

func fileName(namespace, what string) string {
	return strings.TrimPrefix(namespace+"-"+what+".yaml", "-")
}

// files gives each file's content, and nil for one that must not be there.
func (m manifests) files(step func(done int)) (map[string][]byte, error) {
	objects := map[string][]client.Object{}
	files := map[string][]byte{}
	for _, u := range m.users {
		name := fileName(u.Namespace, "users")
		objects[name], files[fileName(u.Namespace, "groups")] = append(objects[name], u), nil
	}
	for _, g := range m.groups {
		name := fileName(g.Namespace, "groups")
		objects[name] = append(objects[name], g)
	}
	before := 0
	for name, list := range objects {
		body, err := render(list, func(done int) { step(before + done) })
		if err != nil {
			return nil, err
		}
		files[name], before = stamped(body), before+len(list)
	}
	return files, nil
}

var errForeign = errors.New("was not written by import: move it away, or give another --dir")

// readOwn gives nil for a file that is not there, and an error for one that import must leave alone.
func readOwn(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")) // as Git checks it out on Windows
	switch _, body, _ := bytes.Cut(data, []byte("\n")); {
	case !bytes.HasPrefix(data, []byte(stamp)):
		return nil, fmt.Errorf("%s %w", path, errForeign)
	case !bytes.Equal(data, stamped(body)):
		return nil, fmt.Errorf("%s was edited after import wrote it: put the change in the roster or in a Kustomize patch, and delete the file", path)
	}
	return data, nil
}

// save writes nothing unless it may replace every file. It gives a line for each.
func save(dir string, files map[string][]byte) (lines []string, err error) {
	names, old := slices.Sorted(maps.Keys(files)), map[string][]byte{}
	for _, name := range names {
		var refusal error
		if old[name], refusal = readOwn(filepath.Join(dir, name)); files[name] != nil || !errors.Is(refusal, errForeign) {
			err = errors.Join(err, refusal, checkMoved(filepath.Join(dir, name), old[name], files[name]))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("nothing was written: %w", err)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	for _, name := range names {
		path, did := filepath.Join(dir, name), "unchanged"
		switch content := files[name]; {
		case content == nil && old[name] == nil:
			continue
		case content == nil:
			did, err = "removed", os.Remove(path)
		case !bytes.Equal(content, old[name]):
			did, err = "written"+dropped(old[name], content), atomicwriter.WriteFile(path, content, 0o644)
		}
		if err != nil {
			return lines, err
		}
		lines = append(lines, path+": "+did)
	}
	return append(lines, leftovers(dir, files)...), nil
}

var passwordRef = regexp.MustCompile(`\n  passwordSecretRef:\n    key: (.+)\n    name: (.+)`)

// checkMoved refuses to point users away from the Secret that has their passwords, as a forgotten flag would.
func checkMoved(path string, old, now []byte) error {
	was := map[string]string{}
	for _, m := range passwordRef.FindAllStringSubmatch(string(old), -1) {
		was[m[1]] = m[2]
	}
	for _, m := range passwordRef.FindAllStringSubmatch(string(now), -1) {
		if user, secret := m[1], m[2]; was[user] != "" && was[user] != secret {
			return fmt.Errorf("%s has the password of %s in the Secret %s, and now it would be %s: give --secret and --secrets as before, or move the keys and delete the file",
				path, user, was[user], secret)
		}
	}
	return nil
}

// dropped names the resources that a sync will prune.
func dropped(old, now []byte) string {
	const shown = 10
	names := func(file []byte) map[string]bool {
		found := map[string]bool{}
		for line := range bytes.Lines(file) {
			if name, ok := bytes.CutPrefix(line, []byte("  name: ")); ok {
				found[strings.Trim(string(name), "\"\n")] = true
			}
		}
		return found
	}
	kept := names(now)
	gone := slices.DeleteFunc(slices.Sorted(maps.Keys(names(old))), func(name string) bool { return kept[name] })
	if len(gone) > shown {
		gone = append(gone[:shown], fmt.Sprintf("%d more", len(gone)-shown))
	}
	if len(gone) == 0 {
		return ""
	}
	return ", now without " + strings.Join(gone, ", ")
}

// leftovers are not removed, since they may be another roster's.
func leftovers(dir string, files map[string][]byte) (lines []string) {
	entries, _ := os.ReadDir(dir) // it has just been written to
	for _, entry := range entries {
		if _, current := files[entry.Name()]; !current && strings.HasSuffix(entry.Name(), ".yaml") {
			if data, _ := readOwn(filepath.Join(dir, entry.Name())); data != nil {
				lines = append(lines, filepath.Join(dir, entry.Name())+": left as it is, though nobody in this roster belongs there")
			}
		}
	}
	return lines
}
