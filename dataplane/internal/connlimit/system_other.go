//go:build !linux

package connlimit

import (
	"math"
	"net"
)

func boundKernelQueue(net.Conn) {}

func descriptors() int { return math.MaxInt32 }
