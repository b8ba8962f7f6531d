package wss

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Message is a message to send, with the protection that it is to have.
type Message struct {
	Version    soap.Version
	Addressing soap.Addressing
	Now        time.Time
	// Body is the payload. Canonical says that it is in exclusive canonical form, as
	// [xmltree.Writer] leaves it, and so need not be parsed to be signed.
	Body      []byte
	Canonical bool
	// Header, unless nil, is one more header block. It is signed, but not encrypted.
	Header *Header

	Username  *Password
	Assertion []byte

	// Answers, unless nil, is the request whose signature this reply confirms. RelatesTo alone would
	// let another user ask with the same MessageID, and pass off the answer (WS-Security 1.1, section 8.5).
	Answers *Received

	// Signer or Context signs the Body, the headers and the tokens.
	Signer  *pki.Identity
	Context *Context

	// The Body and the tokens are encrypted if one of these three is set.
	Recipient     *x509.Certificate
	WithKey       *Key // of the request that this message answers
	WithinContext bool
	// HideSignature encrypts the signature too. Its digests would let an eavesdropper test guesses
	// at the plaintext, or sign the same ciphertext as their own.
	HideSignature bool
}

// Header is a header block. Content writes what is inside it.
type Header struct {
	Namespace xmltree.Namespace
	Local     string
	Content   func(*xmltree.Writer) error
}

// Secured is a message ready to send.
type Secured struct {
	Envelope []byte
	// Key is the key that the Body is encrypted under, or nil.
	Key *Key

	signature []byte
}

// builder assembles one message. Each part is written once, in the form that is digested.
type builder struct {
	Message
	scratch  *xmltree.Writer // holds the parts
	idPrefix string
	ids      int

	signed    []xmlsig.Part
	headers   [][]byte // beside the Security header
	open      [][]byte // inside it, never encrypted
	tokens    [][]byte // inside it, encrypted with the Body
	bodyID    string
	value     []byte // of the signature
	contextID string // of the SecurityContextToken
}

// Secure returns the envelope.
func (m Message) Secure() (*Secured, error) {
	w := xmltree.Borrow()
	defer w.Release()
	secured, err := m.SecureInto(w)
	if err != nil {
		return nil, err
	}
	secured.Envelope = bytes.Clone(secured.Envelope)
	return secured, nil
}

// SecureInto is Secure without a copy: the envelope is the content of w, which must be empty.
func (m Message) SecureInto(w *xmltree.Writer) (*Secured, error) {
	b := newBuilder(m)
	defer b.scratch.Release()
	b.addAddressing()
	b.addTimestamp()
	b.addConfirmation()
	b.addUsername()
	b.addContextToken()
	if err := errors.Join(b.addHeader(), b.addAssertion()); err != nil {
		return nil, err
	}
	signature, err := b.sign()
	if err != nil {
		return nil, err
	}
	return b.envelope(w, signature)
}

func newBuilder(m Message) *builder {
	// Identifiers are unguessable, so that no record in a reply can be made to collide with one.
	b := &builder{Message: m, scratch: xmltree.Borrow(), idPrefix: "i" + rand.Text()[:12], signed: make([]xmlsig.Part, 0, 8)}
	b.bodyID = b.newID()
	return b
}

func (b *builder) newID() string {
	b.ids++
	return b.idPrefix + "-" + strconv.Itoa(b.ids)
}

func (b *builder) signs() bool { return b.Signer != nil || b.Context != nil }

// element returns a new element with an identifier, and has the signature cover it.
func (b *builder) element(ns xmltree.Namespace, local string, content func(*xmltree.Writer)) (xml []byte, id string) {
	id = b.newID()
	b.scratch.Open(ns, local)
	b.scratch.AttrNS(wsu, "Id", id)
	content(b.scratch)
	xml = b.scratch.Cut()
	b.cover(id, xml)
	return xml, id
}

func (b *builder) cover(id string, canonical []byte) {
	if b.signs() {
		b.signed = append(b.signed, xmlsig.Part{ID: id, Digest: sha256.Sum256(canonical)})
	}
}

func (b *builder) addAddressing() {
	a := b.Addressing
	for _, header := range [...]struct{ local, value string }{
		{"To", a.To}, {"Action", a.Action}, {"MessageID", a.MessageID}, {"RelatesTo", a.RelatesTo},
	} {
		if header.value != "" {
			xml, _ := b.element(soap.WSA, header.local, func(w *xmltree.Writer) { w.Text(header.value) })
			b.headers = append(b.headers, xml)
		}
	}
}

func (b *builder) addHeader() (err error) {
	if b.Header != nil {
		xml, _ := b.element(b.Header.Namespace, b.Header.Local, func(w *xmltree.Writer) { err = b.Header.Content(w) })
		b.headers = append(b.headers, xml)
	}
	return err
}

// addTimestamp comes before the other parts of the Security header, as some servers insist.
func (b *builder) addTimestamp() {
	xml, _ := b.element(wsu, "Timestamp", func(w *xmltree.Writer) {
		w.Leaf(wsu, "Created", formatTime(b.Now))
		w.Leaf(wsu, "Expires", formatTime(b.Now.Add(Lifetime)))
	})
	b.open = append(b.open, xml)
}

func (b *builder) addConfirmation() {
	if b.Answers == nil {
		return
	}
	xml, _ := b.element(wsse11, "SignatureConfirmation", func(w *xmltree.Writer) {
		// The schema requires a Value, so it is empty for a request that was not signed.
		w.Attr("Value", base64.StdEncoding.EncodeToString(b.Answers.signatureValue))
	})
	b.open = append(b.open, xml)
}

func (b *builder) addUsername() {
	if b.Username == nil {
		return
	}
	xml, _ := b.element(wsse, "UsernameToken", func(w *xmltree.Writer) {
		w.Leaf(wsse, "Username", b.Username.Name)
		w.Open(wsse, "Password")
		w.Attr("Type", passwordText)
		w.Text(b.Username.Password)
		w.Close()
		w.Open(wsse, "Nonce")
		w.Attr("EncodingType", base64Binary)
		w.Base64(newNonce())
		w.Close()
		w.Leaf(wsu, "Created", formatTime(b.Now))
	})
	b.tokens = append(b.tokens, xml)
}

func newNonce() []byte {
	nonce := make([]byte, 16)
	rand.Read(nonce)
	return nonce
}

// addAssertion covers the assertion by its own identifier: a wsu:Id would break its issuer's signature.
func (b *builder) addAssertion() error {
	if b.Assertion == nil {
		return nil
	}
	assertion, err := parseOwn(b.Assertion)
	if err != nil {
		return fmt.Errorf("reading the assertion: %w", err)
	}
	if !isAssertion(assertion) || assertionID(assertion) == "" {
		return errors.New("the assertion is not a SAML assertion with an identifier")
	}
	// The inclusive form keeps the declarations that its content and its own signature may need.
	standalone, err := assertion.CanonicalForm(xmltree.Form{Inclusive: true})
	if err != nil {
		return err
	}
	b.tokens = append(b.tokens, standalone)
	return b.coverParsed(assertionID(assertion), assertion)
}

func (b *builder) coverParsed(id string, e *xmltree.Element) error {
	if !b.signs() {
		return nil
	}
	digest := sha256.New()
	err := e.WriteCanonical(digest, xmltree.Form{})
	b.signed = append(b.signed, xmlsig.Part{ID: id, Digest: [sha256.Size]byte(digest.Sum(nil))})
	return err
}

// parseOwn parses what this process wrote or has already read within the limits.
func parseOwn(xml []byte) (*xmltree.Element, error) { return xmltree.Parse(xml, math.MaxInt16) }

func (b *builder) envelope(w *xmltree.Writer, signature []byte) (*Secured, error) {
	parts, after := b.tokens, signature
	if signature != nil && b.HideSignature {
		parts, after = append(parts, signature), nil
	}
	lock, err := b.newLock(len(parts) + 1)
	if err != nil {
		return nil, err
	}
	ns := b.Version.Namespace()
	w.Open(ns, "Envelope")
	w.Open(ns, "Header")
	for _, header := range b.headers {
		w.Raw(header)
	}
	w.Open(wsse, "Security")
	w.AttrNS(ns, "mustUnderstand", "1")
	for _, part := range b.open {
		w.Raw(part)
	}
	for _, part := range parts {
		lock.write(w, part, false)
	}
	w.Raw(after)
	w.Close()
	w.Close()
	b.openBody(w)
	lock.write(w, b.Body, true)
	return &Secured{Envelope: w.Bytes(), Key: lock.key, signature: b.value}, lock.err
}
