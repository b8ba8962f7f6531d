package pki

import (
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"reflect"
)

// maxFootprint is several times that of a certificate on the largest key.
const maxFootprint = 32 << 10

// Footprint estimates the memory that a parsed certificate takes. A name or an extension of a few
// bytes becomes many times as much.
func Footprint(cert *x509.Certificate) int {
	const fixed, perItem = 1024, 160
	items := len(cert.Subject.Names) + len(cert.Issuer.Names)
	for _, field := range reflect.ValueOf(cert).Elem().Fields() {
		if field.Kind() == reflect.Slice && field.Type().Elem().Kind() != reflect.Uint8 {
			items += field.Len()
		}
	}
	return fixed + 2*len(cert.Raw) + perItem*items
}

// CheckForm says why a certificate is unfit to be kept. The parser lets anyone add bytes after the
// signature, and an issuer can sign any amount.
func CheckForm(cert *x509.Certificate) error {
	if Footprint(cert) > maxFootprint {
		return errors.New("it is too large, or has too many names and extensions")
	}
	var whole asn1.RawValue
	_, err := asn1.Unmarshal(cert.Raw, &whole)
	rest := whole.Bytes
	for part := 0; part < 3 && err == nil; part++ { // what is signed, the algorithm and the signature
		rest, err = asn1.Unmarshal(rest, new(asn1.RawValue))
	}
	if err != nil || len(rest) > 0 {
		return errors.New("something has been added after its signature")
	}
	return nil
}
