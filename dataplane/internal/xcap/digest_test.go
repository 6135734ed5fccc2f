package xcap

import (
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/login"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

// guards are those of all servers, by test and pod.
var guards sync.Map

// newGuard joins a server to the others of its test. Only the pods a and b live.
func (s *server) newGuard(self pod.ID) *login.Guard {
	g := login.New(login.Config{
		Self: self, Now: func() time.Time { return time.Unix(1e9, s.elapsed.Load()) },
		Secret:    func(id pod.ID) []byte { return map[pod.ID][]byte{"a": {1}, "b": {2}}[id] },
		Broadcast: func(login.Message) {},
		Send: func(to pod.ID, m login.Message) {
			peer, _ := guards.Load(s.t.Name() + string(to))
			peer.(*login.Guard).Receive(self, m)
		},
	})
	guards.Store(s.t.Name()+string(self), g)
	return g
}
