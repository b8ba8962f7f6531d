package trust_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"slices"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust/trusttest"
)

func TestACertificateThatIsCostlyToKeepIsRefused(t *testing.T) {
	f := pkitest.New(t)
	store, cnc := trusttest.Store(t, f), f.South.CNC("guest").Certificate
	signed := func(names, bytes int) *x509.Certificate {
		return reissue(t, cnc, f.South.CA, func(c *x509.Certificate) {
			c.DNSNames = slices.Repeat([]string{"a"}, names)
			c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 999}, Value: make([]byte, bytes)}}
		})
	}
	ok(t, verify(store, signed(50, 4000), f.Now))
	wantFault(t, verify(store, signed(500, 1), f.Now), fault.InvalidToken, "too many names")
	wantFault(t, verify(store, signed(1, 20_000), f.Now), fault.InvalidToken, "too large")

	var whole asn1.RawValue
	_, err := asn1.Unmarshal(cnc.Raw, &whole)
	ok(t, err)
	der, err := asn1.Marshal(asn1.RawValue{Tag: asn1.TagSequence, IsCompound: true, Bytes: slices.Concat(whole.Bytes, []byte("its holder's padding"))})
	ok(t, err)
	padded, err := x509.ParseCertificate(der)
	ok(t, err)
	wantFault(t, verify(store, padded, f.Now), fault.InvalidToken, "after its signature")
}
