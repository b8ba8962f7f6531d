package saml

import (
	"crypto"
	"crypto/rsa"
	"math/big"
	"slices"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/xml/xmlsig"
	"ecl.example/ecl/internal/xml/xmltree"
)

// confirmHolder requires each subject to be confirmed by the key, and narrows the period of the
// claims to that of the confirmation.
func (c *Claims) confirmHolder(assertion *xmltree.Element, key crypto.PublicKey) error {
	for _, subject := range subjectsOf(assertion, c.Version) {
		offered := holderConfirmations(subject, c.Version)
		if len(offered) == 0 {
			return refusal("the assertion is not holder-of-key; a bearer or sender-vouches assertion is not accepted")
		}
		i := slices.IndexFunc(offered, func(data *xmltree.Element) bool { return namesKey(data, key) })
		if i < 0 {
			return refusal("the assertion was issued to the holder of another key")
		}
		notBefore, expires, err := readPeriod(offered[i])
		if err != nil {
			return err
		}
		if notBefore.After(c.NotBefore) {
			c.NotBefore = notBefore
		}
		if !expires.IsZero() && expires.Before(c.Expires) {
			c.Expires = expires
		}
	}
	return nil
}

// holderConfirmations returns the parents of the KeyInfo elements that may confirm a subject.
func holderConfirmations(subject *xmltree.Element, version Version) []*xmltree.Element {
	d := dialects[version]
	isHolderOfKey := func(method *xmltree.Element) bool { return method.Trimmed() == d.holderOfKey }
	var found []*xmltree.Element
	for _, confirmation := range subject.Children(d.namespace.URI, "SubjectConfirmation") {
		switch {
		case version == V20 && confirmation.Attr("Method") == d.holderOfKey:
			found = append(found, confirmation.Only(URI20, "SubjectConfirmationData"))
		case version == V11 && slices.ContainsFunc(confirmation.Children(URI11, "ConfirmationMethod"), isHolderOfKey):
			found = append(found, confirmation)
		}
	}
	return found
}

func namesKey(parent *xmltree.Element, key crypto.PublicKey) bool {
	for _, keyInfo := range parent.Children(xmlsig.URI, "KeyInfo") {
		for _, cert := range xmlsig.Certificates(keyInfo) {
			if pki.SameKey(key, cert.PublicKey) {
				return true
			}
		}
		if rsaKey, ok := key.(*rsa.PublicKey); ok {
			value := keyInfo.Child(xmlsig.URI, "KeyValue").Child(xmlsig.URI, "RSAKeyValue")
			if isInteger(value.Child(xmlsig.URI, "Modulus"), rsaKey.N) && isInteger(value.Child(xmlsig.URI, "Exponent"), big.NewInt(int64(rsaKey.E))) {
				return true
			}
		}
	}
	return false
}

func isInteger(e *xmltree.Element, want *big.Int) bool {
	data, err := e.Base64()
	return err == nil && new(big.Int).SetBytes(data).Cmp(want) == 0
}
