package bearer

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
)

// maxResourceLength bounds the URL of an app session, which is kept and passed to other pods.
const maxResourceLength = 1024

// apiRoot is a policy function's address. The zero value is none.
type apiRoot struct {
	origin      string
	appSessions string // the collection's URL
}

func parseRoot(text string) (apiRoot, error) {
	if text == "" {
		return apiRoot{}, nil
	}
	u, err := url.Parse(text)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || !bare(u) {
		return apiRoot{}, errors.New("an API root is an http or https URL without user, query or fragment")
	}
	return apiRoot{origin(u), strings.TrimRight(u.String(), "/") + "/npcf-policyauthorization/v1/app-sessions"}, nil
}

// resource gives the one spelling of an app session's URL, or an error if it would lead away from the policy function.
func (r apiRoot) resource(location string) (string, error) {
	if len(location) > maxResourceLength {
		return "", fmt.Errorf("the app session's URL is longer than %d bytes", maxResourceLength)
	}
	base, err := url.Parse(r.appSessions)
	if err != nil {
		return "", err
	}
	u, err := base.Parse(location)
	if err != nil || origin(u) != r.origin || !bare(u) {
		return "", fmt.Errorf("%q is not at the policy function %s", location, r.origin)
	}
	// A create that subscribes to events may be answered with the subscription's URL.
	path := strings.TrimSuffix(u.EscapedPath(), "/events-subscription")
	if _, id, _ := strings.Cut(path, "/app-sessions/"); id == "" {
		return "", fmt.Errorf("%q is not the URL of an app session", location)
	}
	return base.Scheme + "://" + base.Host + path, nil
}

func bare(u *url.URL) bool {
	return u.User == nil && u.RawQuery == "" && !u.ForceQuery && u.Fragment == ""
}

// origin is a URL's scheme, host and port, spelt so that equal origins are equal strings (RFC 6454).
func origin(u *url.URL) string {
	usual := "80"
	if u.Scheme == "https" {
		usual = "443"
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), usual))
}
