package mesh

import (
	"context"
	"sync"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/wait"
)

const (
	// maxQueued bounds the messages that wait for one peer. Past it the stream is made anew, and both catch up.
	maxQueued = 1 << 15
	// A sender itself writes at most flushBytes, one TLS record. The link's writer takes batchBytes at a time, and
	// looks for urgent messages in between.
	flushBytes = 16 << 10
	batchBytes = 64 << 10
)

// outbox is what waits to be written to one peer.
type outbox struct {
	mu            sync.Mutex
	ahead, behind line

	writing sync.Mutex // held from taking frames until the stream has them
	batch   []frame
	wake    chan struct{}
}

// put reports false if the outbox is full.
func (o *outbox) put(f frame) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case len(o.ahead.frames)+len(o.behind.frames) >= maxQueued:
		return false
	case o.behind.yields(f):
		o.ahead.push(f)
	default:
		o.behind.push(f)
	}
	return true
}

// take needs o.writing. It gives the next frames that fit in room, and at least one if must is set.
func (o *outbox) take(room int, must bool) (batch []frame, more bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.batch = o.batch[:0]
	for _, l := range [...]*line{&o.ahead, &o.behind} {
		for len(l.frames) > 0 {
			if room -= l.frames[0].size(); room < 0 && !must {
				return o.batch, true
			}
			o.batch, must = append(o.batch, l.pop()), false
		}
	}
	return o.batch, false
}

func (l *link) queue(f frame) {
	if l.sent.count(f.data); !l.out.put(f) {
		l.end(errBehind)
	}
}

// send leaves what is not urgent to the writer, which makes one system call for all that has gathered.
func (l *link) send(f frame) {
	if l.queue(f); f.urgent {
		l.flush()
	} else {
		poke(l.out.wake)
	}
}

// flush writes from the caller's goroutine as much as needs no waiting: waking another costs more than the write.
func (l *link) flush() {
	s, direct := l.stream.(*directStream)
	if !direct || !l.out.writing.TryLock() {
		poke(l.out.wake)
		return
	}
	defer l.out.writing.Unlock()
	if s.socket.backedUp() { // the writer has been woken for that
		return
	}
	batch, more := l.out.take(flushBytes, false)
	if err := s.offer(batch); err != nil {
		l.end(err)
	}
	if clear(batch); more || s.socket.backedUp() {
		poke(l.out.wake)
	}
}

// write sends the heartbeats, and whatever senders have left to it.
func (l *link) write(ctx context.Context) {
	beat := time.NewTimer(wait.UntilBeat(heartbeat))
	defer beat.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-beat.C:
			beat.Reset(wait.UntilBeat(heartbeat))
			l.queue(frame{urgent: true})
		case <-l.out.wake:
		}
		if err := l.writeAll(); err != nil {
			l.end(err)
			return
		}
	}
}

func (l *link) writeAll() (err error) {
	l.out.writing.Lock()
	defer l.out.writing.Unlock()
	for more := true; more && err == nil; {
		var batch []frame
		batch, more = l.out.take(batchBytes, true)
		err = l.stream.write(batch...)
		clear(batch)
	}
	return err
}

func poke(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
