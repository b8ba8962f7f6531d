package ca

import (
	"bytes"
	"context"
	"crypto/x509"
	"math/big"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func (c *certifier) logout(ctx context.Context, holder *x509.Certificate) error {
	held, _, err := c.standingOf(ctx, holder)
	if err != nil {
		return err
	}
	return c.endLogin(ctx, held, nil)
}

// endLogin leaves the login's unlinkable and named certificates to expire: appearing in the CRL
// together would tell everyone that they are one person's. The laa refuses them all the same.
func (c *certifier) endLogin(ctx context.Context, held *record, details map[string]string) error {
	if err := c.ledger.endLogin(ctx, held.Subject, held.Login); err != nil {
		return err
	}
	// The holder cannot ask again now, so the rest must not depend on the holder waiting.
	ctx = context.WithoutCancel(ctx)
	c.audit.Note(audit.Event{Action: audit.Logout, User: held.Subject, Handle: held.Handle, Details: details})
	_, err := c.withdrawAll(ctx, loginPath(held.Subject, held.Login), func(r *record) bool { return r.Kind == kindCNC && !r.Unlinkable })
	return err
}

// revoke does an operator's bidding. If it fails part of the way, it can be repeated.
func (c *certifier) revoke(ctx context.Context, caller string, request *eclv1.RevokeRequest) (revoked []*eclv1.IssuedCertificate, err error) {
	event := audit.Event{Action: audit.Revoke, Caller: caller, Details: map[string]string{"reason": request.GetReason()}}
	switch user := directory.Fold(request.GetUser()); {
	case user != "":
		event.User = user
		revoked, err = c.revokeUser(ctx, user)
	case request.GetHandle() != "":
		event.Handle = request.GetHandle()
		revoked, err = c.revokeLogin(ctx, request.GetHandle())
	case request.GetSerial() != "":
		event.Details["serial"] = request.GetSerial()
		revoked, err = c.revokeSerial(ctx, request.GetSerial())
	case len(request.GetCertificate()) > 0:
		if event.Details["serial"], err = c.serialOnRecord(ctx, request.GetCertificate()); err == nil {
			revoked, err = c.revokeSerial(ctx, event.Details["serial"])
		}
	default:
		err = fault.New(fault.BadRequest, "name a certificate, a serial number, a handle or a user to revoke")
	}
	if err != nil {
		return nil, err
	}
	return revoked, c.audit.Record(ctx, event)
}

func (c *certifier) revokeUser(ctx context.Context, user string) ([]*eclv1.IssuedCertificate, error) {
	if err := c.ledger.mark(ctx, barredPrefix+bus.Digest(user)); err != nil {
		return nil, err
	}
	for entry, err := range c.ledger.logins.All(ctx, loginsPrefix+bus.Digest(user)) {
		if err == nil && !entry.Value.Ended {
			err = c.ledger.endLogin(ctx, user, entry.Value.ID)
		}
		if err != nil {
			return nil, err
		}
	}
	// A user may be called "laa".
	return c.withdrawAll(ctx, bus.Digest(user), func(r *record) bool { return r.Login != "" })
}

func (c *certifier) revokeLogin(ctx context.Context, handle string) ([]*eclv1.IssuedCertificate, error) {
	held, err := c.ledger.byHandle(ctx, handle)
	if err != nil {
		return nil, err
	}
	if err := c.ledger.endLogin(ctx, held.Subject, held.Login); err != nil {
		return nil, err
	}
	return c.withdrawAll(ctx, loginPath(held.Subject, held.Login), func(*record) bool { return true })
}

// serialOnRecord returns a certificate's serial number, having first put an internal one on record.
func (c *certifier) serialOnRecord(ctx context.Context, der []byte) (string, error) {
	cert, err := pki.ParseCertificate(der)
	if err != nil {
		return "", fault.New(fault.BadRequest, "that is not a certificate in DER: %v", err)
	}
	if pki.ServiceIdentity(cert) != "" {
		err = c.adopt(ctx, cert)
	}
	return cert.SerialNumber.Text(16), err
}

// revokeSerial takes a serial number as OpenSSL prints it, too.
func (c *certifier) revokeSerial(ctx context.Context, text string) ([]*eclv1.IssuedCertificate, error) {
	serial, ok := new(big.Int).SetString(strings.NewReplacer(":", "", " ", "", "0x", "").Replace(text), 16)
	if !ok {
		return nil, fault.New(fault.BadRequest, "%.60q is not a serial number in hexadecimal", text)
	}
	for found, err := range c.ledger.under(ctx, "") {
		if err != nil {
			return nil, err
		}
		if found.Serial != serial.Text(16) {
			continue
		}
		if found.Login != "" {
			return c.withdrawAll(ctx, loginPath(found.Subject, found.Login), func(r *record) bool { return r.Serial == found.Serial })
		}
		// A service renews on the same key, so its other certificates are no safer than this one.
		if err := c.ledger.mark(ctx, revokedKey(found.KeyID)); err != nil {
			return nil, err
		}
		return c.withdrawAll(ctx, bus.Digest(found.Subject), func(r *record) bool { return bytes.Equal(r.KeyID, found.KeyID) })
	}
	return nil, fault.New(fault.NotFound, "this ca has no record of a certificate with the serial number %x", serial)
}

// withdrawAll revokes the chosen certificates under a prefix, of those that are in force.
func (c *certifier) withdrawAll(ctx context.Context, prefix string, chosen func(*record) bool) (withdrawn []*eclv1.IssuedCertificate, _ error) {
	for r, err := range c.ledger.under(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		if r.Revoked.IsZero() && c.ledger.until(r.Expires) > 0 && chosen(r) {
			if err := c.withdraw(ctx, r); err != nil {
				return nil, err
			}
			withdrawn = append(withdrawn, r.proto())
		}
	}
	return withdrawn, nil
}

// withdraw publishes before it marks the record, so that a second try finds what the first left undone.
func (c *certifier) withdraw(ctx context.Context, r *record) error {
	serial, _ := new(big.Int).SetString(r.Serial, 16)
	r.Revoked = c.now()
	revocation := &eclv1.Revocation{
		IssuerKeyId: r.IssuerKeyID, Serial: serial.Bytes(), Expires: timestamppb.New(r.Expires),
		Revoked: timestamppb.New(r.Revoked.Truncate(issuance.Grid)), // a public list need not say when someone logged out
	}
	if _, err := c.ledger.revocations.Expiring(c.ledger.until(r.Expires)).Put(ctx, r.Serial, revocation); err != nil {
		return err
	}
	return c.ledger.save(ctx, r)
}

func (c *certifier) reinstate(ctx context.Context, caller, name, reason string) error {
	user := directory.Fold(name)
	barred, err := c.ledger.has(ctx, barredPrefix+bus.Digest(user))
	if err != nil {
		return err
	}
	if !barred {
		return fault.New(fault.NotFound, "the user %q is not revoked", user)
	}
	event := audit.Event{Action: audit.Reinstate, Caller: caller, User: user, Details: map[string]string{"reason": reason}}
	if err := c.audit.Record(ctx, event); err != nil {
		return err
	}
	return c.ledger.state.Delete(ctx, barredPrefix+bus.Digest(user))
}
