package bearer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
)

// notification has the members that matter of an EventsNotification and of a TerminationInfo.
type notification struct {
	EvSubsURI string  `json:"evSubsUri"`
	EvNotifs  []event `json:"evNotifs"`
	ResURI    string  `json:"resUri"`
	TermCause string  `json:"termCause"`
}

// Handler takes the policy function's POSTs to NotifyURI/notify and NotifyURI/terminate, under whatever prefix it is
// mounted. Neither ends a call: a leg without its bearer goes on as well as the network allows.
func (c *Client) Handler() http.Handler {
	callbacks := map[string]func(notification) *problem{"notify": c.notified, "terminate": c.terminated}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var n notification
		var p *problem
		if callback := callbacks[path.Base(r.URL.Path)]; callback == nil {
			p = &problem{http.StatusNotFound, "the callbacks are notify and terminate"}
		} else if p = n.read(w, r); p == nil {
			p = callback(n)
		}
		if p == nil {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(p.Status)
		_ = json.NewEncoder(w).Encode(p) // the peer has gone
	})
}

// problem is the ProblemDetails of a refusal.
type problem struct {
	Status int    `json:"status"`
	Detail string `json:"detail"`
}

var unknownSession = &problem{http.StatusNotFound, "no leg here has that app session"}

func (n *notification) read(w http.ResponseWriter, r *http.Request) *problem {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return &problem{http.StatusMethodNotAllowed, "a callback is a POST"}
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return &problem{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is longer than %d bytes", maxBody)}
	}
	if err == nil {
		err = json.Unmarshal(body, n)
	}
	if err != nil {
		return &problem{http.StatusBadRequest, err.Error()}
	}
	return nil
}

func (c *Client) notified(n notification) *problem {
	if n.EvSubsURI == "" || len(n.EvNotifs) == 0 {
		return &problem{http.StatusBadRequest, "evSubsUri and evNotifs are required"}
	}
	c.mu.Lock()
	s := c.find(n.EvSubsURI)
	c.mu.Unlock()
	// An event can overtake the answer to its create, so one about an unknown app session counts too.
	leg := ""
	if s != nil {
		leg = s.leg
	}
	for _, e := range n.EvNotifs {
		c.report.event(leg, e.Event)
	}
	return nil
}

// terminated deletes the app session, as the API requires. The leg asks for another when its wish changes.
func (c *Client) terminated(n notification) *problem {
	if n.ResURI == "" || n.TermCause == "" {
		return &problem{http.StatusBadRequest, "resUri and termCause are required"}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	s := c.find(n.ResURI)
	if s == nil {
		return unknownSession
	}
	if !s.ended {
		c.report.termination(s.leg, n.TermCause)
		successor := c.replace(s)
		successor.refused = true
	}
	return nil
}

func (c *Client) find(uri string) *session {
	resource, err := c.root.resource(uri)
	if err != nil {
		return nil
	}
	return c.resources[resource]
}
