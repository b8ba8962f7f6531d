package pki

import (
	"crypto/x509"
	"fmt"
)

// MaxCertificate is the size of the largest certificate that is read from another party. Parsed,
// one can take a hundred times its size.
const MaxCertificate = 32 << 10

// ParseCertificate reads a certificate, in DER, that another party sent.
func ParseCertificate(der []byte) (*x509.Certificate, error) {
	if len(der) > MaxCertificate {
		return nil, fmt.Errorf("the certificate is larger than %d bytes", MaxCertificate)
	}
	return x509.ParseCertificate(der)
}
