package security

import (
	"io"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Package returns the bytes of the payload's Content element. They are the caller's only if the
// reader reaches io.EOF, which it does if they have the declared size and digest.
func (a *Admission) Package(content *xmltree.Element, declared *eclv1.Package) (io.Reader, error) {
	return openPackage(content, declared, a.request.Attachment, a.message.Key)
}

// Package returns the bytes of the payload's Content element. They are the provider's only if the
// reader reaches io.EOF, which it does if they have the declared size and digest.
func (r *Reply) Package(content *xmltree.Element, declared *eclv1.Package) (io.Reader, error) {
	return openPackage(content, declared, r.attachment, r.key)
}

// protectPackage encrypts an attachment if its message is encrypted. The result closes as the attachment does.
func protectPackage(attachment io.Reader, key *wss.Key) io.Reader {
	if attachment == nil || key == nil {
		return attachment
	}
	encrypted := key.EncryptAttachment(attachment)
	if closer, ok := attachment.(io.Closer); ok {
		return struct {
			io.Reader
			io.Closer
		}{encrypted, closer}
	}
	return encrypted
}

// openPackage reverses protectPackage, and checks the bytes against what the Body says of them.
func openPackage(content *xmltree.Element, declared *eclv1.Package, attachment io.Reader, key *wss.Key) (_ io.Reader, err error) {
	if attachment != nil && key != nil {
		if attachment, err = key.DecryptAttachment(attachment); err != nil {
			return nil, err
		}
	}
	data, err := soap.Content(content, attachment)
	if err != nil {
		return nil, err
	}
	return protocol.Verified(data, declared), nil
}
