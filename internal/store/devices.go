package store

import "github.com/mcptt-operator/mcptt-operator/internal/device"

// keeper is a value that reads only a part of its JSON, and keeps all of it for later.
type keeper interface{ Keep(data []byte) }

// StoredDevices is Devices for a reader that seldom needs more of one than its claim.
func (s *Store) StoredDevices() Table[device.Stored] {
	return Table[device.Stored]{store: s, prefix: s.Devices.prefix}
}
