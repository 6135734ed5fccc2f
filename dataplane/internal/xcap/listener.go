package xcap

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"

	"github.com/mcptt-operator/mcptt-operator/dataplane/internal/connlimit"
	"github.com/mcptt-operator/mcptt-operator/internal/directory"
)

// gated is a listener whose connections are within a gate's limits, and past their handshake if there is TLS.
type gated struct {
	net.Listener
	ready  chan net.Conn
	closed chan struct{}
}

func newGated(listener net.Listener, gate *connlimit.Gate, secure *tls.Config) *gated {
	g := &gated{Listener: listener, ready: make(chan net.Conn), closed: make(chan struct{})}
	go func() {
		defer close(g.closed)
		for {
			c, err := gate.Accept(listener)
			if err != nil {
				return
			}
			go g.prepare(c, secure)
		}
	}()
	return g
}

func (g *gated) prepare(c *connlimit.Conn, secure *tls.Config) {
	var stream net.Conn = c
	if secure != nil { // with no HTTP/2, whose streams would get round the limits
		var err error
		if stream, err = c.Handshake(secure); err != nil {
			if errors.Is(err, connlimit.ErrPlain) {
				turnAwayPlain(c)
			}
			slog.Debug("a TLS handshake failed", "part", "xcap", "from", c.RemoteAddr(), "error", err)
			_ = c.Close()
			return
		}
	}
	select {
	case g.ready <- stream:
	case <-g.closed:
		_ = c.Close()
	}
}

// turnAwayPlain reads the request first, or closing would reset the connection before the answer is read.
func turnAwayPlain(c net.Conn) {
	const cause = "plain HTTP is refused: use HTTPS at this address\n"
	if _, err := http.ReadRequest(bufio.NewReader(io.LimitReader(c, maxHeaderBytes))); err == nil {
		fmt.Fprintf(c, "HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s", len(cause), cause)
	}
}

func (g *gated) Accept() (net.Conn, error) {
	select {
	case c := <-g.ready:
		return c, nil
	case <-g.closed:
		return nil, net.ErrClosed
	}
}

type connKey struct{}

func withConn(ctx context.Context, c net.Conn) context.Context {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return context.WithValue(ctx, connKey{}, c)
}

// vouch keeps strangers from displacing the connection of a user's request.
func vouch(r *http.Request, user *directory.User) {
	if c, ok := r.Context().Value(connKey{}).(*connlimit.Conn); ok {
		c.Vouch(string(user.Key))
	}
}
