package webhook

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	// The image has no files but the binary, so the public authorities are built in.
	_ "golang.org/x/crypto/x509roots/fallback"

	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

const (
	// postTimeout bounds one request, and maxAnswer what is read of its answer.
	postTimeout = 10 * time.Second
	maxAnswer   = 64 << 10
)

// newClient follows no redirection: positions go where the administrator said, or nowhere.
func newClient(h *Hook) (*http.Client, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	client := &http.Client{
		Timeout:       postTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure, MaxResponseHeaderBytes: maxAnswer,
			MaxIdleConnsPerHost: maxFirstTries, IdleConnTimeout: time.Minute,
		},
	}
	if h.CA != "" {
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM([]byte(h.CA)) {
			return client, errors.New("certificateAuthority holds no certificate that can be read")
		}
	}
	if len(h.Keys) == 0 {
		return client, errors.New(h.NoKeys)
	}
	return client, nil
}

// post is nil once the receiver has taken the event.
func post(ctx context.Context, client *http.Client, h *Hook, e record.Entry) error {
	body := encode(h.Source, e)
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, h.URL, bytes.NewReader(body))
	if err != nil {
		return plain(err)
	}
	req.Header.Set("Content-Type", contentType)
	req.Header.Set("User-Agent", "mcptt-operator")
	req.Header["Idempotency-Key"] = nil // is not sent, but has net/http try again at once on a connection that had gone stale
	sign(req.Header, h.Keys, e.ID, time.Now(), body)
	res, err := client.Do(req)
	if err != nil {
		return plain(err)
	}
	_, _ = io.CopyN(io.Discard, res.Body, maxAnswer) // so that the connection can be used again
	_ = res.Body.Close()
	if res.StatusCode/100 != 2 {
		return fmt.Errorf("the receiver answers %d %s", res.StatusCode, http.StatusText(res.StatusCode))
	}
	return nil
}

// plain makes an error fit for status: without the URL, which may hold a token, or a port that changes with each try.
func plain(err error) error {
	if whole, ok := errors.AsType[*url.Error](err); ok {
		if err = whole.Err; whole.Timeout() {
			return fmt.Errorf("the receiver does not answer within %s", postTimeout)
		}
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok && lookup.IsNotFound {
		return errors.New("the receiver's host name is unknown")
	} else if ok {
		return errors.New("the receiver's host name cannot be looked up")
	}
	if socket, ok := errors.AsType[*net.OpError](err); ok {
		err = socket.Err
	}
	return fmt.Errorf("the receiver cannot be reached: %w", err)
}
