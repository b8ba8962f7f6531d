package xmlsig

import (
	"crypto/x509"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Certificate returns the certificate that is an element's text, or nil if it cannot be read.
func Certificate(e *xmltree.Element) *x509.Certificate {
	der, err := e.Base64()
	if err != nil {
		return nil
	}
	certificate, _ := pki.ParseCertificate(der)
	return certificate
}

// Certificates returns the readable certificates in a ds:KeyInfo, up to the length of a long chain.
func Certificates(keyInfo *xmltree.Element) []*x509.Certificate {
	const most = 8
	var certificates []*x509.Certificate
	tried, size := 0, 0
	for _, data := range keyInfo.Children(URI, "X509Data") {
		for _, e := range data.Children(URI, "X509Certificate") {
			if tried, size = tried+1, size+len(e.Text()); tried > most || size > 2*pki.MaxCertificate {
				return certificates
			}
			if certificate := Certificate(e); certificate != nil {
				certificates = append(certificates, certificate)
			}
		}
	}
	return certificates
}
