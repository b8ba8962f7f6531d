package ca

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// maxSignOn bounds the attributes that a login keeps. It has room for some thousands of groups.
const maxSignOn = 256 << 10

// loginKeys are what a login is to certify. named may be nil.
type loginKeys struct{ opaque, named crypto.PublicKey }

// readKeys comes before authentication where the client allows, so that a bad request spends no token and no guess.
func (c *certifier) readKeys(csr, namedCSR []byte) (keys loginKeys, err error) {
	if keys.opaque, err = readCSR(csr); err != nil || len(namedCSR) == 0 {
		return keys, err
	}
	if !c.offersNamed {
		return keys, fault.New(fault.Unsupported, "this ca gives no named certificates; its operator can set named_certificates")
	}
	if keys.named, err = readCSR(namedCSR); err == nil && pki.SameKey(keys.opaque, keys.named) {
		err = fault.New(fault.BadRequest, "the named certificate needs a key of its own, or it would give away who holds the CNC")
	}
	return keys, err
}

func readCSR(csr []byte) (crypto.PublicKey, error) {
	key, err := pki.ParseCSR(csr)
	if err != nil {
		return nil, fault.New(fault.BadRequest, "the PKCS#10 request is not usable: %v", err)
	}
	return key, nil
}

// login starts a login and issues its first certificates.
func (c *certifier) login(ctx context.Context, who *person, keys loginKeys, address string) (*eclv1.LoginResponse, error) {
	in, err := c.startLogin(ctx, who)
	if err != nil {
		return nil, err
	}
	return c.grant(ctx, who, in, keys, address)
}

// grant issues the first certificates of a login.
func (c *certifier) grant(ctx context.Context, who *person, in *login, keys loginKeys, address string) (*eclv1.LoginResponse, error) {
	event := audit.Event{Action: audit.Login, Caller: address, Details: map[string]string{"by": who.mechanism}}
	cnc, err := c.issueCNC(ctx, in, who.Role, keys.opaque, false, event)
	if err != nil {
		return nil, err
	}
	granted := &eclv1.LoginResponse{Certificate: cnc.Raw, User: who.ID, Secret: c.secret.ofUser(who.ID)}
	if keys.named == nil {
		return granted, nil
	}
	// Times to the second would match it to the CNC.
	validity, err := c.anonymousValidity(in, c.lifetimes.CNC+issuance.Grid)
	if err != nil {
		return nil, err
	}
	named, err := pki.Issuer(c.issuer.Current()).Named(keys.named, who.ID, validity)
	if err != nil {
		return nil, err
	}
	granted.NamedCertificate = named.Raw
	return granted, c.enterFor(ctx, in, named, &record{Kind: kindNamed}, audit.Event{Action: audit.Issue, Caller: address})
}

func (c *certifier) startLogin(ctx context.Context, who *person) (*login, error) {
	in := &login{ID: rand.Text(), User: who.ID, Ends: c.now().Add(c.lifetimes.Login)}
	if !who.until.IsZero() {
		in.Ends = earlier(in.Ends, who.until)
	}
	if entry := c.entryOf(ctx, who); entry != nil {
		in.Stamp = c.stampFor(in, entry)
	}
	if who.signedOn {
		attributes, err := json.Marshal(who.Attributes)
		if err != nil {
			return nil, err
		}
		if len(attributes) > maxSignOn {
			return nil, fault.New(fault.InvalidToken, "the identity provider sent %d bytes of attributes, and %d can be kept; have it release fewer", len(attributes), maxSignOn)
		}
		in.SignOn = c.secret.sealer.Seal(in.ID, attributes)
	}
	if err := c.quota.login(who.ID, in.SignOn); err != nil {
		return nil, err
	}
	// Written first and checked second. revokeUser does the reverse, so one of the two sees the other.
	if err := c.ledger.saveLogin(ctx, in); err != nil {
		return nil, err
	}
	barred, err := c.ledger.has(ctx, barredPrefix+bus.Digest(who.ID))
	if barred {
		c.audit.Note(audit.Event{Action: audit.Login, Refused: string(fault.Denied), User: who.ID})
		return nil, fault.New(fault.Denied, "your access has been revoked; ask your institution to reinstate it")
	}
	return in, err
}

// renew gives the holder of a CNC another, if the directory still stands behind the login.
func (c *certifier) renew(ctx context.Context, holder *x509.Certificate, csr []byte, unlinkable bool) (*x509.Certificate, error) {
	held, in, err := c.standingOf(ctx, holder)
	if err != nil {
		return nil, err
	}
	key, err := readCSR(csr)
	switch {
	case err != nil:
		return nil, err
	case held.Unlinkable:
		return nil, fault.New(fault.Denied, "an unlinkable CNC cannot be renewed; sign with the CNC of the login")
	case unlinkable && pki.SameKey(key, holder.PublicKey):
		return nil, fault.New(fault.BadRequest, "an unlinkable CNC needs a key of its own")
	}
	if err := c.quota.renewal(in.User); err != nil {
		return nil, err
	}
	role, err := c.currentRole(ctx, held, in)
	if err != nil {
		return nil, err
	}
	return c.issueCNC(ctx, in, role, key, unlinkable, audit.Event{Action: audit.Issue})
}

func (c *certifier) issueCNC(ctx context.Context, in *login, role string, key crypto.PublicKey, unlinkable bool, event audit.Event) (cnc *x509.Certificate, err error) {
	validity := pki.ValidFor(c.now(), c.lifetimes.CNC)
	validity.NotAfter = earlier(validity.NotAfter, in.Ends)
	if unlinkable {
		if validity, err = c.anonymousValidity(in, 2*issuance.Grid); err != nil {
			return nil, err
		}
	}
	holder := pki.Holder{Handle: strings.ToLower(rand.Text()), Role: role, Network: c.network()}
	if cnc, err = pki.Issuer(c.issuer.Current()).CNC(key, holder, validity); err != nil {
		return nil, err
	}
	return cnc, c.enterFor(ctx, in, cnc, &record{Kind: kindCNC, Handle: holder.Handle, Role: role, Unlinkable: unlinkable}, event)
}

// anonymousValidity starts and ends on the hour, so that it is the same for everyone who is given a
// certificate in that hour.
func (c *certifier) anonymousValidity(in *login, length time.Duration) (pki.Validity, error) {
	start := c.now().Truncate(issuance.Grid)
	end := earlier(start.Add(length), in.Ends).Truncate(issuance.Grid)
	if !end.After(c.now()) {
		return pki.Validity{}, fault.New(fault.InvalidToken, "the login ends within the hour, too soon for this certificate; log in again")
	}
	return pki.Validity{NotBefore: start, NotAfter: end}, nil
}

// enterFor records a certificate of a login. Written first and checked second, so that whoever ends
// the login meanwhile either finds the certificate or stops it from being returned.
func (c *certifier) enterFor(ctx context.Context, in *login, cert *x509.Certificate, r *record, event audit.Event) error {
	r.Subject, r.Login, event.User = in.User, in.ID, in.User
	if err := c.enter(ctx, cert, r, event); err != nil {
		return err
	}
	_, err := c.ledger.activeLogin(ctx, in.User, in.ID)
	return err
}

// enter puts a certificate on record. One that could not be traced or revoked must never leave.
func (c *certifier) enter(ctx context.Context, cert *x509.Certificate, r *record, event audit.Event) error {
	r.Serial, r.Fingerprint = cert.SerialNumber.Text(16), pki.Fingerprint(cert)
	r.KeyID, r.IssuerKeyID = pki.KeyID(cert.PublicKey), cert.AuthorityKeyId
	r.Issued, r.Expires = c.now(), cert.NotAfter
	if err := c.ledger.add(ctx, r); err != nil {
		return err
	}
	if event.Details == nil {
		event.Details = map[string]string{}
	}
	event.Handle, event.Details["kind"], event.Details["serial"] = r.Handle, r.Kind, r.Serial
	return c.audit.Record(ctx, event)
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
