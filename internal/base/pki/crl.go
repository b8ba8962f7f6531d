package pki

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"math/big"
	"slices"
)

const (
	maxCRLs = 64
	// leastEntry is a serial number of one byte, and a time without seconds.
	leastEntry = 18
	// A file may have spareLines, and one more for each leastLine bytes, which is half a line of PEM.
	spareLines, leastLine = 1000, 32
)

var errMalformedCRL = errors.New("it is not a well-formed CRL")

// CRL is a revocation list whose entries have not been read. Package x509 would make twenty times
// their size of them, before anyone could check the signature.
type CRL struct {
	*x509.RevocationList
	entries []byte
}

// ReadCRLs reads one or more revocation lists in PEM, or one in DER, that another party sent.
func ReadCRLs(data []byte) ([]*CRL, error) {
	if list, err := ReadCRL(data); err == nil {
		return []*CRL{list}, nil
	}
	// Each line takes memory, however short it is. The last count is of byte-order marks, in any encoding.
	lines := max(bytes.Count(data, []byte("\n")), bytes.Count(data, []byte("\r"))) + bytes.Count(data, []byte("\xff")) + bytes.Count(data, []byte("\xef"))
	if lines > spareLines+len(data)/leastLine || bytes.Count(data, []byte(beginLine)) > maxCRLs {
		return nil, errors.New("no CRL found; the file is not DER, and has too many lines or blocks to be CRLs in PEM")
	}
	return parseAll(data, "X509 CRL", "CRL", ReadCRL)
}

// ReadCRL reads a revocation list in DER (RFC 5280, section 5.1).
func ReadCRL(der []byte) (*CRL, error) {
	var whole, signed asn1.RawValue
	if _, err := asn1.Unmarshal(der, &whole); err != nil || whole.Tag != asn1.TagSequence {
		return nil, errMalformedCRL
	}
	signature, err := asn1.Unmarshal(whole.Bytes, &signed)
	if err != nil {
		return nil, errMalformedCRL
	}
	others, entries, err := cutEntries(signed.Bytes)
	if err != nil || len(others)+len(signature) > MaxCertificate {
		return nil, errMalformedCRL
	}
	list, err := x509.ParseRevocationList(sequence(slices.Concat(sequence(others), signature)))
	if err != nil {
		return nil, err
	}
	list.Raw, list.RawTBSRevocationList = whole.FullBytes, signed.FullBytes
	return &CRL{list, entries}, nil
}

// cutEntries takes the entries out of a TBSCertList. They are its third sequence, after the algorithm and the issuer.
func cutEntries(fields []byte) (others, entries []byte, err error) {
	const most = 7
	for sequences, seen := 0, 0; len(fields) > 0; seen++ {
		var field asn1.RawValue
		if fields, err = asn1.Unmarshal(fields, &field); err != nil || seen == most {
			return nil, nil, errMalformedCRL
		}
		if field.Class == asn1.ClassUniversal && field.Tag == asn1.TagSequence {
			if sequences++; sequences == 3 {
				entries = field.Bytes
				continue
			}
		}
		others = append(others, field.FullBytes...)
	}
	return others, entries, nil
}

func sequence(content []byte) []byte {
	der, _ := asn1.Marshal(asn1.RawValue{Tag: asn1.TagSequence, IsCompound: true, Bytes: content}) // a RawValue cannot fail
	return der
}

// Serials returns the set of revoked serial numbers, each as [big.Int.Bytes] gives it.
func (c *CRL) Serials() (map[string]bool, error) {
	serials := map[string]bool{}
	var entry asn1.RawValue
	var serial *big.Int
	for rest := c.entries; len(rest) > 0; {
		var err error
		if rest, err = asn1.Unmarshal(rest, &entry); err != nil || len(entry.FullBytes) < leastEntry {
			return nil, errMalformedCRL
		}
		if _, err := asn1.Unmarshal(entry.Bytes, &serial); err != nil {
			return nil, errMalformedCRL
		}
		serials[string(serial.Bytes())] = true
	}
	return serials, nil
}
