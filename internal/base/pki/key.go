package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
)

// Identity is a certificate with its private key. An RSA key is also a [crypto.Decrypter].
type Identity struct {
	Certificate *x509.Certificate
	Key         crypto.Signer
}

// TLS returns the identity in the form that crypto/tls takes.
func (id Identity) TLS() tls.Certificate {
	return tls.Certificate{Certificate: [][]byte{id.Certificate.Raw}, PrivateKey: id.Key, Leaf: id.Certificate}
}

// KeyType is a kind of key that this package generates.
type KeyType int

const (
	// RSA2048 is for keys that WS-Security peers encrypt to or verify with.
	RSA2048 KeyType = iota
	// P256 is for CAs and internal certificates.
	P256
)

// The upper bound keeps a stranger's key from making each verification slow.
const minRSABits, maxRSABits = 2048, 8192

// NewKey generates a key in memory.
func NewKey(kind KeyType) (crypto.Signer, error) {
	if kind == P256 {
		return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	}
	return rsa.GenerateKey(rand.Reader, minRSABits)
}

// CheckKey refuses a public key that is too weak, or that XML Signature peers cannot use.
func CheckKey(key crypto.PublicKey) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
			return fmt.Errorf("the RSA key has %d bits; use %d to %d", bits, minRSABits, maxRSABits)
		}
	case *ecdsa.PublicKey:
		if key.Params().BitSize < 256 {
			return fmt.Errorf("the curve %s is too weak; use P-256, P-384 or P-521", key.Params().Name)
		}
	default:
		return errors.New("the key is neither RSA nor ECDSA; use one of those")
	}
	return nil
}

// SameKey reports whether two public keys are equal.
func SameKey(a, b crypto.PublicKey) bool {
	key, ok := a.(interface{ Equal(crypto.PublicKey) bool })
	return ok && key.Equal(b)
}

// Fingerprint returns the SHA-256 of a certificate in hexadecimal, for people to compare.
func Fingerprint(cert *x509.Certificate) string {
	sum := sha256.Sum256(cert.Raw)
	return hex.EncodeToString(sum[:])
}

// NewCSR returns a PKCS#10 request in DER. It names nobody: an issuer takes only the key.
func NewCSR(key crypto.Signer) ([]byte, error) {
	return x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, key)
}

// ParseCSR returns the key of a PKCS#10 request, in DER or PEM, once its sender is shown to hold it.
func ParseCSR(data []byte) (crypto.PublicKey, error) {
	if len(data) > MaxCertificate {
		return nil, fmt.Errorf("the certificate request is larger than %d bytes", MaxCertificate)
	}
	if blocks, err := decodePEM(data); err == nil && len(blocks) == 1 {
		data = blocks[0].Bytes
	}
	request, err := x509.ParseCertificateRequest(data)
	if err != nil {
		return nil, fmt.Errorf("this is not a PKCS#10 certificate request: %w", err)
	}
	if err := CheckKey(request.PublicKey); err != nil {
		return nil, err
	}
	if err := request.CheckSignature(); err != nil {
		return nil, fmt.Errorf("the certificate request is not signed by its own key: %w", err)
	}
	return request.PublicKey, nil
}
