package edge

import (
	"fmt"
	"testing"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/device"
)

func TestTheLobbyIsBounded(t *testing.T) {
	var l lobby
	now := time.Unix(1e9, 0)
	put := func(identity, client int, lifetime time.Duration) bool {
		return l.put(&device.Device{ClientID: fmt.Sprint(client), Binding: device.Binding{Identity: fmt.Sprint("tel:+", identity), Expires: now.Add(lifetime)}}, now)
	}
	for client := range 2 * maxDevicesPerUser {
		put(0, client, time.Hour)
		put(0, client, time.Hour)
	}
	if list := l.byIdentity["tel:+0"]; len(list) != maxDevicesPerUser || list[0].ClientID != fmt.Sprint(maxDevicesPerUser) {
		t.Errorf("an identity has %d, from client %s on; want the latest %d", len(list), list[0].ClientID, maxDevicesPerUser)
	}
	if !put(0, maxDevicesPerUser, 0) || put(0, maxDevicesPerUser, 0) {
		t.Error("logging off must be news once")
	}
	for identity := 1; identity < maxLobby; identity++ {
		put(identity, 0, time.Second)
	}
	if put(maxLobby, 0, time.Hour) {
		t.Error("a full lobby takes one more")
	}
	if now = now.Add(sweepEvery); !put(maxLobby, 0, time.Hour) || len(l.byIdentity) != 2 {
		t.Errorf("%d identities are left of those that have expired", len(l.byIdentity)-2)
	}
}
