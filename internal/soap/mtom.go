package soap

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"mime/multipart"
	"net/url"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Include stands for a message's attachment. It goes inside ecl:Content.
const Include = `<xop:Include xmlns:xop="` + namespaceXOP + `" href="cid:` + attachmentID + `"></xop:Include>`

const (
	namespaceXOP = "http://www.w3.org/2004/08/xop/include"

	rootID       = "envelope@ecl.invalid"
	attachmentID = "content@ecl.invalid"

	maxParts = 256
	// maxPartHeaders bounds the headers of a part, with what is read ahead. Parsed, each takes headerSize more.
	maxPartHeaders, headerSize = 16 << 10, 200
	// framing is room for the boundaries and headers of a multipart message.
	framing = 256 << 10
)

// Content returns the bytes of an ecl:Content element: the message's attachment if the element
// refers to one, and otherwise its own base64 text.
func Content(element *xmltree.Element, attachment io.Reader) (io.Reader, error) {
	if element.Child(namespaceXOP, "Include") != nil {
		if attachment == nil {
			return nil, fault.New(fault.BadRequest, "Content holds an xop:Include, but the message has no attachment; send it by MTOM")
		}
		return attachment, nil
	}
	data, err := element.Base64()
	if err != nil {
		return nil, cmp.Or[error](element.Budget().Err(), fault.Wrap(err, fault.BadRequest, "Content must hold base64 text or an xop:Include"))
	}
	return bytes.NewReader(data), nil
}

// writeMTOM returns the Content-Type and the body of a message with an attachment, which is read
// only as the body is.
func writeMTOM(v Version, action string, envelope []byte, attachment io.Reader) (string, io.Reader) {
	boundary := "ecl-" + rand.Text()
	header := fmt.Sprintf(`multipart/related; type="application/xop+xml"; boundary="%s"; start="<%s>"; start-info="%s"`,
		boundary, rootID, v.mediaType()) + actionParameter(v, action)
	const partHeader = "--%s\r\nContent-Type: %s\r\nContent-Transfer-Encoding: binary\r\nContent-ID: <%s>\r\n\r\n"
	return header, io.MultiReader(
		strings.NewReader(fmt.Sprintf(partHeader, boundary, `application/xop+xml; charset=utf-8; type="`+v.mediaType()+`"`, rootID)),
		bytes.NewReader(envelope),
		strings.NewReader(fmt.Sprintf("\r\n"+partHeader, boundary, "application/octet-stream", attachmentID)),
		attachment,
		strings.NewReader("\r\n--"+boundary+"--\r\n"),
	)
}

func actionParameter(v Version, action string) string {
	if v != V12 || action == "" {
		return ""
	}
	return `; action="` + action + `"`
}

// xopMessage is a multipart message that is being read.
//
// Toolkits move any long base64 value, such as a certificate or a cipher text, into a part. Those
// parts are put back into the envelope, and count toward its size. The attachment is the part that
// ecl:Content names or, since an encrypted Body hides that name, the first that nothing names.
type xopMessage struct {
	*reader
	parts    *multipart.Reader
	headers  *capped // what parts reads from, which is bounded while it looks for the next
	seen     int
	envelope *Envelope
	wanted   map[string][]*xmltree.Element // by content ID, the elements whose text a part is
	content  string                        // the content ID that ecl:Content names
	held     []heldPart                    // parts that came before it was known what they are
}

type heldPart struct {
	id   string
	data []byte
}

func (r *reader) readMTOM(body io.Reader, content contentType) (*Envelope, io.Reader, error) {
	if content.params["boundary"] == "" {
		return nil, nil, fault.New(fault.BadRequest, "the multipart Content-Type has no boundary")
	}
	whole := &capped{body, int64(r.limits.Envelope) + framing, func() *fault.Error { return envelopeTooLarge(r.limits) }}
	headers := &capped{src: whole, exceeded: longHeaders}
	m := &xopMessage{reader: r, parts: multipart.NewReader(headers, content.params["boundary"]), headers: headers, wanted: map[string][]*xmltree.Element{}}
	if err := m.readRoot(contentID(content.params["start"])); err != nil {
		return nil, nil, err
	}
	attachment, err := m.readParts()
	if err != nil || attachment == nil {
		return m.envelope, nil, err
	}
	tooLarge := func() *fault.Error {
		return fault.Exceeded("package", "the attachment is larger than %s", r.limits.Package)
	}
	whole.left, whole.exceeded = whole.left+2*int64(r.limits.Package), tooLarge // twice, since a part may be in base64
	return m.envelope, &capped{faultReader{attachment}, int64(r.limits.Package), tooLarge}, nil
}

// part is one part of a multipart message, decoded.
type part struct {
	io.Reader
	id, charset string
}

// next returns nil after the last part.
func (m *xopMessage) next() (*part, error) {
	m.headers.left = maxPartHeaders
	p, err := m.parts.NextPart()
	if m.headers.left < 0 {
		return nil, longHeaders()
	}
	m.budget.Earn(int(maxPartHeaders - m.headers.left))
	m.headers.left = math.MaxInt64
	if err == io.EOF { // a wrapped EOF means that the closing boundary is missing
		return nil, nil
	}
	if err != nil {
		return nil, broken(err)
	}
	if m.seen++; m.seen > maxParts {
		return nil, tooManyParts()
	}
	kind := p.Header.Get("Content-Type")
	if err := m.budget.Hold(headerSize * (len(p.Header) + strings.Count(kind, ";"))); err != nil {
		return nil, err
	}
	decoded := &part{p, contentID(p.Header.Get("Content-ID")), parseContentType(kind).params["charset"]}
	if strings.EqualFold(p.Header.Get("Content-Transfer-Encoding"), "base64") {
		decoded.Reader = base64.NewDecoder(base64.StdEncoding, p)
	}
	return decoded, nil
}

func tooManyParts() error {
	return fault.New(fault.BadRequest, "the message has more than %d parts", maxParts)
}

func longHeaders() *fault.Error {
	return fault.New(fault.BadRequest, "a part of the message has more than %d bytes of headers or preamble", maxPartHeaders)
}

func contentID(header string) string { return strings.Trim(header, "<> \t") }

// readRoot reads as far as the envelope, which is the part named start or else the first.
func (m *xopMessage) readRoot(start string) error {
	for {
		p, err := m.next()
		if err != nil {
			return err
		}
		if p == nil {
			return fault.New(fault.BadRequest, "the multipart message has no part for its envelope, %.100q", start)
		}
		data, err := m.buffer(p, -1)
		if err != nil {
			return err
		}
		if start != "" && p.id != start {
			m.held = append(m.held, heldPart{p.id, data})
			continue
		}
		if m.envelope, err = m.parse(data, p.charset); err != nil {
			return err
		}
		return m.findIncludes(m.envelope.Root)
	}
}

func (m *xopMessage) findIncludes(parent *xmltree.Element) error {
	children := parent.Elements()
	for _, child := range children {
		if !child.Is(namespaceXOP, "Include") {
			if err := m.findIncludes(child); err != nil {
				return err
			}
			continue
		}
		escaped, isCID := strings.CutPrefix(child.Attr("href"), "cid:")
		id, err := url.PathUnescape(escaped[:min(len(escaped), maxPartHeaders)]) // no part has a longer one
		switch {
		case !isCID || err != nil || id == "" || len(children) > 1:
			return fault.New(fault.BadRequest, "an xop:Include must be alone in its element and name a part by a cid: URL")
		case parent.Is(ecl.URI, "Content"):
			m.content = id
		case len(m.wanted) == maxParts && m.wanted[id] == nil:
			return tooManyParts()
		default:
			m.wanted[id] = append(m.wanted[id], parent)
		}
	}
	return nil
}

// readParts completes the envelope and returns the attachment, or nil. An attachment that comes
// before a part of the envelope cannot be streamed, so it too counts toward the envelope's size.
func (m *xopMessage) readParts() (io.Reader, error) {
	var attachment io.Reader
	for {
		for _, held := range m.held {
			if attachment == nil && m.isAttachment(held.id) {
				attachment = bytes.NewReader(held.data)
			} else if err := m.inline(held); err != nil {
				return nil, err
			}
		}
		if attachment != nil && len(m.wanted) == 0 {
			return attachment, nil
		}
		p, err := m.next()
		switch {
		case err != nil:
			return nil, err
		case p == nil && (len(m.wanted) > 0 || m.content != ""):
			return nil, fault.New(fault.BadRequest, "an xop:Include names a part that the message does not have")
		case p == nil:
			return nil, nil
		case len(m.wanted) == 0 && m.isAttachment(p.id):
			return p, nil
		}
		data, err := m.buffer(p, -1)
		if err != nil {
			return nil, err
		}
		m.held = append(m.held[:0], heldPart{p.id, data})
	}
}

func (m *xopMessage) isAttachment(id string) bool {
	if m.content != "" {
		return id == m.content
	}
	return m.wanted[id] == nil
}

// inline counts a part each time it is used, so that many references cannot multiply its size.
func (m *xopMessage) inline(p heldPart) error {
	elements := m.wanted[p.id]
	if len(elements) == 0 {
		return nil
	}
	delete(m.wanted, p.id)
	size := base64.StdEncoding.EncodedLen(len(p.data)) * len(elements)
	if err := m.count(size - len(p.data)); err != nil {
		return err
	}
	if err := m.budget.Hold(size); err != nil {
		return err
	}
	var text strings.Builder
	text.Grow(size / len(elements))
	encoder := base64.NewEncoder(base64.StdEncoding, &text)
	_, _ = encoder.Write(p.data) // a Builder cannot fail
	_ = encoder.Close()
	for _, element := range elements {
		element.SetText(text.String())
	}
	return nil
}

// faultReader makes a fault of every failure to read.
type faultReader struct{ src io.Reader }

func (f faultReader) Read(p []byte) (int, error) {
	n, err := f.src.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = broken(err)
	}
	return n, err
}
