package samlp

import (
	"crypto"
	"errors"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/xml/xmlenc"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Issuer is an identity provider or an attribute authority, as its metadata describes it.
type Issuer struct {
	ID   string
	Role *samlmeta.Role
	// Audience is the name by which it knows us, and Key, which may be nil, what it encrypts to.
	Audience string
	Key      crypto.Signer
	Legacy   bool
	MaxDepth int
}

// Open returns the one assertion of a SAML 2.0 Response, if the issuer signed either of the two and
// the assertion is for us and in force. Values outside the issuer's scopes are dropped. Confirming
// the subject, and refusing a second use, are for the caller.
func (i Issuer) Open(response *xmltree.Element, now time.Time) (*xmltree.Element, *saml.Claims, error) {
	if err := checkStatus(response); err != nil {
		return nil, nil, fault.New(fault.InvalidToken, "%s gave no assertion: %s", i.ID, fault.From(err).Message)
	}
	policy := xmlsig.Policy{Legacy: i.Legacy}
	_, err := xmlsig.VerifyEnveloped(response, policy, i.Role.Keys()...)
	if err != nil && !errors.Is(err, xmlsig.ErrUnsigned) {
		return nil, nil, err
	}
	signed := err == nil
	assertion, err := i.assertionIn(response, signed)
	if err == nil && !signed {
		assertion, err = xmlsig.VerifyEnveloped(assertion, policy, i.Role.Keys()...)
	}
	if err != nil {
		return nil, nil, err
	}
	claims, err := saml.Read(assertion)
	if err != nil {
		return nil, nil, err
	}
	if claims.Issuer != i.ID {
		return nil, nil, fault.New(fault.InvalidToken, "the assertion is from %.200q, not from %s", claims.Issuer, i.ID)
	}
	claims.Attributes = saml.KeepInScope(claims.Attributes, i.Role.Scopes.Allow)
	return assertion, claims, claims.Check(i.Audience, now)
}

func (i Issuer) assertionIn(response *xmltree.Element, signed bool) (*xmltree.Element, error) {
	plain, encrypted := response.Children(saml.URI20, "Assertion"), response.Children(saml.URI20, "EncryptedAssertion")
	switch {
	case len(plain)+len(encrypted) != 1:
		return nil, fault.New(fault.InvalidToken, "the response must hold exactly one assertion")
	case len(plain) == 1:
		return plain[0], nil
	case i.Key == nil:
		return nil, fault.New(fault.InvalidToken, "the assertion is encrypted, and no key is configured to decrypt it")
	default:
		// CBC is unsafe only where the ciphertext can be altered, and a signature has ruled that out.
		return xmlenc.Policy{Legacy: i.Legacy || signed, MaxDepth: i.MaxDepth}.DecryptWrapped(encrypted[0], i.Key)
	}
}
