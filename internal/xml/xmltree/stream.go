package xmltree

import (
	"bytes"
	"errors"
	"unicode/utf8"
)

const (
	// pieceSize is the most of a long string that a streaming Writer takes at once.
	pieceSize = 4 << 10
	// A Writer that streams passes its output on at streamSize. One that builds starts to count at buildSize.
	streamSize = 16 << 10
	buildSize  = 256 << 10
)

// Build returns what write writes, with every element closed. Large XML is written twice, first to
// learn its size, since a buffer that grows leaves several times its size behind.
func Build(write func(*Writer)) []byte {
	xml, _ := build(write, func(int) error { return nil })
	return xml
}

var errNoRoom = errors.New("the XML is too large")

// BuildWithin is [Build], or returns nil if the XML would not fit.
func BuildWithin(fits func(Extent) bool, write func(*Writer)) []byte {
	var extent Extent
	xml, _ := build(func(w *Writer) {
		write(w)
		extent.Elements = w.elements
	}, func(n int) error {
		if extent.Bytes += n; !fits(extent) {
			return errNoRoom
		}
		return nil
	})
	return xml
}

// Extent is the size of some XML.
type Extent struct{ Bytes, Elements int }

// Measure returns the extent of what [Build] would, without holding it.
func Measure(write func(*Writer)) (extent Extent) {
	_ = stream(func(w *Writer) {
		write(w)
		extent.Elements = w.elements
	}, func(piece []byte) error {
		extent.Bytes += len(piece)
		return nil
	})
	return extent
}

// build charges for the XML before it holds more than a little.
func build(write func(*Writer), charge func(int) error) ([]byte, error) {
	w, passed := Borrow(), 0
	defer w.Release()
	w.spillAt, w.sink = buildSize, func(piece []byte) error {
		passed += len(piece)
		return charge(len(piece))
	}
	write(w)
	rest := w.Bytes()
	if w.err != nil {
		return nil, w.err
	}
	if err := charge(len(rest)); err != nil {
		return nil, err
	}
	if passed == 0 {
		return bytes.Clone(rest), nil
	}
	whole := &Writer{out: make([]byte, 0, passed+len(rest))}
	write(whole)
	return whole.Bytes(), nil
}

// stream gives sink what write writes, a piece at a time, until that fails.
func stream(write func(*Writer), sink func([]byte) error) error {
	w := Borrow()
	defer w.Release()
	w.spillAt, w.sink = streamSize, sink
	write(w)
	w.Bytes()
	w.drain()
	return w.err
}

func (w *Writer) spill() {
	if w.sink != nil && len(w.out) > w.spillAt {
		w.drain()
	}
}

func (w *Writer) drain() {
	if w.err == nil {
		w.err = w.sink(w.out)
	}
	clear(w.out)
	w.out = w.out[:0]
}

// put writes a string, escaped for its place.
func (w *Writer) put(s string, place uint8) {
	for len(s) > pieceSize && w.sink != nil {
		if w.err != nil {
			return
		}
		end := pieceSize
		for end > pieceSize-utf8.UTFMax && !utf8.RuneStart(s[end]) {
			end--
		}
		w.out, s = appendEscaped(w.out, s[:end], place), s[end:]
		w.spill()
	}
	w.out = appendEscaped(w.out, s, place)
	w.spill()
}
