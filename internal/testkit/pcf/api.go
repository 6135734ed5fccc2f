package pcf

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"reflect"

	jsonpatch "github.com/evanphx/json-patch/v5"
)

const (
	collection = "/npcf-policyauthorization/v1/app-sessions"
	maxBody    = 1 << 20
)

// operation is what the API demands of one kind of request, and what it then does.
type operation struct {
	name        string
	contentType string
	schema      rule
	optional    bool // the body
	do          func(w http.ResponseWriter, resource string, body []byte)
}

func (p *PCF) handler() http.Handler {
	mux := http.NewServeMux()
	for route, op := range map[string]operation{
		"POST " + collection:                  {"create", "application/json", createBody, false, p.create},
		"PATCH " + collection + "/{id}":       {"update", "application/merge-patch+json", patchBody, false, p.update},
		"POST " + collection + "/{id}/delete": {"delete", "application/json", subscription, true, p.delete},
		"/":                                   {},
	} {
		mux.HandleFunc(route, func(w http.ResponseWriter, r *http.Request) { p.serve(w, r, op) })
	}
	return mux
}

func (p *PCF) serve(w http.ResponseWriter, r *http.Request, op operation) {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBody))
	if err != nil {
		return // the client has gone
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.requests = append(p.requests, Request{op.name, string(body)})
	if status, fault := op.check(r, body); fault != "" {
		p.violations = append(p.violations, fmt.Sprintf("%s %s: %s", r.Method, r.URL.Path, fault))
		refuse(w, status, "INVALID_MSG_FORMAT", fault)
		return
	}
	if held := p.held; held != nil {
		p.mu.Unlock()
		select {
		case <-held:
		case <-r.Context().Done():
		}
		p.mu.Lock()
	}
	resource := p.URL() + collection + "/" + r.PathValue("id")
	switch {
	case p.dead || r.Context().Err() != nil:
		panic(http.ErrAbortHandler)
	case p.failure != 0:
		maps.Copy(w.Header(), p.header)
		refuse(w, p.failure, "", "the test asked for this")
	case op.name != "create" && p.sessions[resource] == nil:
		refuse(w, http.StatusNotFound, "APPLICATION_SESSION_CONTEXT_NOT_FOUND", "no such app session")
	default:
		op.do(w, resource, body)
	}
}

func (op operation) check(r *http.Request, body []byte) (status int, fault string) {
	if op.do == nil {
		return http.StatusNotFound, "no such operation"
	}
	if op.optional && len(body) == 0 {
		return 0, ""
	}
	if got, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); got != op.contentType {
		return http.StatusUnsupportedMediaType, fmt.Sprintf("the content type is %q, not %s", got, op.contentType)
	}
	var value any
	err := json.Unmarshal(body, &value)
	if err == nil {
		err = op.schema(value)
	}
	if err != nil {
		return http.StatusBadRequest, err.Error()
	}
	return 0, ""
}

// create points to the app session that already has the same UE and flows, if there is one.
func (p *PCF) create(w http.ResponseWriter, _ string, body []byte) {
	wanted := decode("", body)
	for resource, context := range p.sessions {
		if s := decode(resource, context); s.UE() == wanted.UE() && reflect.DeepEqual(s.Flows(), wanted.Flows()) {
			w.Header().Set("Location", resource)
			w.WriteHeader(http.StatusSeeOther)
			return
		}
	}
	p.created++
	resource := fmt.Sprintf("%s%s/%d", p.URL(), collection, p.created)
	p.sessions[resource] = body
	w.Header().Set("Location", resource)
	reply(w, http.StatusCreated, "application/json", body)
}

func (p *PCF) update(w http.ResponseWriter, resource string, patch []byte) {
	context, err := jsonpatch.MergePatch(p.sessions[resource], patch)
	if err != nil {
		refuse(w, http.StatusInternalServerError, "SYSTEM_FAILURE", err.Error())
		return
	}
	p.sessions[resource] = context
	reply(w, http.StatusOK, "application/json", context)
}

func (p *PCF) delete(w http.ResponseWriter, resource string, _ []byte) {
	delete(p.sessions, resource)
	w.WriteHeader(http.StatusNoContent)
}

func refuse(w http.ResponseWriter, status int, cause, detail string) {
	problem, _ := json.Marshal(struct { // cannot fail
		Status int    `json:"status"`
		Cause  string `json:"cause,omitempty"`
		Detail string `json:"detail"`
	}{status, cause, detail})
	reply(w, status, "application/problem+json", problem)
}

func reply(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}
