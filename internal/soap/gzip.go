package soap

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// decompress unpacks nothing until the whole body has come, so a sender who stalls holds only what
// it has sent. A package cannot be waited for, so of a multipart body a good part must do. The
// compressed bytes are bounded too, since an endless stream can unpack to nothing.
func decompress(body io.Reader, coding string, content contentType, lim limits.Limits, held *fair.Hold) (io.Reader, error) {
	if !strings.EqualFold(coding, "gzip") && !strings.EqualFold(coding, "x-gzip") {
		return nil, fault.New(fault.BadRequest, "the Content-Encoding %.40q is not supported; use gzip or none", coding)
	}
	most := int64(lim.Envelope) + framing
	ahead := most + 1
	if content.isMultipart() {
		most, ahead = most+2*int64(lim.Package), ahead/8
	}
	body, err := readAhead(&capped{body, most, func() *fault.Error { return envelopeTooLarge(lim) }}, ahead, held)
	if err != nil {
		return nil, broken(err)
	}
	plain, err := gzip.NewReader(body)
	if err != nil {
		return nil, broken(err)
	}
	return plain, nil
}

// readAhead returns all of src, once it has ended or has given at least that many bytes.
func readAhead(src io.Reader, ahead int64, held *fair.Hold) (io.Reader, error) {
	var parts []io.Reader
	for size := 4 << 10; ahead > 0; size = min(2*size, stride) {
		if err := held.Grow(size); err != nil {
			return nil, err
		}
		part := make([]byte, size)
		n, err := io.ReadFull(faultReader{src}, part)
		parts, ahead = append(parts, bytes.NewReader(part[:n])), ahead-int64(n)
		if _, failed := errors.AsType[*fault.Error](err); failed {
			return nil, err
		}
		if err != nil {
			return io.MultiReader(parts...), nil
		}
	}
	return io.MultiReader(append(parts, src)...), nil
}
