package soap

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"mime"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/xml/xmltree"
)

const (
	// firstBuffer is the most that is set aside on the word of a Content-Length alone, and
	// firstGuess the most without one.
	firstBuffer, firstGuess = 32 << 10, 2 << 10
	// growth is how many times larger each buffer is than the one before. All of them together
	// are then a third larger than the last.
	growth = 4
)

// contentType is a parsed Content-Type header.
type contentType struct {
	media  string
	params map[string]string
}

// parseContentType forgives malformed parameters, such as the unquoted action that some toolkits send.
func parseContentType(header string) contentType {
	media, params, err := mime.ParseMediaType(header)
	if err == nil {
		return contentType{media, params}
	}
	media, rest, _ := strings.Cut(header, ";")
	params = map[string]string{}
	for param := range strings.SplitSeq(rest, ";") {
		name, value, _ := strings.Cut(param, "=")
		params[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(value, `" `)
	}
	return contentType{strings.ToLower(strings.TrimSpace(media)), params}
}

func (c contentType) isMultipart() bool { return c.media == "multipart/related" }

func (c contentType) isSOAP() bool {
	return c.media == mediaType11 || c.media == mediaType12 || c.media == "application/xml" || c.media == "" || c.isMultipart()
}

// version guesses the version of a message that could not be parsed.
func (c contentType) version() Version {
	if c.media == mediaType12 || strings.HasPrefix(c.params["start-info"], mediaType12) {
		return V12
	}
	return V11
}

// reader reads one message, a request or a reply, within the limits.
type reader struct {
	limits limits.Limits // with defaults set
	// reserve, if set, is asked before more memory is used, with the number of further bytes.
	// That goes on for as long as anything is made of the envelope.
	reserve func(int) error

	budget   *limits.Budget // a request's, unless it is set
	buffered int            // bytes of the envelope and its small parts so far
}

// read returns the envelope, and the attachment if there is one. length is the size of body, or
// negative if unknown.
func (r *reader) read(body io.Reader, length int64, content contentType) (*Envelope, io.Reader, error) {
	if r.budget == nil {
		r.budget = r.limits.RequestBudget()
	}
	r.budget.Reserve = r.reserve
	if content.isMultipart() {
		return r.readMTOM(body, content)
	}
	if length > int64(r.limits.Envelope) {
		return nil, nil, envelopeTooLarge(r.limits)
	}
	data, err := r.buffer(body, length)
	if err != nil {
		return nil, nil, err
	}
	envelope, err := r.parse(data, content.params["charset"])
	return envelope, nil, err
}

// buffer reads all of src. Memory follows the bytes that arrive, never the length that was claimed.
func (r *reader) buffer(src io.Reader, length int64) ([]byte, error) {
	var data []byte
	for {
		if len(data) == cap(data) {
			size := r.nextSize(len(data), length)
			if err := r.budget.Regrow(len(data), size); err != nil {
				return nil, err
			}
			data = append(make([]byte, 0, size), data...)
		}
		n, err := src.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		r.budget.Earn(n)
		if err := r.count(n); err != nil {
			return nil, err
		}
		if errors.Is(err, io.EOF) {
			return data, nil
		}
		if err != nil {
			return nil, broken(err)
		}
	}
}

// nextSize returns the size of the buffer that follows a full one. It counts back from the largest
// that could be needed, so that the last step is a whole one.
func (r *reader) nextSize(full int, length int64) int {
	most, first := full+int(r.limits.Envelope)-r.buffered, firstGuess
	if int64(full) <= length {
		most, first = int(length), firstBuffer
	}
	size := most
	for size > first && size/growth >= full {
		size /= growth
	}
	return size + 1 // one spare byte, to see the end
}

// count adds n bytes to the size of the envelope.
func (r *reader) count(n int) error {
	if r.buffered += n; limits.Bytes(r.buffered) > r.limits.Envelope {
		return envelopeTooLarge(r.limits)
	}
	return nil
}

// broken describes a failure to read, unless it is a fault already.
func broken(err error) error {
	if f, ok := errors.AsType[*fault.Error](err); ok {
		return f
	}
	return fault.Wrap(err, fault.BadRequest, "the message is cut short or wrongly encoded")
}

func (r *reader) parse(data []byte, charset string) (*Envelope, error) {
	if len(data) == 0 {
		return nil, fault.New(fault.BadRequest, "the message is empty; it must be a SOAP envelope")
	}
	data, err := applyCharset(data, charset, r.budget)
	if err != nil {
		return nil, err
	}
	return parse(data, r.limits, r.budget)
}

// applyCharset lets a byte-order mark outrank the HTTP charset, and that outrank the XML
// declaration (RFC 7303 section 3.2). Many toolkits label everything UTF-8, so where the bytes
// belie that label the declaration decides.
func applyCharset(data []byte, charset string, budget *limits.Budget) ([]byte, error) {
	for _, mark := range [...]string{"\xef\xbb\xbf", "\xfe\xff", "\xff\xfe"} {
		if bytes.HasPrefix(data, []byte(mark)) {
			return data, nil
		}
	}
	var from encoding.Encoding
	switch strings.ToLower(charset) {
	case "":
		return data, nil
	case "utf-8", "utf8", "us-ascii":
		if rest := withoutDeclaration(data); len(rest) < len(data) && utf8.Valid(rest) {
			return rest, nil
		}
		return data, nil
	case "iso-8859-1", "iso8859-1", "iso_8859-1", "latin1":
		from = charmap.ISO8859_1
	case "windows-1252", "cp1252":
		from = charmap.Windows1252
	case "utf-16", "utf-16le", "utf-16be":
		from = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
		if data[0] == 0 { // the first character is ASCII
			from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
		}
	default:
		return nil, fault.New(fault.BadRequest, "the charset %.40q is not supported; send UTF-8", charset)
	}
	decoded, err := xmltree.Transcode(data, from, budget)
	if err != nil {
		return nil, cmp.Or[error](budget.Err(), fault.Wrap(err, fault.BadRequest, "the message is not in the charset %.40q that its Content-Type names", charset))
	}
	return withoutDeclaration(decoded), nil
}

func withoutDeclaration(data []byte) []byte {
	if bytes.HasPrefix(data, []byte("<?xml ")) {
		if _, rest, ok := bytes.Cut(data, []byte("?>")); ok {
			return rest
		}
	}
	return data
}

// capped is a reader that fails once it has given more than it may.
type capped struct {
	src      io.Reader
	left     int64
	exceeded func() *fault.Error
}

func (c *capped) Read(p []byte) (int, error) {
	if c.left < 0 {
		return 0, c.exceeded()
	}
	n, err := c.src.Read(p)
	if int64(n) > c.left {
		n, c.left = int(c.left), -1
		return n, c.exceeded()
	}
	c.left -= int64(n)
	return n, err
}
