package mesh

import (
	"context"
	"sync"
)

// maxUndecoded bounds the bytes that have been read from one peer and wait their turn. Past it reading waits.
const maxUndecoded = maxMessageBytes

// inbox is what has been read from one peer, and may not overtake. Decoding takes far longer than reading, so a bulk
// waits here and not in the socket, where it would hold up heartbeats and urgent messages.
type inbox struct {
	mu      sync.Mutex
	waiting line // its first frame stays until it is delivered
	failed  error

	filled, emptied chan struct{}
}

// put keeps f, unless it may be delivered at once.
func (i *inbox) put(f frame) (kept bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.waiting.yields(f) {
		return false
	}
	i.waiting.push(f)
	poke(i.filled)
	return true
}

func (i *inbox) full() bool {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.waiting.bytes >= maxUndecoded
}

// fail says why no more will come.
func (i *inbox) fail(err error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.failed = err
	poke(i.filled)
}

// first gives the next frame. If there is none, it gives the stream's error, if any.
func (i *inbox) first() (f frame, ok bool, err error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if len(i.waiting.frames) == 0 {
		return frame{}, false, i.failed
	}
	return i.waiting.frames[0], true, nil
}

func (i *inbox) delivered() {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.waiting.pop()
	poke(i.emptied)
}

// read delivers urgent messages from its own goroutine: each further one would add to the time to a floor grant.
func (m *Mesh[M]) read(ctx context.Context, l *link) {
	for ctx.Err() == nil {
		f, err := l.stream.read()
		if err != nil {
			l.in.fail(err)
			return
		}
		if l.missed.Store(0); len(f.data) > 0 && !l.in.put(f) {
			m.deliver(ctx, l, f)
		}
		for l.in.full() && await(ctx, l.in.emptied) {
			l.missed.Store(0) // the silence is of this pod's making
		}
	}
}

// deliverInTurn empties the inbox. A stream that has failed ends the link only then, so a peer's last words are heard.
func (m *Mesh[M]) deliverInTurn(ctx context.Context, l *link) {
	for ctx.Err() == nil {
		switch f, ok, err := l.in.first(); {
		case ok:
			m.deliver(ctx, l, f)
			l.in.delivered()
		case err != nil:
			l.end(err)
		default:
			await(ctx, l.in.filled)
		}
	}
}

func (m *Mesh[M]) deliver(ctx context.Context, l *link, f frame) {
	msg, err := m.codec.decode(f)
	if err != nil {
		m.dropped.WithLabelValues("malformed").Inc()
		m.log.Error("cannot read a peer's message", "peer", l.peer.Name, "error", err)
		return
	}
	l.delivering.Lock()
	defer l.delivering.Unlock()
	if ctx.Err() == nil {
		m.handler.Receive(l.peer.Pod, msg)
	}
}

// await reports false if ctx ends first.
func await(ctx context.Context, c <-chan struct{}) bool {
	select {
	case <-ctx.Done():
		return false
	case <-c:
		return true
	}
}
