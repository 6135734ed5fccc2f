// Package document names the XCAP documents of TS 24.481 and TS 24.484, and reads what a radio needs of them.
package document

import (
	"errors"
	"net/url"
	"slices"
	"strings"
)

// Kind is a kind of document. Its value is its AUID, the first segment of its path.
type Kind string

// The kinds.
const (
	Initial Kind = "org.3gpp.mcptt.ue-init-config"
	UE      Kind = "org.3gpp.mcptt.ue-config"
	Profile Kind = "org.3gpp.mcptt.user-profile"
	Service Kind = "org.3gpp.mcptt.service-config"
	Group   Kind = "org.openmobilealliance.groups"
)

var contentTypes = map[Kind]string{
	Initial: "application/vnd.3gpp.mcptt-ue-init-config+xml",
	UE:      "application/vnd.3gpp.mcptt-ue-config+xml",
	Profile: "application/vnd.3gpp.mcptt-user-profile+xml",
	Service: "application/vnd.3gpp.mcptt-service-config+xml",
	Group:   "application/vnd.oma.poc.groups+xml",
}

// ContentType is the kind's media type.
func (k Kind) ContentType() string { return contentTypes[k] }

// Name names a document.
type Name struct {
	Kind Kind
	// ID is the group's, the user's or the UE's. A group with none is the collection of all the reader's groups.
	ID string
}

// Groups is the collection of the reader's groups, which can be subscribed to (RFC 5875 4.1) but not fetched.
var Groups = Name{Kind: Group}

const (
	profileFile = "mcptt-user-profile-0.xml"
	serviceFile = "service-config.xml"
)

// Path is the document's path below the XCAP root.
func (n Name) Path() string {
	id := strings.ReplaceAll(url.PathEscape(n.ID), "&", "%26")
	switch n.Kind {
	case Group:
		return string(Group) + "/global/byGroupID/" + id
	case Service:
		return string(Service) + "/global/" + serviceFile
	case Profile:
		return string(Profile) + "/users/" + id + "/" + profileFile
	}
	return string(n.Kind) + "/users/" + id + "/" + id
}

// NamesUser reports whether the ID is one that a user could have, as opposed to a UE's URN or IMEI.
func (n Name) NamesUser() bool { return strings.Contains(n.ID, "@") || strings.HasPrefix(n.ID, "tel:") }

// The errors of Parse.
var (
	ErrUnknown  = errors.New("no document has such a path")
	ErrSelector = errors.New("node selectors are not served: ask for the whole document")
)

// Parse reads a percent-encoded path or URL. Root is all that comes before the AUID.
func Parse(path string) (root string, name Name, err error) {
	path, _, _ = strings.Cut(path, "?")
	segments := strings.Split(path, "/")
	at := slices.IndexFunc(segments, func(s string) bool { return Kind(s).ContentType() != "" })
	if at < 0 {
		return "", Name{}, ErrUnknown
	}
	root, rest := strings.Join(append(segments[:at:at], ""), "/"), segments[at+1:]
	for i := range rest {
		if rest[i], err = url.PathUnescape(rest[i]); err != nil {
			return "", Name{}, ErrUnknown
		} else if rest[i] == "~~" {
			return "", Name{}, ErrSelector
		}
	}
	name.Kind = Kind(segments[at])
	var known bool
	if name.ID, known = name.Kind.idIn(rest); !known {
		return "", Name{}, ErrUnknown
	}
	return root, name, nil
}

// idIn reads the segments after the AUID.
func (k Kind) idIn(s []string) (id string, known bool) {
	switch k {
	case Service:
		return "", slices.Equal(s, []string{"global", serviceFile})
	case Group:
		if len(s) == 3 && s[0] == "global" && (s[1] == "byGroupID" || s[1] == "byGroup") {
			return s[2], true
		}
		return "", slices.Equal(s, []string{""}) || slices.Equal(s, []string{"global", ""})
	}
	if len(s) != 3 || s[0] != "users" || s[1] == "" || s[2] == "" {
		return "", false
	}
	// A user has one profile. Clients ask for it with no index or suffix, and count from 0 or from 1.
	profileNames := []string{"mcptt-user-profile", "mcptt-user-profile-0", "mcptt-user-profile-1"}
	return s[1], k != Profile || slices.Contains(profileNames, strings.TrimSuffix(s[2], ".xml"))
}
