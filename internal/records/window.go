package records

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

const (
	whiteSpace = " \t\r\n"
	// sniffLength is how much of a file is examined to tell its format.
	sniffLength = 64 << 10
)

// window reads a stream of any length while keeping its latest part, so that a reader can
// find where a record ends and then go back for its bytes.
type window struct {
	r    io.Reader
	err  error
	buf  []byte
	base int64 // the stream offset of buf[0]
	pos  int
	keep int // bytes before pos that stay available

	lines, counted int // the line breaks in the stream before buf[counted]
}

func newWindow(r io.Reader, keep int) *window { return &window{r: r, keep: keep + sniffLength} }

func windowOn(data []byte) *window { return &window{buf: data, err: io.EOF} }

// fill reads more, and reports whether there was any.
func (w *window) fill() bool {
	if w.err != nil {
		return false
	}
	if drop := w.pos - w.keep; drop > w.keep/2 {
		w.lineAt(w.base + int64(drop))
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

// failure is the error that cut the stream short, once everything before it has been read.
func (w *window) failure() error {
	if errors.Is(w.err, io.EOF) {
		return nil
	}
	return w.err
}

func (w *window) offset() int64 { return w.base + int64(w.pos) }

// canRewind reports whether offset will still be within reach after a little more reading.
func (w *window) canRewind(offset int64) bool {
	return w.r == nil || w.offset()-offset < int64(w.keep-sniffLength)
}

// rewind returns to an offset no more than keep bytes back.
func (w *window) rewind(offset int64) { w.pos = int(offset - w.base) }

// since returns the bytes from offset up to the position, unless there are more than limit.
// They are valid until the next read.
func (w *window) since(offset int64, limit int) ([]byte, bool) {
	if offset < w.base || w.offset()-offset > int64(limit) {
		return nil, false
	}
	return w.buf[offset-w.base : w.pos], true
}

// peek returns the next n bytes, or as many as remain.
func (w *window) peek(n int) []byte {
	for more := true; more && len(w.buf)-w.pos < n; {
		more = w.fill()
	}
	return w.buf[w.pos:min(w.pos+n, len(w.buf))]
}

// next returns the next byte.
func (w *window) next() (byte, bool) {
	if w.pos == len(w.buf) && !w.fill() {
		return 0, false
	}
	w.pos++
	return w.buf[w.pos-1], true
}

// unread undoes a successful next.
func (w *window) unread() { w.pos-- }

// accept moves past prefix, if that comes next.
func (w *window) accept(prefix string) bool {
	if string(w.peek(len(prefix))) != prefix {
		return false
	}
	w.pos += len(prefix)
	return true
}

// skipPast moves past the next occurrence of mark, and reports whether there is one.
func (w *window) skipPast(mark string) bool {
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

// skipSpace moves to the next byte that is not white space, and returns it.
func (w *window) skipSpace() (byte, bool) {
	for {
		c, ok := w.next()
		if !ok {
			return 0, false
		}
		if !isSpace(c) {
			w.unread()
			return c, true
		}
	}
}

// lineAt returns the line of an offset. It is quick when successive offsets are close.
func (w *window) lineAt(offset int64) int {
	at := int(max(offset-w.base, 0))
	if at >= w.counted {
		w.lines += bytes.Count(w.buf[w.counted:at], []byte("\n"))
	} else {
		w.lines -= bytes.Count(w.buf[at:w.counted], []byte("\n"))
	}
	w.counted = at
	return w.lines + 1
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
