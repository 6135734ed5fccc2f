//go:build !linux

package main

import (
	"context"
	"net/netip"
)

const needsLinux = skip("it needs Linux")

type quietSocket struct{ addr netip.AddrPort }

func openQuietSocket(netip.Addr, string) (*quietSocket, error) { return nil, needsLinux }

func (*quietSocket) close()                             {}
func (*quietSocket) send([]byte, netip.AddrPort) error  { return needsLinux }
func (*quietSocket) drain(func(netip.AddrPort, []byte)) {}

func startBareLoop(context.Context, *job, *stage) (*copier, error) { return nil, needsLinux }
