package interop

import (
	"fmt"
	"testing"
)

// RFC 7616 5.5. A digest does not cover the Contact, so whoever could replay one could take the user's calls.
func TestReplayedAuthorizationIsChallenged(t *testing.T) {
	onEachTransport(t, func(s *site, transport string) {
		p := s.peer(medic, transport, 0)
		query := p.registration().without("Contact")
		used := p.authorized(query, p.expect(401, query), "MD5")
		p.expect(200, used)
		replay := func(by *peer, how string) {
			request := by.registration().without("Contact").with("Authorization: " + used.header("Authorization"))
			if response := by.exchange(request); response.status() != 401 {
				s.Errorf("a replay %s got %s", how, response.start)
			}
		}
		replay(p, "from the same source")
		for pod := range pods {
			replay(s.peer(medic, transport, pod), fmt.Sprint("from another source at pod ", pod))
		}
		if transport == udp {
			p.pod = 1
			replay(p, "from the same source at the other pod")
		}
	})
}
