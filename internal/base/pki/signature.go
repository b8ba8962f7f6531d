package pki

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
)

// Sign signs a message's SHA-256: by PKCS#1 v1.5 with an RSA key, or else by ECDSA in ASN.1. The
// message must begin with a label of its own, so that it cannot pass for another use of the key.
func (id Identity) Sign(message []byte) ([]byte, error) {
	digest := sha256.Sum256(message)
	return id.Key.Sign(rand.Reader, digest[:], crypto.SHA256)
}

// SignedBy reports whether a signature is what [Identity.Sign] makes with the certificate's key.
func SignedBy(cert *x509.Certificate, message, signature []byte) bool {
	algorithm := x509.ECDSAWithSHA256
	if _, ok := cert.PublicKey.(*rsa.PublicKey); ok {
		algorithm = x509.SHA256WithRSA
	}
	return cert.CheckSignature(algorithm, message, signature) == nil
}
