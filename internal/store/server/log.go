package server

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync/atomic"

	"go.uber.org/zap/zapcore"
)

// slogCore passes etcd's log to slog, so that a process has one log in one format.
type slogCore struct {
	log *slog.Logger
	// stopping is set when the member is told to stop, as etcd reports each socket that it then closes as a failure.
	stopping *atomic.Bool
}

func (c slogCore) Enabled(level zapcore.Level) bool {
	return level >= zapcore.InfoLevel && c.log.Enabled(context.Background(), c.level(level))
}

func (c slogCore) With(fields []zapcore.Field) zapcore.Core {
	return slogCore{slog.New(c.log.Handler().WithAttrs(attrs(fields))), c.stopping}
}

func (c slogCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if !c.Enabled(entry.Level) {
		return checked
	}
	return checked.AddCore(entry, c)
}

func (c slogCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	// This warning, given at every start, is about etcd's password logins, which the store does not use.
	if entry.Message == "simple token is not cryptographically signed" {
		return nil
	}
	c.log.LogAttrs(context.Background(), c.level(entry.Level), entry.Message, attrs(fields)...)
	return nil
}

func (slogCore) Sync() error { return nil }

// level demotes etcd's informational messages, of which a mere start brings dozens.
func (c slogCore) level(level zapcore.Level) slog.Level {
	switch {
	case level <= zapcore.InfoLevel, level <= zapcore.ErrorLevel && c.stopping.Load():
		return slog.LevelDebug
	case level == zapcore.WarnLevel:
		return slog.LevelWarn
	default:
		return slog.LevelError
	}
}

func attrs(fields []zapcore.Field) []slog.Attr {
	encoder := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(encoder)
	}
	var result []slog.Attr
	for _, key := range slices.Sorted(maps.Keys(encoder.Fields)) {
		result = append(result, slog.Any(key, encoder.Fields[key]))
	}
	return result
}
