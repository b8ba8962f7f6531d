package wss

import (
	"crypto/sha1" // Only to name a key, as WS-Security 1.1 does.
	"crypto/x509"

	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Key is the key that one message's Body is encrypted under.
type Key struct {
	secret []byte
	// name is the EncryptedKeySHA1 by which a reply can refer to a key that came by RSA.
	name []byte
}

func transportedKey(secret, wrapped []byte) *Key {
	name := sha1.Sum(wrapped)
	return &Key{secret: secret, name: name[:]}
}

// lock encrypts the parts of a message, or with no key leaves them as they are.
type lock struct {
	key     *Key
	keyInfo func(*xmltree.Writer)
	ids     []string // for the parts still to be written
	err     error
}

// newLock chooses the key for a number of parts, and tells the receiver of it in the Security header.
func (b *builder) newLock(parts int) (*lock, error) {
	l := new(lock)
	if b.Recipient == nil && b.WithKey == nil && !b.WithinContext {
		return l, nil
	}
	for range parts {
		l.ids = append(l.ids, b.newID())
	}
	w := b.scratch
	switch {
	case b.Recipient != nil:
		secret := xmlenc.NewKey()
		header := xmlenc.Key{ID: b.newID(), Recipient: b.Recipient.PublicKey, KeyInfo: byThumbprint(b.Recipient), Unlocks: l.ids}
		wrapped, err := header.Write(w, secret)
		if err != nil {
			return nil, err
		}
		l.key, l.keyInfo = transportedKey(secret, wrapped), referTo(header.ID, encryptedKeyType)
	case b.WithKey != nil:
		l.key, l.keyInfo = b.WithKey, identify(encryptedKeySHA1, b.WithKey.name)
		xmlenc.WriteReferenceList(w, l.ids)
	default:
		secret, id := b.addDerivedKey()
		l.key, l.keyInfo = &Key{secret: secret}, referTo(id, derivedKeyType)
		xmlenc.WriteReferenceList(w, l.ids)
	}
	b.open = append(b.open, w.Cut())
	return l, nil
}

func (l *lock) write(w *xmltree.Writer, part []byte, isBody bool) {
	if l.key == nil {
		w.Raw(part)
		return
	}
	data := xmlenc.Data{ID: l.ids[0], Type: xmlenc.Element, KeyInfo: l.keyInfo}
	if l.ids = l.ids[1:]; isBody {
		data.Type = xmlenc.Content
	}
	if err := data.Write(w, l.key.secret, part); err != nil {
		l.err = err
	}
}

// referTo writes a reference to a token in the same message.
func referTo(id, valueType string) func(*xmltree.Writer) {
	return func(w *xmltree.Writer) {
		w.Open(wsse, "SecurityTokenReference")
		if valueType == encryptedKeyType {
			w.AttrNS(wsse11, "TokenType", encryptedKeyType)
		}
		w.Open(wsse, "Reference")
		w.Attr("URI", "#"+id)
		w.Attr("ValueType", valueType)
		w.Close()
		w.Close()
	}
}

// identify writes a reference to a key that the receiver already has.
func identify(valueType string, value []byte) func(*xmltree.Writer) {
	return func(w *xmltree.Writer) {
		w.Open(wsse, "SecurityTokenReference")
		if valueType == encryptedKeySHA1 {
			w.AttrNS(wsse11, "TokenType", encryptedKeyType)
		}
		w.Open(wsse, "KeyIdentifier")
		w.Attr("EncodingType", base64Binary)
		w.Attr("ValueType", valueType)
		w.Base64(value)
		w.Close()
		w.Close()
	}
}

// byThumbprint avoids issuer names, which no two stacks spell alike.
func byThumbprint(certificate *x509.Certificate) func(*xmltree.Writer) {
	return identify(thumbprintSHA1, thumbprint(certificate.Raw))
}

func thumbprint(der []byte) []byte {
	sum := sha1.Sum(der)
	return sum[:]
}
