package standalone

import (
	"context"
	"crypto/tls"
	"fmt"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const (
	pollInterval = 25 * time.Millisecond
	probeTimeout = 10 * time.Second
)

// probe is nil when something is ready, and otherwise says why it is not.
type probe func(context.Context) error

// await asks until the answer is nil or ctx ends.
func (p probe) await(ctx context.Context) error {
	for {
		attempt, cancel := context.WithTimeout(ctx, probeTimeout)
		err := p(attempt)
		cancel()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", context.Cause(ctx), err)
		case <-time.After(pollInterval):
		}
	}
}

// handshakes probes a store member, which answers no connection until it has joined a quorum.
func handshakes(address, certs string) probe {
	return func(ctx context.Context) error {
		config, err := pki.Load(certs)
		if err != nil {
			return err
		}
		config.NextProtos = []string{"h2"}
		conn, err := (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	}
}
