package records

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/syntax"
)

// readStream opens any archive around the records.
func (s source) readStream(r io.Reader) {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(262)
	zipped, gzipped := strings.HasPrefix(string(head), "PK\x03\x04"), strings.HasPrefix(string(head), "\x1f\x8b")
	if zipped || gzipped {
		s.layers++
	}
	switch {
	case s.layers > maxLayers:
		s.refuse(0, fmt.Errorf("archives are nested more than %d deep; unpack the outer ones", maxLayers))
	case gzipped:
		if inner, err := gzip.NewReader(buffered); err != nil {
			s.refuse(0, err)
		} else {
			s.readStream(gzipReader{inner})
		}
	case zipped:
		if err := s.readZip(r, buffered); err != nil {
			s.refuse(0, err)
		}
	case strings.HasPrefix(string(head), "\xd0\xcf\x11\xe0"):
		s.unrecognised(errors.New("this is an old or password-protected Office file; save it as xlsx or CSV"))
	case len(head) == 262 && string(head[257:]) == "ustar":
		s.unrecognised(errors.New("this is a tar archive; unpack it and import the folder"))
	default:
		s.readText(buffered)
	}
}

// gzipReader explains a failure, which otherwise reads "unexpected EOF".
type gzipReader struct{ r io.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip file is damaged or cut short: %w", err)
	}
	return n, err
}

// readText reads XML, JSON or a table.
func (s source) readText(r io.Reader) {
	head, err := io.ReadAll(io.LimitReader(r, int64(s.Limits.Record)+1))
	switch {
	case err != nil:
		r = failedReader{err}
	case len(head) <= int(s.Limits.Record) && s.Encoding == "":
		s.whole = head
	}
	text, err := syntax.Decode(head, r, s.Encoding)
	if errors.Is(err, syntax.ErrBinary) {
		err = errNoRecords
	}
	if err != nil {
		s.unrecognised(err)
		return
	}
	s.readUTF8(syntax.NewWindow(text, s.holdLimit()))
}

// holdLimit bounds what is held in memory to get one record out of it, such as a manifest.
func (s source) holdLimit() int { return int(max(4*s.Limits.Record, s.Limits.Envelope)) }

func (s source) readUTF8(in *syntax.Window) {
	start := bytes.TrimLeft(in.Peek(syntax.SniffLength), syntax.WhiteSpace)
	switch {
	case len(start) == 0 && in.Failure() == nil:
		s.unrecognised(errors.New("the file is empty"))
	case syntax.LooksLikeXML(start):
		s.readXML(in)
	case syntax.LooksLikeJSON(start):
		s.readJSON(in)
	default:
		s.readDelimited(in)
	}
	if err := in.Failure(); err != nil {
		s.refuse(in.LineAt(in.Offset()), err)
	}
}

// failedReader puts off an error until what came before it has been used.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

func (s source) readArchive(whole *io.SectionReader) error {
	archive, err := openZip(whole, whole.Size())
	if err != nil {
		return err
	}
	again := func() *io.SectionReader { return io.NewSectionReader(whole, 0, whole.Size()) }
	holds := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(file *zip.File) bool { return file.Name == name })
	}
	switch {
	case findManifest(archive) != nil:
		record, err := packageRecord(archive, again(), s.Options)
		if err != nil {
			return err
		}
		record.Package.FileName = filepath.Base(s.name)
		s.emit(0, &Item{Record: record, Open: func() (io.ReadCloser, error) { return io.NopCloser(again()), nil }})
	case holds("xl/workbook.xml"):
		if err := checkEntries(archive, s.Limits); err != nil {
			return err
		}
		return s.readWorkbook(again())
	case holds("content.xml") && holds("mimetype"):
		return errors.New("this is an OpenDocument file; save it as xlsx or CSV")
	case holds("[Content_Types].xml"):
		s.unrecognised(errNoRecords)
	default:
		s.readTree(archive)
	}
	return nil
}
