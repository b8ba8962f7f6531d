package protocol

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// MaxDescription is the most that a connector takes of one provider's description.
const MaxDescription = 64 * limits.KiB

const (
	statementName = "DescriptionStatement"
	// statementLabel precedes the signed bytes. Nothing else that a PNC signs begins with it.
	statementLabel = Namespace + ":description\x00"
	statementDepth = 16
)

// statement is what a provider signs. It travels as the very bytes that were signed, so a verifier
// needs no canonical form, and can pass over what a later release has added.
type statement struct {
	issued   *timestamppb.Timestamp
	provider *eclv1.ProviderDescription
}

func bindStatement(b *binder, s *statement) {
	dateTime.attr(b, "issued", &s.issued)
	one(b, "Provider", &s.provider, description)
}

// SignDescription returns a copy of the description with the PNC and a proof.
func SignDescription(d *eclv1.ProviderDescription, pnc pki.Identity, now time.Time) (*eclv1.ProviderDescription, error) {
	d = proto.CloneOf(d)
	d.Certificate, d.Proof = pnc.Certificate.Raw, nil
	stated := write(statementName, &statement{timestamppb.New(now), d}, bindStatement)
	signature, err := pnc.Sign(slices.Concat([]byte(statementLabel), stated))
	if err != nil {
		return nil, fmt.Errorf("signing the description with the PNC's key: %w", err)
	}
	d.Proof = &eclv1.DescriptionProof{Statement: stated, Signature: signature}
	return d, nil
}

// VerifyDescription returns the description that a proof holds, and when it was signed. The caller
// must already trust the PNC, so that a stranger cannot choose the key, and with it the cost.
func VerifyDescription(proof *eclv1.DescriptionProof, pnc *x509.Certificate) (*eclv1.ProviderDescription, time.Time, error) {
	refuse := func(why string) (*eclv1.ProviderDescription, time.Time, error) {
		return nil, time.Time{}, fault.New(fault.InvalidToken, "the provider's signed description %s; tell its operator", why)
	}
	if limits.Bytes(len(proof.GetStatement())) > MaxDescription {
		return refuse(fmt.Sprint("is larger than ", MaxDescription))
	}
	if !pki.SignedBy(pnc, slices.Concat([]byte(statementLabel), proof.GetStatement()), proof.GetSignature()) {
		return refuse("does not bear the signature of its PNC")
	}
	root, err := xmltree.Parse(bytes.Clone(proof.GetStatement()), statementDepth)
	var s *statement
	if err == nil {
		s, err = read(root, statementName, bindStatement, false)
	}
	switch id, _ := pki.ProviderOf(pnc); {
	case err != nil:
		return refuse(fmt.Sprintf("cannot be read (%s)", fault.From(err).Message))
	case s.issued == nil || s.provider == nil:
		return refuse("lacks its time or its Provider")
	case s.provider.GetId() != id || !bytes.Equal(s.provider.GetCertificate(), pnc.Raw):
		return refuse("names another provider or PNC than the one that signed it")
	}
	s.provider.Proof = nil
	return s.provider, s.issued.AsTime(), nil
}
