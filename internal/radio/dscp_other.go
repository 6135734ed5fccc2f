//go:build !linux

package radio

import (
	"errors"
	"net"
)

func askForDSCP(*net.UDPConn) error { return errors.New("the DSCP can be read only on Linux") }

func dscpIn([]byte) uint8 { return 0 }
