package xmlsig

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/xml/xmltree"
)

// ErrUnsigned is the cause of the fault for an element that has no signature.
var ErrUnsigned = errors.New("no ds:Signature child")

// Enveloped says how to sign an element from within, as SAML does.
type Enveloped struct {
	Key crypto.Signer
	// Certificate, unless nil, is given in KeyInfo.
	Certificate *x509.Certificate
	// IDAttribute names the attribute that identifies the element. Without it the whole document is signed.
	IDAttribute string
	// Position is the signature's index among the child elements; -1 puts it last.
	Position int
	// Prefixes are those used only in content, as xs is in xsi:type="xs:string".
	Prefixes []string
}

// SignEnveloped returns the element with a signature inside it.
func SignEnveloped(element []byte, how Enveloped) ([]byte, error) {
	depth := limits.Default().XMLDepth
	root, err := xmltree.Parse(element, depth)
	if err != nil {
		return nil, fmt.Errorf("reading the element to sign: %w", err)
	}
	part := Part{ID: root.Attr(how.IDAttribute), enveloped: true, prefixes: how.Prefixes}
	digest, err := digestOf(root, xmltree.Form{Prefixes: how.Prefixes}, sha256.New())
	if err != nil {
		return nil, err
	}
	part.Digest = [sha256.Size]byte(digest)
	var keyInfo func(*xmltree.Writer)
	if how.Certificate != nil {
		keyInfo = func(w *xmltree.Writer) {
			w.Open(Namespace, "X509Data")
			w.Leaf(Namespace, "X509Certificate", base64.StdEncoding.EncodeToString(how.Certificate.Raw))
			w.Close()
		}
	}
	var signature xmltree.Writer
	if _, err := Sign(&signature, PrivateKey(how.Key), []Part{part}, keyInfo); err != nil {
		return nil, err
	}
	var before *xmltree.Element
	if children := root.Elements(); how.Position >= 0 && how.Position < len(children) {
		before = children[how.Position]
	}
	if err := root.Insert(signature.Bytes(), before, depth); err != nil {
		return nil, err
	}
	return root.CanonicalForm(xmltree.Form{Inclusive: true})
}

// ParseEnveloped reads the signature that is a child of e. As SAML Core 2.0, section 5.4, requires,
// it must have one reference, to e itself. No identifier is looked up, so no other element can stand
// in for e. The signature element is the one part of e that is not covered.
func ParseEnveloped(e *xmltree.Element, policy Policy) (*Signature, error) {
	signatures := e.Children(URI, "Signature")
	if len(signatures) == 0 {
		return nil, fault.Wrap(ErrUnsigned, fault.InvalidSecurity, "a signature is required, and there is none")
	}
	if len(signatures) > 1 {
		return nil, unsound("<%.80s> has more than one", e.Local)
	}
	s, err := parse(signatures[0], policy, func(uri string, viaToken bool) (*xmltree.Element, error) {
		if viaToken || !names(uri, e) {
			return nil, unsound("it does not refer to the <%.80s> that holds it", e.Local)
		}
		return e, nil
	})
	if err == nil && (len(s.references) != 1 || s.references[0].form.Omit == nil) {
		return nil, unsound("it needs exactly one Reference, with the enveloped-signature transform")
	}
	return s, err
}

func names(uri string, e *xmltree.Element) bool {
	if uri == "" {
		return e.Parent() == nil
	}
	for _, attribute := range [...]string{"ID", "AssertionID", "ResponseID", "RequestID", "Id"} {
		if id := e.Attr(attribute); id != "" && uri == "#"+id {
			return true
		}
	}
	return false
}

// VerifyEnveloped returns e if one of the keys signed it.
func VerifyEnveloped(e *xmltree.Element, policy Policy, keys ...crypto.PublicKey) (*xmltree.Element, error) {
	s, err := ParseEnveloped(e, policy)
	if err != nil {
		return nil, err
	}
	// The right key's failure says more than the others': it names what was altered.
	var key crypto.PublicKey
	for _, key = range keys {
		if s.checkValue(key) == nil {
			break
		}
	}
	signed, err := s.Verify(key)
	if err != nil {
		return nil, err
	}
	return signed[0], nil
}
