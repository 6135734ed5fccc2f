package idms

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

const (
	// fetchTimeout is for both documents. A REGISTER may wait that long, and its sender gives up after 32 s.
	fetchTimeout           = 5 * time.Second
	maxDocument            = 1 << 20
	maxRedirects           = 3
	maxKeys                = 32
	maxKeyID               = 256
	maxEndpoint            = 2048
	minRSABits, maxRSABits = 2048, 8192
)

// fetch reads a provider's discovery document, and then its keys.
func fetch(ctx context.Context, settings *directory.OIDC) (*directory.Published, error) {
	transport, err := newTransport(settings)
	if err != nil {
		return nil, err
	}
	defer transport.inner.CloseIdleConnections()
	client := &http.Client{Transport: transport, CheckRedirect: func(_ *http.Request, via []*http.Request) error {
		if len(via) > maxRedirects {
			return fmt.Errorf("more than %d redirections", maxRedirects)
		}
		return nil
	}}
	ctx, cancel := context.WithTimeout(oidc.ClientContext(ctx, client), fetchTimeout)
	defer cancel()
	var found oidc.ProviderConfig
	provider, err := oidc.NewProvider(ctx, settings.Issuer)
	if err == nil {
		err = provider.Claims(&found)
	}
	if err == nil && max(len(found.AuthURL), len(found.TokenURL)) > maxEndpoint {
		err = fmt.Errorf("an endpoint's URL is over %d bytes", maxEndpoint)
	}
	if err != nil {
		return nil, fmt.Errorf("discovery: %w", steady(err))
	}
	keys, err := fetchKeys(ctx, client, found.JWKSURL)
	if err != nil {
		return nil, fmt.Errorf("jwks_uri: %w", steady(err))
	}
	return &directory.Published{AuthEndpoint: found.AuthURL, TokenEndpoint: found.TokenURL, Keys: keys}, nil
}

// steady takes out of an error what differs from try to try, for each new text costs a write to status.
func steady(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("no answer within %s", fetchTimeout)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		op.Source = nil
		return op
	}
	return err
}

func fetchKeys(ctx context.Context, client *http.Client, uri string) ([]directory.SigningKey, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Cache-Control", "no-cache")
	res, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	data, err := io.ReadAll(res.Body)
	if err != nil {
		return nil, err
	}
	return parseKeys(data)
}

// parseKeys skips what cannot check a signature (RFC 7517 5), and puts the rest in an order of its own, so that a
// provider that shuffles them changes nothing.
func parseKeys(data []byte) (keys []directory.SigningKey, err error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if json.Unmarshal(data, &set) != nil || set.Keys == nil {
		return nil, errors.New("the answer is no JSON Web Key Set")
	}
	for _, text := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) != nil || !signs(key) {
			continue
		}
		if der, err := x509.MarshalPKIXPublicKey(key.Key); err == nil {
			keys = append(keys, directory.SigningKey{ID: key.KeyID, Algorithm: key.Algorithm, PKIX: base64.StdEncoding.EncodeToString(der)})
		}
	}
	if len(keys) > maxKeys {
		return nil, fmt.Errorf("there are more than %d signing keys", maxKeys)
	}
	slices.SortFunc(keys, func(a, b directory.SigningKey) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Algorithm, b.Algorithm), cmp.Compare(a.PKIX, b.PKIX))
	})
	return keys, nil
}

func signs(key jose.JSONWebKey) bool {
	if cmp.Or(key.Use, "sig") != "sig" || len(key.KeyID) > maxKeyID || key.Algorithm != "" && !slices.Contains(algorithms, key.Algorithm) {
		return false
	}
	switch public := key.Key.(type) {
	case *rsa.PublicKey:
		return public.N.BitLen() >= minRSABits && public.N.BitLen() <= maxRSABits
	case *ecdsa.PublicKey, ed25519.PublicKey:
		return true
	}
	return false // a secret that has been published is none
}

// transport holds every request, redirections too, to TLS, and every answer to a size.
type transport struct {
	inner *http.Transport
	// local says that the issuer itself is plain HTTP, which it can be on loopback only.
	local bool
}

func newTransport(settings *directory.OIDC) (*transport, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if settings.CA != "" {
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM([]byte(settings.CA)) {
			return nil, errors.New("certificateAuthority holds no certificate that can be read")
		}
	}
	issuer, err := url.Parse(settings.Issuer)
	if err != nil {
		return nil, err
	}
	inner := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure, MaxResponseHeaderBytes: 64 << 10}
	return &transport{inner: inner, local: issuer.Scheme == "http"}, nil
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Scheme != "https" && (!t.local || !isLoopback(req.URL.Hostname())) {
		return nil, errors.New("the URL is not https")
	}
	res, err := t.inner.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	if res.StatusCode != http.StatusOK && res.StatusCode/100 != 3 { // its body is not for status to show
		_ = res.Body.Close()
		return nil, fmt.Errorf("the answer is %d %s", res.StatusCode, http.StatusText(res.StatusCode))
	}
	res.Body = http.MaxBytesReader(nil, res.Body, maxDocument)
	return res, nil
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && addr.IsLoopback()
}
