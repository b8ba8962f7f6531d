package xmlsig

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/hmac"
	"crypto/x509"
	"hash"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Resolver finds what the references of a detached signature name.
type Resolver interface {
	// ByID returns the one element that has the identifier.
	ByID(id string) (*xmltree.Element, error)
	// Token returns the token that a wsse:SecurityTokenReference names.
	Token(reference *xmltree.Element) (*xmltree.Element, error)
}

// Signature is a signature that has been read, but not yet verified.
type Signature struct {
	element    *xmltree.Element
	policy     Policy
	method     method
	value      []byte
	references []reference

	// SignedInfo is canonicalised only once there is a key to check it with.
	info       *xmltree.Element
	infoForm   xmltree.Form
	infoDigest []byte
}

type reference struct {
	target   *xmltree.Element
	form     xmltree.Form
	viaToken bool
	hash     crypto.Hash
	digest   []byte
}

// Parse reads a ds:Signature whose references name elements by identifier.
func Parse(signature *xmltree.Element, policy Policy, resolver Resolver) (*Signature, error) {
	return parse(signature, policy, func(uri string, viaToken bool) (*xmltree.Element, error) {
		id, local := strings.CutPrefix(uri, "#")
		if !local {
			return nil, unsound("a Reference must name an element of this message, as #id")
		}
		target, err := resolver.ByID(id)
		if err != nil || !viaToken {
			return target, err
		}
		return resolver.Token(target)
	})
}

type resolveFunc func(uri string, viaToken bool) (*xmltree.Element, error)

func unsound(format string, args ...any) error {
	return fault.New(fault.InvalidSecurity, "bad signature: "+format, args...)
}

func parse(e *xmltree.Element, policy Policy, resolve resolveFunc) (*Signature, error) {
	info, value := e.Only(URI, "SignedInfo"), e.Only(URI, "SignatureValue")
	canonicalisation, signing := info.Only(URI, "CanonicalizationMethod"), info.Only(URI, "SignatureMethod")
	references := info.Children(URI, "Reference")
	if value == nil || canonicalisation == nil || signing == nil || len(references) == 0 {
		return nil, unsound("it needs one SignatureValue, and one SignedInfo with its two methods and a Reference")
	}
	if most := cmp.Or(policy.MaxReferences, limits.Default().SignatureReferences); len(references) > most {
		return nil, fault.Exceeded("signature_references", "the signature has %d references, and the most is %d", len(references), most)
	}
	s := &Signature{element: e, policy: policy, info: info, method: methods[signing.Attr("Algorithm")]}
	if err := policy.allow(s.method.hash, signing.Attr("Algorithm")); err != nil {
		return nil, err
	}
	var err error
	if s.infoForm, err = canonicalForm(canonicalisation); err != nil {
		return nil, err
	}
	if s.value, err = value.Base64(); err != nil {
		return nil, cmp.Or(e.Budget().Err(), unsound("SignatureValue is not base64"))
	}
	s.references = make([]reference, 0, len(references))
	for _, r := range references {
		if err := s.addReference(r, resolve); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Signature) addReference(e *xmltree.Element, resolve resolveFunc) error {
	r, err := s.readTransforms(e.Child(URI, "Transforms").Elements())
	if err != nil {
		return err
	}
	algorithm := e.Only(URI, "DigestMethod").Attr("Algorithm")
	r.hash = digests[algorithm]
	if err := s.policy.allow(r.hash, algorithm); err != nil {
		return err
	}
	if r.digest, err = e.Only(URI, "DigestValue").Base64(); err != nil {
		return cmp.Or(e.Budget().Err(), unsound("DigestValue is not base64"))
	}
	if r.target, err = resolve(e.Attr("URI"), r.viaToken); err != nil {
		return err
	}
	// Or a sender could have one large element digested many times over.
	if slices.ContainsFunc(s.references, func(other reference) bool { return other.target == r.target && other.viaToken == r.viaToken }) {
		return unsound("it refers to <%.80s> twice", r.target.Local)
	}
	r.form.Document = e.Attr("URI") == ""
	s.references = append(s.references, r)
	return nil
}

// readTransforms accepts the enveloped transform, one canonicalisation, or both in that order; or
// the token transform alone.
func (s *Signature) readTransforms(transforms []*xmltree.Element) (r reference, err error) {
	var omit *xmltree.Element
	if len(transforms) > 0 && transforms[0].Attr("Algorithm") == envelopedTransform {
		omit, transforms = s.element, transforms[1:]
	}
	switch {
	case len(transforms) == 0:
		r.form.Inclusive = true // the default of section 4.4.3.2
	case len(transforms) > 1:
		err = fault.New(fault.UnsupportedAlgorithm, "a Reference has too many transforms; use exclusive canonicalisation alone")
	case transforms[0].Attr("Algorithm") == tokenTransform:
		var parameters *xmltree.Element
		if all := transforms[0].Elements(); len(all) == 1 {
			parameters = all[0]
		}
		r.form, err = canonicalForm(parameters.Only(URI, "CanonicalizationMethod"))
		r.form.Prefixes, r.viaToken = append(r.form.Prefixes, "#default"), true
	default:
		r.form, err = canonicalForm(transforms[0])
	}
	r.form.Omit = omit
	return r, err
}

// Value returns the SignatureValue.
func (s *Signature) Value() []byte { return s.value }

// KeyInfo returns the signature's KeyInfo, or nil. Nothing vouches for it.
func (s *Signature) KeyInfo() *xmltree.Element { return s.element.Only(URI, "KeyInfo") }

// Certificates returns the readable certificates in KeyInfo. They are hints: the caller decides
// whether to trust one.
func (s *Signature) Certificates() []*x509.Certificate { return Certificates(s.KeyInfo()) }

// Verify checks the signature with an RSA or ECDSA public key or a [Secret], and returns the elements
// that it covers. It digests nothing until the signature over SignedInfo has proved good.
func (s *Signature) Verify(key crypto.PublicKey) ([]*xmltree.Element, error) {
	if err := s.checkValue(key); err != nil {
		return nil, err
	}
	signed := make([]*xmltree.Element, len(s.references))
	for i, r := range s.references {
		digest, err := r.compute()
		if err != nil {
			return nil, err
		}
		if !bytes.Equal(digest, r.digest) {
			return nil, fault.New(fault.FailedCheck, "<%.80s> was altered after it was signed", r.target.Local)
		}
		signed[i] = r.target
	}
	return signed, nil
}

// checkValue verifies the signature over SignedInfo, which it digests once however many public keys are tried.
func (s *Signature) checkValue(key crypto.PublicKey) (err error) {
	if err := s.policy.allowKey(key); err != nil {
		return err
	}
	digest := s.infoDigest
	if secret, ok := key.(Secret); ok {
		digest, err = digestOf(s.info, s.infoForm, hmac.New(s.method.hash.New, secret))
	} else if digest == nil && key != nil {
		digest, err = digestOf(s.info, s.infoForm, s.method.hash.New())
		s.infoDigest = digest
	}
	if err == nil && !s.method.verify(key, digest, s.value) {
		return fault.New(fault.FailedCheck, "the signature was not made with the expected key, or was altered")
	}
	return err
}

func digestOf(e *xmltree.Element, form xmltree.Form, digest hash.Hash) ([]byte, error) {
	if err := e.WriteCanonical(digest, form); err != nil {
		return nil, err
	}
	return digest.Sum(nil), nil
}

func (r reference) compute() ([]byte, error) {
	digest := r.hash.New()
	if !r.viaToken {
		return digestOf(r.target, r.form, digest)
	}
	token, err := r.target.CanonicalForm(r.form)
	if err != nil {
		return nil, err
	}
	// SOAP Message Security 1.1, section 8.3: a token's default namespace is always written.
	nameEnd := bytes.IndexAny(token, " >")
	digest.Write(token[:nameEnd])
	if !bytes.HasPrefix(token[nameEnd:], []byte(` xmlns="`)) {
		digest.Write([]byte(` xmlns=""`))
	}
	digest.Write(token[nameEnd:])
	return digest.Sum(nil), nil
}
