package xcap

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/idms"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// byToken gives the user of a request's access token (RFC 6750), or refuses the request and gives none.
func (l *Library) byToken(w http.ResponseWriter, r *http.Request, token body.Token, system *directory.System) []*directory.User {
	key, result := l.config.Authorise(r.Context(), token, intendedIdentity(r))
	var user *directory.User
	l.use(func(s *shelf) { user = s.reader(key) })
	status, fault := http.StatusUnauthorized, "invalid_token"
	switch {
	case user != nil:
		return []*directory.User{user}
	case result == idms.Busy:
		w.Header().Set("Retry-After", "5")
		http.Error(w, result.Cause(), http.StatusServiceUnavailable)
		return nil
	case result == idms.WrongScope:
		status, fault = http.StatusForbidden, "insufficient_scope"
	case key != "": // the directory has moved on
		result = idms.UnknownUser
	}
	w.Header().Set("WWW-Authenticate", fmt.Sprintf("%s, error=%q, error_description=%q", bearerChallenge(system), fault, result.Cause()))
	http.Error(w, result.Cause(), status)
	return nil
}

func bearerChallenge(system *directory.System) string {
	return fmt.Sprintf("Bearer realm=%q, scope=%q", system.Domain, system.OIDC.Scope)
}

// intendedIdentity is who a client says that it is, if it does (TS 24.109).
func intendedIdentity(r *http.Request) string {
	return strings.Trim(r.Header.Get("X-3GPP-Intended-Identity"), `"`)
}

// identify gives the users that a request has proved to be, by token or by digest, or refuses it and gives none.
func (l *Library) identify(w http.ResponseWriter, r *http.Request, name document.Name) []*directory.User {
	var system *directory.System
	l.use(func(s *shelf) { system = s.directory.System() })
	token := body.Bearer(r.Header.Get("Authorization"))
	switch {
	case system.OIDC == nil:
	case token != "":
		return l.byToken(w, r, token, system)
	case system.OIDC.Required:
		w.Header().Set("WWW-Authenticate", bearerChallenge(system))
		http.Error(w, "an access token is required", http.StatusUnauthorized)
		return nil
	}
	return l.authenticate(w, r, name)
}
