package bearer

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"time"
)

const (
	// requestTimeout bounds a whole request, and each step of making or checking a connection.
	requestTimeout = 5 * time.Second
	// maxBody bounds the headers and the body of what the policy function sends.
	maxBody = 64 << 10
	// maxRedirects is how many redirects within the policy function a request follows.
	maxRedirects = 3
	// maxRetryAfter is the longest wait that the policy function can impose.
	maxRetryAfter = 5 * time.Minute
)

func newHTTPClient() *http.Client {
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &http.Client{
		Timeout:       requestTimeout,
		CheckRedirect: checkRedirect,
		Transport: &http.Transport{
			Protocols:              &protocols,
			DialContext:            (&net.Dialer{Timeout: requestTimeout}).DialContext,
			TLSHandshakeTimeout:    requestTimeout,
			IdleConnTimeout:        5 * time.Minute,
			MaxResponseHeaderBytes: maxBody,
			// Without pings, every retry would go down a connection whose far end has vanished.
			HTTP2: &http.HTTP2Config{SendPingTimeout: 2 * requestTimeout, PingTimeout: requestTimeout},
		},
	}
}

// checkRedirect follows only redirects that keep both the method and the origin.
func checkRedirect(next *http.Request, via []*http.Request) error {
	if next.Method != via[0].Method || origin(next.URL) != origin(via[0].URL) || len(via) > maxRedirects {
		return http.ErrUseLastResponse
	}
	return nil
}

func (c *Client) send(ctx context.Context, r request) answer {
	req, err := r.http(ctx, c.config.NotifyURI)
	if err != nil {
		return answer{result: refused, err: err}
	}
	response, err := c.http.Do(req)
	if err != nil {
		return answer{result: unanswered, err: err}
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxBody)) // the status decides; the body only explains
	return r.interpret(response, body)
}

func (r request) http(ctx context.Context, notifyURI string) (*http.Request, error) {
	if r.op == opDelete {
		return http.NewRequestWithContext(ctx, http.MethodPost, r.resource+"/delete", nil)
	}
	method, target, contentType := http.MethodPost, r.root.appSessions, "application/json"
	if r.op == opUpdate {
		method, target, contentType = http.MethodPatch, r.resource, "application/merge-patch+json"
	}
	body, err := json.Marshal(r.body(notifyURI))
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", contentType)
	req.Header.Set("User-Agent", "AF") // the kind of network function (TS 29.500 5.2.2.2)
	return req, nil
}

func (r request) interpret(response *http.Response, body []byte) answer {
	status := response.StatusCode
	success := status/100 == 2
	switch {
	case r.op == opCreate && (success || status == http.StatusSeeOther):
		resource, err := r.root.resource(response.Header.Get("Location"))
		if err != nil {
			return answer{result: refused, err: err} // each further try would leave another app session out of reach
		}
		if !success {
			return answer{result: exists, resource: resource}
		}
		return answer{result: done, resource: resource}
	case success:
		return answer{result: done}
	case r.op != opCreate && status == http.StatusNotFound:
		return answer{result: gone}
	}
	var problem struct{ Cause, Detail string }
	_ = json.Unmarshal(body, &problem) // ProblemDetails are optional
	a := answer{
		result:     refused,
		retryAfter: retryAfter(response.Header.Get("Retry-After"), time.Now()),
		err:        fmt.Errorf("status %d, cause %.64q, detail %.256q", status, problem.Cause, problem.Detail),
	}
	// A 403 with Retry-After is the API's way to say "not now".
	if status >= 500 || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || a.retryAfter > 0 {
		a.result = failed
	}
	return a
}

// retryAfter reads seconds or a date. It is zero only when the header is absent or broken.
func retryAfter(header string, now time.Time) time.Duration {
	var wait time.Duration
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(header); err == nil {
		wait = date.Sub(now)
	} else {
		return 0
	}
	return min(max(wait, minBackoff), maxRetryAfter)
}
