package pcf

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// Session is an app session as it stands, with every patch applied. Its fields have the API's names.
type Session struct {
	// Resource is its URL.
	Resource                    string
	UEIPv4, UEIPv6, UEMac       string
	NotifURI, SuppFeat, MCPTTID string
	ResPrio                     string
	EvSubsc                     struct{ NotifURI string }
	MedComponents               map[int]Component
}

// Component is a media component.
type Component struct {
	MedType, ResPrio, PreemptCap, PreemptVuln string
	MedSubComps                               map[int]struct{ FDescs []string }
}

func decode(resource string, context []byte) Session {
	var c struct{ AscReqData Session }
	_ = json.Unmarshal(context, &c) // it has passed the schema
	c.AscReqData.Resource = resource
	return c.AscReqData
}

// UE is the UE's address, of whichever kind.
func (s Session) UE() string { return cmp.Or(s.UEIPv4, s.UEIPv6, s.UEMac) }

// Flows gives the flow descriptions of all components, sorted.
func (s Session) Flows() []string {
	var flows []string
	for _, c := range s.MedComponents {
		for _, sub := range c.MedSubComps {
			flows = append(flows, sub.FDescs...)
		}
	}
	slices.Sort(flows)
	return flows
}

// Sessions gives the app sessions, oldest first.
func (p *PCF) Sessions() []Session {
	p.mu.Lock()
	defer p.mu.Unlock()
	byNumber := func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }
	var sessions []Session
	for _, resource := range slices.SortedFunc(maps.Keys(p.sessions), byNumber) {
		sessions = append(sessions, decode(resource, p.sessions[resource]))
	}
	return sessions
}

// Notify reports an event, such as FAILED_RESOURCES_ALLOCATION, to the session's subscriber.
func (s Session) Notify(event string) error {
	return post(s.EvSubsc.NotifURI+"/notify", map[string]any{
		"evSubsUri": s.Resource + "/events-subscription", "evNotifs": []map[string]string{{"event": event}},
	})
}

// Terminate asks the session's creator to delete it, for a cause such as PDU_SESSION_TERMINATION.
func (s Session) Terminate(cause string) error {
	return post(s.NotifURI+"/terminate", map[string]any{"resUri": s.Resource, "termCause": cause})
}

func post(uri string, message map[string]any) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	client := http.Client{Transport: &http.Transport{Protocols: http2Only()}, Timeout: testkit.Patience}
	defer client.CloseIdleConnections()
	response, err := client.Post(uri, "application/json", bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusNoContent {
		return fmt.Errorf("POST %s: %s", uri, response.Status)
	}
	return nil
}
