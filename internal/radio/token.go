package radio

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/body"
)

// tokenForm is that of RFC 6750 2.1, which keeps a token from being anything else in a header.
var tokenForm = regexp.MustCompile(`^[\w.~+/-]+=*$`)

// TokenFile is a Config.Token that reads a file, which another program keeps fresh.
func TokenFile(path string) func() (string, error) {
	return func() (string, error) {
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		defer file.Close()
		data, err := io.ReadAll(io.LimitReader(file, 2*body.MaxToken))
		return string(data), err
	}
}

// freshToken asks for the access token, if the radio has one. The last one stands in for one that is not to be had:
// the server may take it, as it does while the provider is out.
func (r *Radio) freshToken() (body.Token, error) {
	if r.cfg.Token == nil {
		return "", nil
	}
	text, err := r.cfg.Token()
	switch text = strings.TrimSpace(text); {
	case err != nil:
	case len(text) > body.MaxToken:
		err = fmt.Errorf("it is over %d bytes", body.MaxToken)
	case !tokenForm.MatchString(text):
		err = errors.New("it is empty, or more than the bare token")
	default:
		return body.Token(text), nil
	}
	if last := r.accepted.Load(); last != nil {
		return *last, nil
	}
	return "", fmt.Errorf("the access token: %w", err)
}

// bearer answers a challenge with the token that the radio registered with (RFC 8898), whose key the server has.
func (r *Radio) bearer(x *exchange) []header {
	token := r.accepted.Load()
	if token == nil || x.StatusCode != sip.StatusUnauthorized || x.credentials != nil {
		return nil
	}
	return []header{{"Authorization", "Bearer " + string(*token)}}
}
