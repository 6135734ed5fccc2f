package console

import (
	"errors"
	"fmt"
	"math"
	"net/netip"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
)

// Bearers are the flags for multicast.
type Bearers struct {
	At           string // a loopback address and port
	ServiceAreas []int
}

func (b Bearers) configure(c *radio.Config) (err error) {
	if b.At == "" {
		if len(b.ServiceAreas) > 0 {
			return errors.New("--service-area needs --multicast")
		}
		return nil
	}
	if c.Multicast, err = netip.ParseAddrPort(b.At); err != nil || !c.Multicast.Addr().IsLoopback() || c.Multicast.Port() == 0 {
		return fmt.Errorf("--multicast is %q: want the loopback address and port of a bearer's gateway, such as 127.0.0.1:5100", b.At)
	}
	for _, area := range b.ServiceAreas {
		if area < 0 || area > math.MaxUint16 {
			return fmt.Errorf("--service-area is %d: want a number from 0 to %d", area, math.MaxUint16)
		}
		c.ServiceAreas = append(c.ServiceAreas, uint16(area))
	}
	return nil
}

func (s *session) toggleCoverage() error {
	if s.radio.InCoverage() {
		s.say("left the coverage of multicast bearers")
		return s.radio.LeaveCoverage()
	}
	if err := s.radio.EnterCoverage(s.Radio.ServiceAreas...); err != nil {
		return fmt.Errorf("%w; give --multicast", err)
	}
	s.say("entered the coverage of multicast bearers")
	return nil
}
