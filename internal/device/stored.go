package device

import "github.com/mcptt-operator/mcptt-operator/internal/compat"

// Stored is a device as the store has it, of which only the claim has been read. That is all that a pod needs of its own
// writes and of its peers', and those are nearly all that it sees.
type Stored struct {
	Claim
	data    []byte
	decoded *Device
}

// Keep takes the JSON that the claim was read from.
func (s *Stored) Keep(data []byte) { s.data = data }

// Device reads the whole, once.
func (s *Stored) Device() (*Device, error) {
	if s.decoded == nil {
		d := new(Device)
		if err := compat.Unmarshal(s.data, d); err != nil {
			return nil, err
		}
		s.decoded, s.data = d, nil
	}
	return s.decoded, nil
}
