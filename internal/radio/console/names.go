package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// checkNames refuses what could not be completed to an ID, before anything is sent.
func checkNames(flag string, names ...string) error {
	for _, name := range names {
		parts := strings.Split(name, "/")
		switch {
		case strings.TrimSpace(name) == "":
			return fmt.Errorf("%s is empty", flag)
		case !strings.ContainsAny(name, ":@") && (len(parts) > 2 || slices.Contains(parts, "")):
			return fmt.Errorf("%s is %q: want an ID, a name or namespace/name", flag, name)
		}
	}
	return nil
}

// identity completes a name or a namespace/name to the ID that such a resource has by default. The system's domain
// is the realm of the server's challenge; without one, the user's ID is taken to be a default one too.
func identity(name, user, realm string) string {
	_, domain, _ := strings.Cut(user, "@")
	switch namespace, local, qualified := strings.Cut(name, "/"); {
	case name == "" || strings.Contains(name, ":"):
		return name
	case strings.Contains(name, "@"):
		return "sip:" + name
	case qualified:
		_, parent, _ := strings.Cut(domain, ".")
		return "sip:" + local + "@" + namespace + "." + cmp.Or(realm, parent)
	}
	return "sip:" + name + "@" + domain
}

// completeNames turns the names in the options into IDs, once the radio has registered.
func (s *session) completeNames() {
	s.groups, s.to, s.cancellation.AlertOf = s.complete(s.Groups...), s.complete(s.To)[0], s.complete(s.AlertOf)[0]
}

func (s *session) complete(names ...string) (ids []string) {
	for _, name := range names {
		ids = append(ids, identity(name, s.radio.ID(), s.radio.Realm()))
	}
	return ids
}
