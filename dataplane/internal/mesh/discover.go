package mesh

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/pod"
)

const (
	resolveEvery = 2 * time.Second
	redialAfter  = 200 * time.Millisecond
	// connectTimeout is under the second after which TCP would send again, so that a partition's end is noticed sooner.
	connectTimeout = missedBeats * heartbeat
)

// discover keeps a dialler running for each address that the peers' names stand for, until ctx ends.
func (m *Mesh[M]) discover(ctx context.Context) {
	var running, first sync.WaitGroup
	defer running.Wait()
	found := map[string][]string{} // by name; the last answer outlives an outage of DNS
	diallers := map[string]chan struct{}{}
	for round := 0; ; round++ {
		wanted := map[string]bool{}
		for _, name := range m.config.Peers {
			if addrs, err := resolve(ctx, name); err == nil {
				found[name] = addrs
			} else if round == 0 {
				m.log.Warn("cannot find peers; trying again", "name", name, "error", err)
			}
			for _, addr := range found[name] {
				wanted[addr] = true
			}
		}
		for addr, unlisted := range diallers {
			if !wanted[addr] {
				close(unlisted)
				delete(diallers, addr)
			}
		}
		for addr := range wanted {
			if diallers[addr] == nil {
				unlisted, tried := make(chan struct{}), func() {}
				if diallers[addr] = unlisted; round == 0 {
					first.Add(1)
					tried = sync.OnceFunc(first.Done)
				}
				running.Go(func() { m.keepDialling(ctx, addr, unlisted, tried) })
			}
		}
		if round == 0 {
			running.Go(func() { first.Wait(); close(m.tried) })
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(resolveEvery):
		}
	}
}

func resolve(ctx context.Context, name string) ([]string, error) {
	host, port, err := net.SplitHostPort(name)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, resolveEvery)
	defer cancel()
	addrs, err := net.DefaultResolver.LookupHost(ctx, host)
	for i, addr := range addrs {
		addrs[i] = net.JoinHostPort(addr, port)
	}
	return addrs, err
}

// keepDialling lets a stream live on when its address is unlisted: a pod leaves DNS before it has finished its work.
func (m *Mesh[M]) keepDialling(ctx context.Context, addr string, unlisted <-chan struct{}, tried func()) {
	var last pod.ID
	var reported string
	for {
		var err error
		if !m.Up(last) && !m.linkedAt(addr) {
			last, err = m.dial(ctx, addr, tried)
		}
		tried()
		if errors.Is(err, errSelf) {
			return
		}
		if last == "" && err != nil && ctx.Err() == nil && err.Error() != reported {
			reported = err.Error()
			level := slog.LevelInfo
			if errors.Is(err, errProtocol) {
				level = slog.LevelError
			}
			m.log.Log(ctx, level, "cannot reach a peer; trying again", "address", addr, "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-unlisted:
			return
		case <-time.After(redialAfter):
		}
	}
}

// linkedAt reports whether the pod at an address has dialled this one. A second stream could only replace that, and lose messages.
func (m *Mesh[M]) linkedAt(addr string) bool {
	for _, l := range *m.links.Load() {
		if l.voice.addr.String() == addr {
			return true
		}
	}
	return false
}

// dial makes a link and serves it to its end. It returns the pod that answered, if one did.
func (m *Mesh[M]) dial(ctx context.Context, addr string, up func()) (pod.ID, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	tooLate := time.AfterFunc(helloTimeout, cancel)
	s, hangUp, err := m.connect(ctx, addr)
	if err != nil {
		return "", err
	}
	defer hangUp()
	settled := m.arrivals.begin()
	defer settled()
	theirs, err := m.greet(s)
	if tooLate.Stop(); err != nil {
		return "", err
	}
	return theirs.Pod, m.serve(ctx, s, theirs, m.config.Self, settled, up)
}

// dialTCP comes from the address that this pod listens at, for that is where the peer will send voice.
func (m *Mesh[M]) dialTCP(ctx context.Context, addr string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: connectTimeout}
	if own := m.config.Listen.Addr(); !own.IsUnspecified() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(own, 0))
	}
	return dialer.DialContext(ctx, "tcp", addr)
}

// connect opens a stream of the newest protocol that the peer speaks. It lasts no longer than ctx.
func (m *Mesh[M]) connect(ctx context.Context, addr string) (_ stream, hangUp func(), err error) {
	conn, err := m.dialTCP(ctx, addr)
	if err != nil {
		return nil, nil, err
	}
	s, err := m.shakeHands(ctx, conn, tls.Client)
	if err != nil {
		return nil, nil, err
	}
	if !s.begin() {
		s.close()
		return m.connectGRPC(ctx, addr)
	}
	context.AfterFunc(ctx, s.close)
	return s, s.close, nil
}
