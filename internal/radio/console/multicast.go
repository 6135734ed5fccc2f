package console

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
)

func (p *plan) planMulticast() (err error) {
	if p.Multicast == "" {
		if len(p.ServiceAreas) > 0 {
			return errors.New("--service-area needs --multicast")
		}
		return nil
	}
	if p.Radio.Multicast, err = netip.ParseAddrPort(p.Multicast); err != nil || !p.Radio.Multicast.Addr().IsLoopback() || p.Radio.Multicast.Port() == 0 {
		return fmt.Errorf("--multicast is %q: want the loopback address and port of a bearer's gateway, such as 127.0.0.1:5100", p.Multicast)
	}
	for _, area := range p.ServiceAreas {
		if area > math.MaxUint16 {
			return fmt.Errorf("--service-area is %d: want a number from 0 to %d", area, math.MaxUint16)
		}
		p.Radio.ServiceAreas = append(p.Radio.ServiceAreas, uint16(area))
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
