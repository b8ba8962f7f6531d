// Package xmlsig makes and verifies the XML signatures that SAML and WS-Security use.
//
// It follows only references within the document, runs no transform but canonicalisation, and never
// chooses a key: the caller does. Verification returns the elements that were signed, and callers
// must read nothing else.
package xmlsig

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	_ "crypto/sha1" // Accepted only under the legacy setting.
	"crypto/sha256"
	_ "crypto/sha512"
	"encoding/asn1"
	"fmt"
	"math/big"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

// URI is the namespace of XML Signature.
const URI = "http://www.w3.org/2000/09/xmldsig#"

// Namespace is [URI] with the prefix that we write.
var Namespace = xmltree.Namespace{Prefix: "ds", URI: URI}

const (
	more = "http://www.w3.org/2001/04/xmldsig-more#"

	exclusiveC14N      = "http://www.w3.org/2001/10/xml-exc-c14n#"
	inclusiveC14N      = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	envelopedTransform = URI + "enveloped-signature"
	tokenTransform     = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0#STR-Transform"

	digestSHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
	rsaSHA256    = more + "rsa-sha256"
	ecdsaSHA256  = more + "ecdsa-sha256"
	hmacSHA256   = more + "hmac-sha256"
)

const (
	maxPrefixList = 4 << 10
	prefixSize    = 128 // as a string, and in the canonicaliser's set
)

// Secret is a key for HMAC. It both signs and verifies.
type Secret []byte

// Policy says what a verifier accepts.
type Policy struct {
	// Legacy accepts SHA-1, and RSA keys of 1024 bits.
	Legacy bool
	// MaxReferences is the most references in one signature. Zero takes the default limit.
	MaxReferences int
}

type family int

const (
	familyRSA family = iota + 1
	familyECDSA
	familyHMAC
)

type method struct {
	family family
	hash   crypto.Hash
}

var methods = map[string]method{
	URI + "rsa-sha1":      {familyRSA, crypto.SHA1},
	rsaSHA256:             {familyRSA, crypto.SHA256},
	more + "rsa-sha384":   {familyRSA, crypto.SHA384},
	more + "rsa-sha512":   {familyRSA, crypto.SHA512},
	more + "ecdsa-sha1":   {familyECDSA, crypto.SHA1},
	ecdsaSHA256:           {familyECDSA, crypto.SHA256},
	more + "ecdsa-sha384": {familyECDSA, crypto.SHA384},
	more + "ecdsa-sha512": {familyECDSA, crypto.SHA512},
	URI + "hmac-sha1":     {familyHMAC, crypto.SHA1},
	hmacSHA256:            {familyHMAC, crypto.SHA256},
}

var digests = map[string]crypto.Hash{
	URI + "sha1":    crypto.SHA1,
	digestSHA256:    crypto.SHA256,
	more + "sha384": crypto.SHA384,
	"http://www.w3.org/2001/04/xmlenc#sha512": crypto.SHA512,
}

func (p Policy) allow(hash crypto.Hash, algorithm string) error {
	switch {
	case hash == 0:
		return fault.New(fault.UnsupportedAlgorithm, "the algorithm %.100q is not supported; sign with rsa-sha256 or ecdsa-sha256", algorithm)
	case hash == crypto.SHA1 && !p.Legacy:
		return fault.New(fault.UnsupportedAlgorithm, "the signature uses SHA-1, which needs the legacy setting; sign and digest with SHA-256")
	}
	return nil
}

// allowKey also bounds RSA keys from above, as a stranger's key sets the cost of verifying.
func (p Policy) allowKey(key crypto.PublicKey) error {
	if key, ok := key.(*rsa.PublicKey); ok {
		if bits := key.N.BitLen(); bits > 8192 || bits < 1024 || bits < 2048 && !p.Legacy {
			return fault.New(fault.UnsupportedAlgorithm, "the RSA key has %d bits; use 2048 to 8192 (1024 needs the legacy setting)", bits)
		}
	}
	return nil
}

// canonicalForm reads a CanonicalizationMethod or Transform. The variants with comments are the same
// here: XML Signature 1.1, section 4.4.3.3, strips comments from what a same-document reference names.
func canonicalForm(e *xmltree.Element) (xmltree.Form, error) {
	switch algorithm := e.Attr("Algorithm"); algorithm {
	case exclusiveC14N, exclusiveC14N + "WithComments":
		list := e.Child(exclusiveC14N, "InclusiveNamespaces").Attr("PrefixList")
		if len(list) > maxPrefixList {
			return xmltree.Form{}, unsound("a PrefixList is longer than %d bytes", maxPrefixList)
		}
		form := xmltree.Form{Prefixes: strings.Fields(list)}
		return form, e.Budget().Hold(prefixSize * len(form.Prefixes))
	case inclusiveC14N, inclusiveC14N + "#WithComments":
		return xmltree.Form{Inclusive: true}, nil
	default:
		return xmltree.Form{}, fault.New(fault.UnsupportedAlgorithm, "the transform %.100q is not supported; use exclusive canonicalisation", algorithm)
	}
}

// verify refuses a key of another family than the method's, so a public key is never taken for a secret.
// digest is of SignedInfo, and under a secret is its HMAC.
func (m method) verify(key crypto.PublicKey, digest, value []byte) bool {
	switch key := key.(type) {
	case Secret:
		return m.family == familyHMAC && len(key) > 0 && hmac.Equal(digest, value)
	case *rsa.PublicKey:
		return m.family == familyRSA && rsa.VerifyPKCS1v15(key, m.hash, digest, value) == nil
	case *ecdsa.PublicKey:
		size := scalarSize(key)
		return m.family == familyECDSA && len(value) == 2*size &&
			ecdsa.Verify(key, digest, new(big.Int).SetBytes(value[:size]), new(big.Int).SetBytes(value[size:]))
	}
	return false
}

func scalarSize(key *ecdsa.PublicKey) int { return (key.Params().N.BitLen() + 7) / 8 }

// Key signs: a [Secret], or what [PrivateKey] returns.
type Key interface {
	algorithm() string
	sign(message []byte) ([]byte, error)
}

func (Secret) algorithm() string { return hmacSHA256 }

func (s Secret) sign(message []byte) ([]byte, error) {
	mac := hmac.New(sha256.New, s)
	mac.Write(message)
	return mac.Sum(nil), nil
}

// PrivateKey returns a key that signs with RSA or ECDSA, in memory or in a hardware module.
func PrivateKey(signer crypto.Signer) Key { return privateKey{signer} }

type privateKey struct{ signer crypto.Signer }

func (k privateKey) algorithm() string {
	if _, ok := k.signer.Public().(*ecdsa.PublicKey); ok {
		return ecdsaSHA256
	}
	return rsaSHA256
}

func (k privateKey) sign(message []byte) ([]byte, error) {
	digest := sha256.Sum256(message)
	switch public := k.signer.Public().(type) {
	case *rsa.PublicKey:
		return k.signer.Sign(rand.Reader, digest[:], crypto.SHA256)
	case *ecdsa.PublicKey:
		der, err := k.signer.Sign(rand.Reader, digest[:], crypto.SHA256)
		if err != nil {
			return nil, err
		}
		// XML Signature 1.1, section 6.4.3, wants r and s side by side, where Go gives ASN.1.
		var pair struct{ R, S *big.Int }
		if _, err := asn1.Unmarshal(der, &pair); err != nil {
			return nil, fmt.Errorf("reading an ECDSA signature: %w", err)
		}
		size := scalarSize(public)
		return append(pair.R.FillBytes(make([]byte, size)), pair.S.FillBytes(make([]byte, size))...), nil
	default:
		return nil, fmt.Errorf("cannot sign XML with a %T; use an RSA or ECDSA key", public)
	}
}
