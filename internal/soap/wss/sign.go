package wss

import (
	"bytes"
	"crypto/sha256"
	"fmt"

	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// sign returns the signature, or nil if there is to be none.
func (b *builder) sign() ([]byte, error) {
	if !b.signs() {
		return nil, nil
	}
	if err := b.coverBody(); err != nil {
		return nil, fmt.Errorf("reading the body to sign: %w", err)
	}
	if b.Context != nil {
		key, id := b.addDerivedKey()
		return b.signWith(xmlsig.Secret(key), referTo(id, derivedKeyType))
	}
	token, id := b.element(wsse, "BinarySecurityToken", func(w *xmltree.Writer) {
		w.Attr("EncodingType", base64Binary)
		w.Attr("ValueType", x509v3)
		w.Base64(b.Signer.Certificate.Raw)
	})
	b.tokens = append(b.tokens, token)
	return b.signWith(xmlsig.PrivateKey(b.Signer.Key), referTo(id, x509v3))
}

func (b *builder) signWith(key xmlsig.Key, keyInfo func(*xmltree.Writer)) (_ []byte, err error) {
	b.value, err = xmlsig.Sign(b.scratch, key, b.signed, keyInfo)
	return b.scratch.Cut(), err
}

func (b *builder) openBody(w *xmltree.Writer) {
	w.Open(b.Version.Namespace(), "Body")
	w.AttrNS(wsu, "Id", b.bodyID)
}

func (b *builder) coverBody() error {
	b.openBody(b.scratch)
	frame := b.scratch.Cut()
	end := bytes.LastIndexByte(frame, '<')
	// Inside the Body, canonical form would drop a payload's own declaration of the Body's prefixes.
	if b.Canonical && !declaresBodyPrefix(b.Body) {
		hash := sha256.New()
		hash.Write(frame[:end])
		hash.Write(b.Body)
		hash.Write(frame[end:])
		b.signed = append(b.signed, xmlsig.Part{ID: b.bodyID, Digest: [sha256.Size]byte(hash.Sum(nil))})
		return nil
	}
	body, err := parseOwn(bytes.Join([][]byte{frame[:end], b.Body, frame[end:]}, nil))
	if err != nil {
		return err
	}
	return b.coverParsed(b.bodyID, body)
}

// declaresBodyPrefix steps from one equals sign to the next, which is far quicker than a search for each name.
func declaresBodyPrefix(xml []byte) bool {
	for {
		at := bytes.IndexByte(xml, '=')
		if at < 0 {
			return false
		}
		if bytes.HasSuffix(xml[:at], []byte("xmlns:soap")) || bytes.HasSuffix(xml[:at], []byte("xmlns:wsu")) {
			return true
		}
		xml = xml[at+1:]
	}
}
