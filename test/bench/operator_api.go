package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/api/v1alpha1"
	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

// createTries outlasts a pause of the API server or its etcd.
const createTries = 30

// ask makes a request of the API server without decoding the answer, which would take CPU from what is measured.
func (e *estate) ask(ctx context.Context, method, path string, body []byte) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, method, e.apiURL+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := e.apiClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	if answer, err = io.ReadAll(response.Body); err == nil && response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s %s: %s: %.300s", method, path, response.Status, answer)
	}
	return response.StatusCode, answer, err
}

// create is for users and groups. One that exists comes of an earlier try.
func (e *estate) create(ctx context.Context, object client.Object) error {
	manifest, err := json.Marshal(object)
	if err != nil {
		return err
	}
	path := fmt.Sprintf("/apis/%s/namespaces/%s/%ss?fieldManager=bench", v1alpha1.GroupVersion, object.GetNamespace(),
		strings.ToLower(object.GetObjectKind().GroupVersionKind().Kind))
	for try := 1; ; try++ {
		status, _, err := e.ask(ctx, http.MethodPost, path, manifest)
		if err == nil || status == http.StatusConflict {
			return nil
		}
		refused := status != 0 && status != http.StatusTooManyRequests && status < http.StatusInternalServerError
		if refused || try == createTries || !wait.For(ctx, time.Second) {
			return err
		}
	}
}

// apiWrites are requests to change our resources, Events or Secrets, whether they changed anything or not.
type apiWrites struct{ all, status int }

var (
	requestCounter = regexp.MustCompile(`^apiserver_request_total\{(.*verb="(?:POST|PUT|PATCH|APPLY|DELETE|DELETECOLLECTION)".*)\} (\S+)`)
	ourResources   = regexp.MustCompile(`group="mcptt\.io"|,resource="(?:events|secrets)"`)
)

// writes reads the API server's own counters.
func (e *estate) writes(ctx context.Context) (sum apiWrites, err error) {
	_, page, err := e.ask(ctx, http.MethodGet, "/metrics", nil)
	for line := range bytes.Lines(page) {
		match := requestCounter.FindSubmatch(line)
		if match == nil || !ourResources.Match(match[1]) {
			continue
		}
		count, countErr := strconv.ParseFloat(string(match[2]), 64)
		err, sum.all = cmp.Or(err, countErr), sum.all+int(count)
		if bytes.Contains(match[1], []byte(`subresource="status"`)) {
			sum.status += int(count)
		}
	}
	if err == nil && sum.status == 0 {
		err = fmt.Errorf("the API server has counted no write of status in %d bytes of metrics", len(page))
	}
	return sum, err
}
