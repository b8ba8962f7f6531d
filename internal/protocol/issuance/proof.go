package issuance

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const minNonce = 16

// Prove stamps a statement with the time and a nonce, and signs it with the holder's key.
func Prove(holder pki.Identity, statement *eclv1.Statement, now time.Time) (*eclv1.Proof, error) {
	statement.Created, statement.Nonce = timestamppb.New(now), []byte(rand.Text())
	serialised, err := proto.Marshal(statement)
	if err != nil {
		return nil, fault.Wrap(err, fault.BadRequest, "the request has text that is not UTF-8")
	}
	proof := &eclv1.Proof{Certificate: holder.Certificate.Raw, Statement: serialised}
	if proof.Signature, err = holder.Key.Sign(rand.Reader, digest(proof), crypto.SHA256); err != nil {
		return nil, fmt.Errorf("signing with the CNC's key: %w", err)
	}
	return proof, nil
}

// The label keeps a proof from passing for anything else that the key signs, and the reverse.
func digest(proof *eclv1.Proof) []byte {
	hash := sha256.New()
	hash.Write([]byte("urn:ecl:proof:1\x00"))
	hash.Write(proof.GetCertificate())
	hash.Write(proof.GetStatement())
	return hash.Sum(nil)
}

// Gate is the server's side: it admits a signed request once, and only while it is fresh.
type Gate struct {
	// Accept says why a certificate is not a CNC in force from this member.
	Accept func(context.Context, *x509.Certificate) error
	// Owner, unless nil, returns the user whose CNC it is.
	Owner func(context.Context, *x509.Certificate) (string, error)
	// Once gives a Replay fault for an id that any replica has seen.
	Once func(ctx context.Context, id string, created time.Time, sender ...share.Holder) error
	Now  func() time.Time
}

// Open returns the CNC whose holder made the proof, and what the holder asked.
func (g Gate) Open(ctx context.Context, proof *eclv1.Proof) (*x509.Certificate, *eclv1.Statement, error) {
	cnc, err := pki.ParseCertificate(proof.GetCertificate())
	if err != nil {
		return nil, nil, fault.Wrap(err, fault.FailedAuthentication, "the request must carry a CNC and a signature by its key")
	}
	if err := g.Accept(ctx, cnc); err != nil {
		return nil, nil, err
	}
	if !signedBy(cnc.PublicKey, proof) {
		return nil, nil, fault.New(fault.FailedAuthentication, "the request is not signed by the key of its CNC")
	}
	var statement eclv1.Statement
	if err := proto.Unmarshal(proof.GetStatement(), &statement); err != nil || len(statement.GetNonce()) < minNonce {
		return nil, nil, fault.Wrap(err, fault.BadRequest, "the signed statement is malformed, or its nonce is shorter than %d bytes", minNonce)
	}
	if err := g.Fresh(ctx, cnc, "", string(statement.GetNonce()), statement.GetCreated().AsTime()); err != nil {
		return nil, nil, err
	}
	return cnc, &statement, nil
}

// Fresh refuses a request, known to be signer's, that is stale or has been seen before.
// remoteAddr is empty for a request from inside the deployment.
func (g Gate) Fresh(ctx context.Context, signer *x509.Certificate, remoteAddr, nonce string, created time.Time) error {
	if off := g.Now().Sub(created); off.Abs() > trust.ClockSkew {
		return fault.New(fault.MessageExpired, "the request's time is %s from this server's, and %s is allowed; check both clocks",
			off.Abs().Round(time.Second), trust.ClockSkew)
	}
	// By the key: anyone can turn a certificate with an ECDSA signature into another that verifies too.
	return g.Claim(ctx, signer, remoteAddr, string(signer.RawSubjectPublicKeyInfo)+nonce, created)
}

// Claim is Once at the expense of the signer's owner, or where that is not known, its address and key.
func (g Gate) Claim(ctx context.Context, signer *x509.Certificate, remoteAddr, id string, created time.Time) error {
	if g.Owner == nil {
		return g.Once(ctx, id, created, share.Group(share.Site(remoteAddr)), share.One(string(signer.RawSubjectPublicKeyInfo)))
	}
	owner, err := g.Owner(ctx, signer)
	if err != nil {
		return err
	}
	return g.Once(ctx, id, created, share.One(owner))
}

func signedBy(key crypto.PublicKey, proof *eclv1.Proof) bool {
	switch key := key.(type) {
	case *rsa.PublicKey:
		return rsa.VerifyPKCS1v15(key, crypto.SHA256, digest(proof), proof.GetSignature()) == nil
	case *ecdsa.PublicKey:
		return ecdsa.VerifyASN1(key, digest(proof), proof.GetSignature())
	default:
		return false
	}
}
