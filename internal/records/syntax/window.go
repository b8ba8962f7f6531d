// Package syntax reads encodings, XML and JSON as repositories really write them: in files of any length,
// and with slips. It knows nothing of what they mean.
package syntax

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

const (
	// WhiteSpace is that of XML and of JSON.
	WhiteSpace = " \t\r\n"
	// SniffLength is how much of a file is examined to tell its format.
	SniffLength = 64 << 10
)

// Window reads a stream of any length while keeping its latest part, so that a reader can
// find where a record ends and then go back for its bytes.
type Window struct {
	r    io.Reader
	err  error
	buf  []byte
	base int64 // the stream offset of buf[0]
	pos  int
	keep int // bytes before pos that stay available

	lines, counted int // the line breaks in the stream before buf[counted]
}

// NewWindow reads r, and can go back by keep bytes.
func NewWindow(r io.Reader, keep int) *Window { return &Window{r: r, keep: keep + SniffLength} }

// WindowOn reads data, all of which stays within reach.
func WindowOn(data []byte) *Window { return &Window{buf: data, err: io.EOF} }

// fill reads more, and reports whether there was any.
func (w *Window) fill() bool {
	if w.err != nil {
		return false
	}
	if drop := w.pos - w.keep; drop > w.keep/2 {
		w.LineAt(w.base + int64(drop))
		w.buf = w.buf[:copy(w.buf, w.buf[drop:])]
		w.base, w.pos, w.counted = w.base+int64(drop), w.pos-drop, 0
	}
	if len(w.buf) == cap(w.buf) {
		w.buf = slices.Grow(w.buf, min(max(len(w.buf), 4<<10), w.keep))
	}
	var n int
	n, w.err = io.ReadAtLeast(w.r, w.buf[len(w.buf):cap(w.buf)], 1)
	w.buf = w.buf[:len(w.buf)+n]
	return n > 0
}

// Failure is the error that cut the stream short, once everything before it has been read.
func (w *Window) Failure() error {
	if errors.Is(w.err, io.EOF) {
		return nil
	}
	return w.err
}

// Offset is the position in the stream.
func (w *Window) Offset() int64 { return w.base + int64(w.pos) }

// CanRewind reports whether offset will still be within reach after a little more reading.
func (w *Window) CanRewind(offset int64) bool {
	return w.r == nil || w.Offset()-offset < int64(w.keep-SniffLength)
}

// Rewind returns to an offset no more than keep bytes back.
func (w *Window) Rewind(offset int64) { w.pos = int(offset - w.base) }

// Since returns the bytes from offset up to the position, unless there are more than limit.
// They are valid until the next read.
func (w *Window) Since(offset int64, limit int) ([]byte, bool) {
	if offset < w.base || w.Offset()-offset > int64(limit) {
		return nil, false
	}
	return w.buf[offset-w.base : w.pos], true
}

// Peek returns the next n bytes, or as many as remain.
func (w *Window) Peek(n int) []byte {
	for more := true; more && len(w.buf)-w.pos < n; {
		more = w.fill()
	}
	return w.buf[w.pos:min(w.pos+n, len(w.buf))]
}

// Next returns the next byte.
func (w *Window) Next() (byte, bool) {
	if w.pos == len(w.buf) && !w.fill() {
		return 0, false
	}
	w.pos++
	return w.buf[w.pos-1], true
}

// Unread undoes a successful next.
func (w *Window) Unread() { w.pos-- }

// Accept moves past prefix, if that comes next.
func (w *Window) Accept(prefix string) bool {
	if string(w.Peek(len(prefix))) != prefix {
		return false
	}
	w.pos += len(prefix)
	return true
}

// SkipPast moves past the next occurrence of mark, and reports whether there is one.
func (w *Window) SkipPast(mark string) bool {
	for {
		if i := bytes.Index(w.buf[w.pos:], []byte(mark)); i >= 0 {
			w.pos += i + len(mark)
			return true
		}
		w.pos = max(w.pos, len(w.buf)-len(mark)+1)
		if !w.fill() {
			w.pos = len(w.buf)
			return false
		}
	}
}

// SkipSpace moves to the next byte that is not white space, and returns it.
func (w *Window) SkipSpace() (byte, bool) {
	for {
		c, ok := w.Next()
		if !ok {
			return 0, false
		}
		if !IsSpace(c) {
			w.Unread()
			return c, true
		}
	}
}

// LineAt returns the line of an offset. It is quick when successive offsets are close.
func (w *Window) LineAt(offset int64) int {
	at := int(max(offset-w.base, 0))
	if at >= w.counted {
		w.lines += bytes.Count(w.buf[w.counted:at], []byte("\n"))
	} else {
		w.lines -= bytes.Count(w.buf[at:w.counted], []byte("\n"))
	}
	w.counted = at
	return w.lines + 1
}

// IsSpace reports whether c is one of [WhiteSpace].
func IsSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
