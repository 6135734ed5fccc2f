package why

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/compile"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/manifest"
)

func isID(arg string) bool { return strings.Contains(arg, ":") }

// find reads an argument: a name, namespace/name or an ID.
func (k *knowledge) find(kind compile.Kind, arg string) (directory.Key, error) {
	keys := k.Keys(kind)
	if isID(arg) {
		return k.findID(kind, keys, arg)
	}
	namespace, name, both := strings.Cut(arg, "/")
	if !both {
		namespace, name = k.namespace, arg
	}
	var namesakes, neighbours []string
	for _, key := range keys {
		switch theirs, other := key.Split(); {
		case theirs == namespace && other == name:
			return key, nil
		case other == name:
			namesakes = append(namesakes, string(key))
		case theirs == namespace || namespace == "":
			neighbours = append(neighbours, other)
		}
	}
	missing := fmt.Sprintf("there is no %s %s", kind, strings.TrimPrefix(namespace+"/"+name, "/"))
	switch {
	case len(namesakes) == 0:
		return "", fmt.Errorf("%s%s", missing, manifest.Suggest(name, neighbours))
	case namespace != "":
		return "", fmt.Errorf("%s; did you mean %s?", missing, namesakes[0])
	case len(namesakes) > 1:
		return "", fmt.Errorf("%s may be %s or %s: give its namespace", name, namesakes[0], namesakes[1])
	}
	return directory.Key(namesakes[0]), nil
}

// findID prefers the resource that is served to one that only asks for the ID.
func (k *knowledge) findID(kind compile.Kind, keys []directory.Key, id string) (found directory.Key, err error) {
	for _, key := range keys {
		user := k.User(key)
		asks := directory.Canonical(k.idOf(compile.Ref{Kind: kind, Key: key})) == directory.Canonical(id)
		if kind == compile.User && user != nil && (asks || user.Is(id)) || kind == compile.Group && asks && k.Group(key) != nil {
			return key, nil
		} else if asks {
			found = key
		}
	}
	if found == "" {
		return "", fmt.Errorf("no %s has the ID %s; partners' users and regroups made from a radio have no resource to explain", kind, id)
	}
	return found, nil
}

// idOf believes status where the system's domain may be out of sight.
func (k *knowledge) idOf(ref compile.Ref) (id string) {
	if k.Partial {
		switch object := k.Resources[ref].(type) {
		case *v1alpha1.MCPTTUser:
			id = object.Status.MCPTTID
		case *v1alpha1.MCPTTGroup:
			id = object.Status.GroupID
		}
	}
	return cmp.Or(id, k.Outcomes[ref].ID)
}
