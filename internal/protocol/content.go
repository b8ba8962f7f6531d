package protocol

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// attachment binds the presence of Content. The bytes travel beside the message.
func (b *binder) attachment(present *bool) {
	if !b.writing() {
		*present = b.child("Content") != nil
	} else if *present {
		b.writer.Open(ecl, "Content")
		b.writer.Raw([]byte(soap.Include))
		b.writer.Close()
	}
}

// Content returns the element of a Submit or a RequestResponse that holds or refers to the
// package's bytes, or nil.
func Content(payload *xmltree.Element) *xmltree.Element { return payload.Child(Namespace, "Content") }

// ReadDelivery reads a RequestResponse and takes over its attachment, which may be nil. The reader
// is nil unless a package is attached; see [Verified] for what it promises.
func ReadDelivery(payload *xmltree.Element, attachment io.ReadCloser) (*eclv1.RequestResponse, io.ReadCloser, error) {
	var closer io.Closer = io.NopCloser(nil)
	if attachment != nil {
		closer = attachment
	}
	response, err := Request.ReadResponse(payload)
	if err != nil || !response.GetAttached() {
		_ = closer.Close() // nothing is wanted from it
		return response, nil, err
	}
	content, err := soap.Content(Content(payload), attachment)
	if err != nil {
		return nil, nil, errors.Join(err, closer.Close())
	}
	return response, struct {
		io.Reader
		io.Closer
	}{Verified(content, response.GetRecord().GetPackage()), closer}, nil
}

// Verified returns a reader that ends in a fault, not io.EOF, unless content has the package's
// size and SHA-256. A signature covers those two, and through them the bytes.
func Verified(content io.Reader, p *eclv1.Package) io.Reader {
	return &verifier{content: content, want: p, digest: sha256.New()}
}

type verifier struct {
	content io.Reader
	want    *eclv1.Package
	digest  hash.Hash
	size    int64
}

func (v *verifier) Read(p []byte) (int, error) {
	n, err := v.content.Read(p)
	v.digest.Write(p[:n])
	v.size += int64(n)
	wrongAtEnd := errors.Is(err, io.EOF) && (v.size != v.want.GetSize() || !bytes.Equal(v.digest.Sum(nil), v.want.GetSha256()))
	if v.size > v.want.GetSize() || wrongAtEnd {
		return 0, fault.New(fault.FailedCheck, "the package's bytes do not have the size and SHA-256 that its message gives; send it again")
	}
	return n, err
}
