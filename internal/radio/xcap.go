package radio

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/icholy/digest"

	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

// MaxDocument is the most bytes that are read of a document. That of a group of 10,000 has 2 to 3 MB.
const MaxDocument = 32 << 20

// XCAPConfig is where a radio reads its documents.
type XCAPConfig struct {
	Root string      // a URL; default: the one that the server names after WatchDocuments
	TLS  *tls.Config // default: trust the system's authorities
}

// ErrNoXCAP is the error of Fetch when the radio knows of nowhere to fetch from.
var ErrNoXCAP = errors.New("the server has named no XCAP root")

// Fetch reads a document. If the server refuses, the error is a *Refusal with the HTTP status.
func (r *Radio) Fetch(ctx context.Context, name document.Name) ([]byte, error) {
	r.mu.Lock()
	root := cmp.Or(r.cfg.XCAP.Root, r.xcapRoot)
	r.mu.Unlock()
	if root == "" {
		return nil, ErrNoXCAP
	}
	url := strings.TrimRight(root, "/") + "/" + name.Path()
	text, err := r.get(ctx, url)
	if err != nil {
		return nil, fmt.Errorf("fetching %s: %w", Printable(url), err)
	}
	return text, nil
}

func (r *Radio) get(ctx context.Context, url string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("X-3GPP-Intended-Identity", strconv.Quote(r.cfg.ID))
	transport := &http.Transport{TLSClientConfig: r.cfg.XCAP.TLS}
	defer transport.CloseIdleConnections()
	// With no http.Client, no redirection takes the digest elsewhere.
	var via http.RoundTripper = &digest.Transport{Username: r.aor.User, Password: r.cfg.Password, Transport: transport}
	if token, err := r.freshToken(); err != nil {
		return nil, err
	} else if token != "" {
		req.Header.Set("Authorization", "Bearer "+string(token))
		if r.cfg.Password == "" {
			via = transport
		}
	}
	res, err := via.RoundTrip(req)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	defer res.Body.Close()
	text, err := io.ReadAll(io.LimitReader(res.Body, MaxDocument+1))
	switch {
	case res.StatusCode != http.StatusOK:
		cause, _, _ := strings.Cut(fmt.Sprintf("%.200s", text), "\n")
		return nil, &Refusal{Status: res.StatusCode, Reason: http.StatusText(res.StatusCode), Warning: Warning{Text: cause}}
	case len(text) > MaxDocument:
		return nil, fmt.Errorf("the document has more than %d bytes", MaxDocument)
	}
	return text, err
}

// ProfileGroups fetches the user's profile, and gives the groups in it.
func (r *Radio) ProfileGroups(ctx context.Context) ([]document.Entry, error) {
	profile, err := r.Fetch(ctx, r.ProfileName())
	if err != nil {
		return nil, err
	}
	return document.GroupsIn(profile)
}
