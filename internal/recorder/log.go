package recorder

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/emergency"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

const (
	// Message is that of every line of the record, and of no other line.
	Message = "record"
	// maxLines bounds what waits for a log that is slow or blocked.
	maxLines = 1 << 16
	// closeWithin is how long a process that is stopping waits for such a log.
	closeWithin = time.Second
	// coarseMeters is the most that rounding to 0.01 degrees moves a position, as in status.
	coarseMeters = 1000
)

// Log writes to a handler behind its callers' backs, so that a blocked stderr holds up nobody.
type Log struct {
	out  slog.Handler
	lost atomic.Uint64

	mu      sync.Mutex
	waiting []func()
	lines   int           // waiting or being written
	idle    chan struct{} // nil unless a goroutine is writing, which closes it
}

// NewLog needs no Run: it has a goroutine only while lines wait.
func NewLog(out slog.Handler) *Log { return &Log{out: out} }

// Flush waits, but not for long, until all is written.
func (l *Log) Flush() {
	l.mu.Lock()
	idle := l.idle
	l.mu.Unlock()
	if idle != nil {
		select {
		case <-idle:
		case <-time.After(closeWithin):
		}
	}
}

// enqueue reports false if the lines would take the queue over a limit.
func (l *Log) enqueue(lines, limit int, write func()) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.lines+lines > limit {
		return false
	}
	l.lines += lines
	l.waiting = append(l.waiting, func() {
		write()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.lines -= lines
	})
	if l.idle == nil {
		l.idle = make(chan struct{})
		go l.drain()
	}
	return true
}

func (l *Log) drain() {
	for batch := l.take(); len(batch) > 0; batch = l.take() {
		for _, write := range batch {
			write()
		}
	}
}

func (l *Log) take() (batch []func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if batch, l.waiting = l.waiting, nil; len(batch) == 0 {
		close(l.idle)
		l.idle = nil
	}
	return batch
}

// Handler is for the process's other lines. The record may be what fills stderr, and they must not wait for that either.
func (l *Log) Handler() slog.Handler { return behind{l.out, l} }

type behind struct {
	slog.Handler
	log *Log
}

func (b behind) WithAttrs(attrs []slog.Attr) slog.Handler {
	return behind{b.Handler.WithAttrs(attrs), b.log}
}

func (b behind) WithGroup(name string) slog.Handler { return behind{b.Handler.WithGroup(name), b.log} }

func (b behind) Handle(ctx context.Context, r slog.Record) error {
	line := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	r.Attrs(func(a slog.Attr) bool {
		if a.Value = a.Value.Resolve(); a.Value.Kind() == slog.KindAny { // its owner may change it once this returns
			a.Value = slog.StringValue(a.Value.String())
		}
		line.AddAttrs(a)
		return true
	})
	b.log.enqueue(1, maxLines/2, func() { _ = b.Handler.Handle(ctx, line) }) // there is nowhere to tell of a failure
	return nil
}

// entry logs an entry whatever the log's level: one line, or one for each recipient.
func (l *Log) entry(e record.Entry, detail directory.LocationDetail) {
	lines := weight(&e)
	if !l.enqueue(lines, allowance(&e, maxLines), func() { l.write(&e, detail) }) {
		l.lost.Add(uint64(lines))
	}
}

func (l *Log) write(e *record.Entry, detail directory.LocationDetail) {
	line := func(at time.Time, event record.Event, id string, more ...slog.Attr) {
		r := slog.NewRecord(at.UTC(), slog.LevelInfo, Message, 0)
		r.AddAttrs(slog.String("event", string(event)))
		r.AddAttrs(attributes(e)...)
		r.AddAttrs(append(more, slog.String("id", id))...)
		if l.out.Handle(context.Background(), r) != nil {
			l.lost.Add(1)
		}
	}
	if len(e.Recipients) == 0 {
		line(e.Time, e.Event, e.ID, position(e.Location, detail)...)
	}
	for _, to := range e.Recipients {
		at, event := to.Acknowledged, record.Delivered
		more := []slog.Attr{slog.String("recipient", string(to.User)), slog.String("recipientClientID", to.ClientID)}
		if at.IsZero() {
			at, event = to.Told, record.Unanswered
		} else if !to.Told.IsZero() {
			more = append(more, slog.Time("told", to.Told.UTC()))
		}
		line(at, event, string(event)+"/"+e.Record+"/"+string(e.Action)+"/"+string(to.User)+"/"+to.ClientID, more...)
	}
}

// attributes have the names of the entry's JSON. What is empty is left out.
func attributes(e *record.Entry) []slog.Attr {
	attrs := make([]slog.Attr, 0, 12)
	for _, a := range [...][2]string{
		{"action", string(e.Action)}, {"kind", string(e.Kind)}, {"group", string(e.Group)}, {"to", string(e.To)}, {"user", string(e.User)},
		{"by", e.By}, {"reason", e.Reason}, {"groupID", e.GroupID}, {"mcpttID", e.MCPTTID}, {"clientID", e.ClientID}, {"record", e.Record}, {"call", e.Call},
	} {
		if a[1] != "" {
			attrs = append(attrs, slog.String(a[0], a[1]))
		}
	}
	mark := func(key string, set bool) {
		if set {
			attrs = append(attrs, slog.Bool(key, true))
		}
	}
	mark("personDown", e.PersonDown)
	mark("unverified", e.Unverified)
	mark("drill", e.Drill)
	return attrs
}

func position(at *emergency.Location, detail directory.LocationDetail) []slog.Attr {
	if at == nil || detail == directory.NoLocation {
		return nil
	}
	scale, accuracy := 1e5, at.AccuracyMeters
	if detail != directory.ExactLocation {
		scale, accuracy = 1e2, accuracy+coarseMeters
	}
	attrs := []slog.Attr{slog.Float64("latitude", math.Round(at.Latitude*scale)/scale), slog.Float64("longitude", math.Round(at.Longitude*scale)/scale)}
	if accuracy > 0 { // 0 is a radio that did not say, not one that is sure
		attrs = append(attrs, slog.Int("accuracyMeters", accuracy))
	}
	return append(attrs, slog.Time("located", at.Time.UTC()))
}
