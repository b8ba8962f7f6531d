package wss

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

const maxUsernameToken = 16 << 10

// Receiver opens messages. The zero value opens those that are not encrypted.
type Receiver struct {
	// Keys are those that a message may be encrypted to.
	Keys []pki.Identity
	// Request, unless nil, is what the message answers. The message may use its key, and may confirm
	// no other signature than its own.
	Request *Secured
	// Known are certificates that a signature may name without carrying them.
	Known []*x509.Certificate
	// Secret returns the secret of a security context, or a BadContext fault.
	Secret func(id string) ([]byte, error)
	// Trusted, unless nil, may refuse the certificate that a signature names, before anything is
	// digested. It is shown what has been read so far, none of which is yet verified.
	Trusted func(claimed *Received) error
	// Legacy accepts SHA-1 signatures and CBC.
	Legacy bool
	Limits limits.Limits
}

// Received is an opened message. If it is [Received.Signed], the signature covers every part of it.
type Received struct {
	Payload    *xmltree.Element
	Addressing soap.Addressing
	// Headers are the header blocks that the signature covers.
	Headers []*xmltree.Element

	// Username and Assertion are claims that nothing has yet checked.
	Username  *Password
	Assertion *xmltree.Element

	// Signer is the certificate whose key signed. Nothing has yet checked who issued it.
	Signer *x509.Certificate
	// Context is the security context whose key signed.
	Context *Context

	// Encrypted says that the Body, the password and the assertion all came under Key.
	Encrypted       bool
	Key             *Key
	HiddenSignature bool

	// ReplayKey is the same in every copy of the message, and must be remembered until Expires. It is
	// empty only if the message is not signed and its password, if any, came in the clear.
	ReplayKey        string
	Created, Expires time.Time

	signatureValue []byte
}

// Signed reports whether a certificate's key or a context's key signed the message.
func (r *Received) Signed() bool { return r.Signer != nil || r.Context != nil }

// opening is the state of one call to Open.
type opening struct {
	Receiver
	Received
	envelope  *soap.Envelope
	now       time.Time
	security  *xmltree.Element
	ids       map[string]*xmltree.Element
	decrypted []*xmltree.Element // children of security
	context   *Context           // that a derived key came from

	timestamp, username, signature *xmltree.Element
}

// Open decrypts and verifies a message, changing the envelope as it does so. A message with no
// protection opens too: the caller decides from the result whether there was enough.
func (r Receiver) Open(envelope *soap.Envelope, now time.Time) (*Received, error) {
	r.Limits = r.Limits.OrDefault()
	o := &opening{Receiver: r, envelope: envelope, now: now}
	// What costs least comes first, so that a stale or malformed message causes no private-key work.
	for _, step := range [...]func() error{
		o.readHeaders, o.readTimestamp, o.decrypt, o.readSecurity, o.verify, o.checkConfirmation, o.readUsername, o.readPayload,
	} {
		err := step()
		// A step that ran out of budget may have taken that for a bad value, or passed over it. Under
		// CBC, though, to say so would tell a forger how much of the plaintext was XML.
		if spent := envelope.Root.Budget().Err(); spent != nil && (err == nil || !r.Legacy || !fault.Is(err, fault.FailedCheck)) {
			return nil, spent
		}
		if err != nil {
			return nil, err
		}
	}
	return &o.Received, nil
}

func (o *opening) readHeaders() (err error) {
	if o.Addressing, err = o.envelope.Addressing(); err != nil {
		return err
	}
	for _, header := range o.envelope.Header.Children(URI, "Security") {
		if !o.envelope.ForUs(header) {
			continue
		}
		if o.security != nil {
			return unsound("the message has more than one Security header")
		}
		o.security = header
	}
	return nil
}

func (o *opening) readTimestamp() error {
	if o.timestamp = o.security.Child(UtilityURI, "Timestamp"); o.timestamp == nil {
		return nil
	}
	p, err := readPeriod(o.timestamp, o.now)
	o.Created, o.Expires = p.created, p.expires.Add(Skew)
	return err
}

// readSecurity finds the parts of the decrypted Security header. What it does not know it refuses.
func (o *opening) readSecurity() error {
	var timestamp *xmltree.Element
	for _, e := range o.security.Elements() {
		var slot **xmltree.Element
		switch {
		case e.Is(UtilityURI, "Timestamp"):
			slot = &timestamp
		case e.Is(URI, "UsernameToken"):
			slot = &o.username
		case e.Is(xmlsig.URI, "Signature"):
			slot = &o.signature
		case isAssertion(e):
			slot = &o.Assertion
		case isKeyMaterial(e):
			continue
		default:
			return unsound("<%.80s> is not understood in a Security header", e.Local)
		}
		if *slot != nil {
			return unsound("the Security header has more than one %s", e.Local)
		}
		*slot = e
	}
	for _, token := range [...]*xmltree.Element{o.username, o.Assertion} {
		if o.Encrypted && token != nil && !slices.Contains(o.decrypted, token) {
			return fault.New(fault.WeakProtection, "the Body is encrypted, so the %s must be too", token.Local)
		}
	}
	o.HiddenSignature = slices.Contains(o.decrypted, o.signature)
	if timestamp != o.timestamp {
		return o.readTimestamp() // it was encrypted
	}
	return nil
}

func isKeyMaterial(e *xmltree.Element) bool {
	switch e.Space {
	case URI:
		return e.Local == "BinarySecurityToken" || e.Local == "SecurityTokenReference"
	case xmlenc.URI:
		return e.Local == "EncryptedKey" || e.Local == "ReferenceList"
	case ConversationURI:
		return e.Local == "SecurityContextToken" || e.Local == "DerivedKeyToken"
	}
	return e.Is(wsse11.URI, "SignatureConfirmation")
}

func (o *opening) readUsername() error {
	if o.username == nil {
		return nil
	}
	name, password := o.username.Only(URI, "Username"), o.username.Only(URI, "Password")
	if name == nil || password == nil {
		return unsound("a UsernameToken needs one Username and one Password")
	}
	if kind := password.Attr("Type"); kind != "" && kind != passwordText {
		return fault.New(fault.UnsupportedAlgorithm,
			"send the password as PasswordText, over TLS or encrypted: a digest could be checked only against a stored password")
	}
	o.Username = &Password{Name: name.Trimmed(), Password: password.Text()}
	if len(o.Username.Name)+len(o.Username.Password)+len(o.username.Only(URI, "Nonce").Text()) > maxUsernameToken {
		return unsound("the name, password and nonce of a UsernameToken are longer than %d bytes", maxUsernameToken)
	}

	nonce, err := o.username.Only(URI, "Nonce").Base64()
	if err != nil || len(nonce) == 0 || o.username.Child(UtilityURI, "Created") == nil {
		if o.Encrypted {
			return unsound("an encrypted UsernameToken needs a Nonce in base64 and a wsu:Created, or it could be replayed")
		}
		return nil
	}
	// The nonce outranks the signature: anyone can put their own signature on a captured token.
	p, err := readPeriod(o.username, o.now)
	o.ReplayKey, o.Created, o.Expires = replayKey([]byte(o.Username.Name), string(nonce)), p.created, p.expires.Add(Skew)
	return err
}

// replayKey is scoped to a sender, so that nobody can use up another's identifiers.
func replayKey(sender []byte, unique string) string {
	scope := sha256.Sum256(sender)
	sum := sha256.Sum256(append(scope[:], unique...))
	return base64.RawURLEncoding.EncodeToString(sum[:18])
}

func (o *opening) readPayload() error {
	elements := o.envelope.Body.Elements()
	if len(elements) != 1 {
		return fault.New(fault.BadRequest, "the Body must hold exactly one element, and holds %d", len(elements))
	}
	o.Payload = elements[0]
	return nil
}
