package xmltree

import "sync"

// maxPooled keeps one large document from pinning its buffer.
const maxPooled = 64 << 10

var writers = sync.Pool{New: func() any { return new(Writer) }}

// Borrow returns an empty Writer with room left from earlier use, for XML that is needed only briefly.
func Borrow() *Writer { return writers.Get().(*Writer) }

// Release gives back a borrowed Writer. Nothing that it returned may be used afterwards.
func (w *Writer) Release() {
	if cap(w.out) > maxPooled {
		return
	}
	// The bytes may hold a password, and the strings keep whole documents alive.
	clear(w.out)
	clear(w.rendered[:cap(w.rendered)])
	clear(w.open[:cap(w.open)])
	clear(w.attributes[:cap(w.attributes)])
	*w = Writer{out: w.out[:0], rendered: w.rendered[:0], open: w.open[:0], attributes: w.attributes[:0]}
	writers.Put(w)
}
