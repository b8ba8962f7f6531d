package saml

import (
	"crypto/x509"
	"time"

	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Kept is what must be stored of an accepted assertion to judge it again later. It holds nothing that
// the member did not sign, but no longer the signature: it must be stored where nobody can alter it.
type Kept struct {
	CNC        []byte          `json:"cnc"`
	LAAC       []byte          `json:"laac"`
	Issuer     string          `json:"issuer"`
	Audience   string          `json:"audience"`
	NotBefore  time.Time       `json:"not_before"`
	Expires    time.Time       `json:"expires"`
	Attributes []keptAttribute `json:"attributes,omitempty"`
}

type keptAttribute struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

// Keep returns what [Verifier.Restore] needs.
func (v *Verifier) Keep(verified *Verified) *Kept {
	s := verified.signed
	kept := &Kept{CNC: verified.cnc.Raw, LAAC: s.signer.Raw, Issuer: s.Issuer, Audience: v.audience, NotBefore: s.NotBefore, Expires: s.Expires}
	for _, attribute := range s.Attributes {
		kept.Attributes = append(kept.Attributes, keptAttribute{attribute.GetName(), attribute.GetValues()})
	}
	return kept
}

// Restore accepts a kept assertion again, if the present trust and time allow.
func (v *Verifier) Restore(kept *Kept, now time.Time) (*Verified, error) {
	cnc, err := x509.ParseCertificate(kept.CNC)
	if err != nil {
		return nil, err
	}
	laac, err := x509.ParseCertificate(kept.LAAC)
	if err != nil {
		return nil, err
	}
	claims := &Claims{Issuer: kept.Issuer, NotBefore: kept.NotBefore, Expires: kept.Expires, restrictions: [][]string{{kept.Audience}}}
	for _, attribute := range kept.Attributes {
		claims.Attributes = append(claims.Attributes, &eclv1.Attribute{Name: attribute.Name, Values: attribute.Values})
	}
	return v.accept(&signed{Claims: claims, signer: laac}, cnc, now)
}

// Footprint estimates the memory that keeping v takes.
func (v *Verified) Footprint() int { return pki.Footprint(v.cnc) + v.signed.footprint() }

func (s *signed) footprint() int {
	const perList, perText = 96, 32
	size := pki.Footprint(s.signer)
	add := func(texts ...string) {
		size += perList
		for _, text := range texts {
			size += perText + len(text)
		}
	}
	add(s.ID, s.Issuer, s.Subject.Value, s.Subject.Format, s.Subject.NameQualifier, s.Subject.SPNameQualifier)
	for _, audiences := range s.restrictions {
		add(audiences...)
	}
	for _, attribute := range s.Attributes {
		add(attribute.GetName())
		add(attribute.GetValues()...)
	}
	return size
}
