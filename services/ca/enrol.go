package ca

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
)

// maxEndpoint bounds the one text in a service's certificate that the service chooses.
const maxEndpoint = 1024

// enrol certifies a service. What it is certified as follows from its internal certificate, so a
// provider can be given no name but its own.
func (c *certifier) enrol(ctx context.Context, caller *x509.Certificate, csr []byte, endpoint string) (*x509.Certificate, error) {
	key, err := c.serviceKey(ctx, caller, csr)
	if err != nil {
		return nil, err
	}
	identity, issuer := pki.ServiceIdentity(caller), pki.Issuer(c.issuer.Current())
	slot := enrolledPrefix + bus.Digest(identity, endpoint, string(pki.KeyID(key)), pki.Fingerprint(issuer.Certificate))
	// Replicas that ask together must all be given the same certificate: the first to be stored.
	for {
		der, revision, err := c.ledger.state.Get(ctx, slot)
		if err != nil && !errors.Is(err, bus.ErrNotFound) {
			return nil, err
		}
		if current, err := x509.ParseCertificate(der); err == nil && !c.due(current, issuer) {
			return current, nil
		}
		cert, err := c.issueService(ctx, issuer, identity, key, endpoint)
		if err != nil {
			return nil, err
		}
		slots := c.ledger.state.Expiring(c.ledger.until(cert.NotAfter))
		if revision == 0 {
			_, err = slots.Create(ctx, slot, cert.Raw)
		} else {
			_, err = slots.Update(ctx, slot, cert.Raw, revision)
		}
		if !errors.Is(err, bus.ErrConflict) {
			return cert, err
		}
	}
}

// due reports whether it is time for a new certificate, and whether one would last any longer.
func (c *certifier) due(cert *x509.Certificate, issuer pki.Issuer) bool {
	return !c.now().Before(pki.HalfLife(cert)) && cert.NotAfter.Before(issuer.Certificate.NotAfter)
}

func (c *certifier) issueService(ctx context.Context, issuer pki.Issuer, identity string, key crypto.PublicKey, endpoint string) (cert *x509.Certificate, err error) {
	if len(endpoint) > maxEndpoint {
		return nil, fault.New(fault.BadRequest, "the endpoint has %d bytes, and a certificate may name one of %d; shorten soap.url", len(endpoint), maxEndpoint)
	}
	if err := c.quota.service(identity); err != nil {
		return nil, err
	}
	validity := pki.ValidFor(c.now(), c.lifetimes.Service)
	r, event := &record{Kind: kindLAAC, Subject: identity}, audit.Event{Action: audit.Issue, Caller: identity}
	if name, ok := strings.CutPrefix(identity, mtls.Provider+"/"); ok {
		r.Kind, r.Subject = kindPNC, pki.ProviderID(pki.MemberOf(issuer.Certificate), name)
		event.Provider = r.Subject
		cert, err = issuer.PNC(key, name, endpoint, validity)
	} else {
		cert, err = issuer.LAAC(key, validity)
	}
	if err != nil {
		return nil, fault.New(fault.BadRequest, "%s cannot be certified: %v", identity, err)
	}
	return cert, c.enter(ctx, cert, r, event)
}

// renewInternal gives the caller's identity and hosts a new lease.
func (c *certifier) renewInternal(ctx context.Context, caller *x509.Certificate, csr []byte) (*x509.Certificate, error) {
	if c.internalIssuer == nil {
		return nil, fault.New(fault.Unsupported, "this ca has no internal_issuer; renew the certificate where it was made")
	}
	key, err := c.serviceKey(ctx, caller, csr)
	if err != nil {
		return nil, err
	}
	identity := pki.ServiceIdentity(caller)
	if err := c.quota.service(identity); err != nil {
		return nil, err
	}
	// The caller's certificate stays valid, so revoking the new one must find it too.
	if err := c.adopt(ctx, caller); err != nil {
		return nil, err
	}
	cert, err := pki.Issuer(c.internalIssuer.Current()).Internal(key, identity, pki.Hosts(caller), pki.ValidFor(c.now(), c.lifetimes.Internal))
	if err != nil {
		return nil, err
	}
	return cert, c.enter(ctx, cert, &record{Kind: kindInternal, Subject: identity}, audit.Event{Action: audit.Issue, Caller: identity})
}

// adopt puts on record an internal certificate that was made elsewhere, as by ecl init.
func (c *certifier) adopt(ctx context.Context, cert *x509.Certificate) error {
	r := &record{
		Kind: kindInternal, Subject: pki.ServiceIdentity(cert), Serial: cert.SerialNumber.Text(16), Fingerprint: pki.Fingerprint(cert),
		KeyID: pki.KeyID(cert.PublicKey), IssuerKeyID: cert.AuthorityKeyId, Issued: cert.NotBefore, Expires: cert.NotAfter,
	}
	_, err := c.ledger.records.Expiring(max(c.ledger.until(r.Expires), 0)+c.ledger.retention).Create(ctx, r.key(), r)
	if errors.Is(err, bus.ErrConflict) {
		return nil
	}
	return err
}

// serviceKey returns the key of a request, unless it or the caller's own has been revoked: a
// service's certificate is revoked when someone else may have its key.
func (c *certifier) serviceKey(ctx context.Context, caller *x509.Certificate, csr []byte) (crypto.PublicKey, error) {
	key, err := readCSR(csr)
	if err != nil {
		return nil, err
	}
	for _, suspect := range []crypto.PublicKey{caller.PublicKey, key} {
		revoked, err := c.ledger.has(ctx, revokedKey(pki.KeyID(suspect)))
		if revoked || err != nil {
			return nil, cmp.Or[error](err, fault.New(fault.Denied, "a certificate on this key, or on the caller's internal key, was revoked; replace the key"))
		}
	}
	return key, nil
}

func revokedKey(keyID []byte) string { return revokedKeysPrefix + hex.EncodeToString(keyID) }
