package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"
)

const (
	// Each statement in the code may log logBurst lines in a logWindow, since others can cause many of them.
	logBurst  = 100
	logWindow = time.Minute
	// maxLogValue has room for a stack trace. An error may quote what another party sent.
	maxLogValue = 16 << 10
)

// rationedLog keeps a flood of one line from filling the log and hiding the rest. It lets through
// all of the debug level, which an operator turns on to see everything.
type rationedLog struct {
	slog.Handler
	*logRations
}

type logRations struct {
	mu    sync.Mutex
	lines map[logStatement]*logCount
}

type logStatement struct {
	pc    uintptr
	level slog.Level
}

type logCount struct {
	lines   int
	message string // of the last, as is the handler
	handler slog.Handler
}

func (rt *Runtime) rationLog() {
	rations := &logRations{lines: map[logStatement]*logCount{}}
	rt.Log = slog.New(rationedLog{rt.Log.Handler(), rations})
	rt.Go(rations.run)
}

func (l rationedLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return rationedLog{l.Handler.WithAttrs(attrs), l.logRations}
}

func (l rationedLog) WithGroup(name string) slog.Handler {
	return rationedLog{l.Handler.WithGroup(name), l.logRations}
}

func (l rationedLog) Handle(ctx context.Context, record slog.Record) error {
	if record.Level < slog.LevelInfo {
		return l.Handler.Handle(ctx, record)
	}
	short := slog.NewRecord(record.Time, record.Level, clipLogText(record.Message), record.PC)
	if !l.count(short) {
		return nil
	}
	record.Attrs(func(attr slog.Attr) bool {
		if _, isError := attr.Value.Any().(error); isError || attr.Value.Kind() == slog.KindString {
			attr.Value = slog.StringValue(clipLogText(attr.Value.String()))
		}
		short.AddAttrs(attr)
		return true
	})
	return l.Handler.Handle(ctx, short)
}

func clipLogText(text string) string {
	if len(text) <= maxLogValue {
		return text
	}
	return fmt.Sprintf("%s… (%d bytes)", strings.ToValidUTF8(text[:maxLogValue], ""), len(text))
}

// count reports whether the line is within its statement's ration.
func (l rationedLog) count(record slog.Record) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	statement := logStatement{record.PC, record.Level}
	if l.lines[statement] == nil {
		l.lines[statement] = new(logCount)
	}
	c := l.lines[statement]
	c.lines, c.message, c.handler = c.lines+1, record.Message, l.Handler
	return c.lines <= logBurst
}

// run begins a new window from time to time, until ctx ends.
func (r *logRations) run(ctx context.Context) error {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(logWindow):
		}
		r.renew(context.WithoutCancel(ctx))
	}
	return nil
}

// renew says how many lines were left out.
func (r *logRations) renew(ctx context.Context) {
	r.mu.Lock()
	lines := r.lines
	r.lines = map[logStatement]*logCount{}
	r.mu.Unlock()
	for statement, c := range lines {
		if c.lines > logBurst {
			slog.New(c.handler).Log(ctx, statement.level, "repeated lines were left out of the log", "like", c.message, "lines", c.lines-logBurst)
		}
	}
}
