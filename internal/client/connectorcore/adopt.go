package connectorcore

import (
	"context"
	"crypto/x509"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// offer is a description from the registry or from Explain.
type offer struct {
	// description is the one that was signed, if any was. It has no proof.
	description *eclv1.ProviderDescription
	issued      time.Time // zero if it is unsigned
	// doubt is why the PNC behind a proof is not accepted, which leaves the description unsigned.
	doubt error
}

func (o offer) signed() bool { return !o.issued.IsZero() }

func unsigned(d *eclv1.ProviderDescription) offer {
	d = proto.CloneOf(d)
	d.Proof = nil
	return offer{description: d}
}

// open checks a description's proof, if it has one.
func (c *catalogue) open(d *eclv1.ProviderDescription) (offer, error) {
	pnc, err := x509.ParseCertificate(d.GetCertificate())
	if err != nil || d.GetProof() == nil {
		return unsigned(d), nil
	}
	if err := c.checkIssued(pnc, d.GetId()); err != nil {
		o := unsigned(d)
		o.doubt = err
		return o, nil
	}
	signed, issued, err := protocol.VerifyDescription(d.GetProof(), pnc)
	switch {
	case err != nil:
		return offer{}, err
	case !pki.NamesEndpoint(pnc, signed.GetEndpoint()):
		return offer{}, errOtherEndpoint(signed)
	case issued.IsZero() || issued.Sub(c.now()) > descriptionLife:
		return offer{}, errUntimely(d.GetId(), issued)
	}
	return offer{description: signed, issued: issued}, nil
}

// checkIssued verifies that a PNC is the provider's. It lets overdue metadata and CRLs pass, so that
// open providers can be searched while the centre is away; credentials need the whole check.
func (c *catalogue) checkIssued(pnc *x509.Certificate, id string) error {
	if _, err := c.trust.Verify(pnc, pki.PNC, c.now()); err != nil && !fault.Is(err, fault.Unavailable) {
		return err
	}
	if named, _ := pki.ProviderOf(pnc); named != id {
		return fault.New(fault.InvalidToken, "the PNC is for %s, not for %s", named, id)
	}
	return nil
}

// adopt records an offer if it verifies, and is neither a replay nor a downgrade. note adds where it came from.
func (c *catalogue) adopt(ctx context.Context, o offer, seen time.Time, note func(*entry) error) (*entry, error) {
	id := o.description.GetId()
	if id == "" || providerID(id) != id || !outbound.IsWebAddress(o.description.GetEndpoint()) {
		return nil, fault.New(fault.BadRequest, "a provider's description lacks a valid id or endpoint")
	}
	return c.update(ctx, id, seen, func(e *entry) error {
		if err := c.take(e, o); err != nil {
			return err
		}
		if err := c.verify(e); err != nil {
			return err
		}
		if err := c.checkShare(e); err != nil {
			return err
		}
		return note(e)
	})
}

func (c *catalogue) take(e *entry, o offer) error {
	floor := c.configured[e.ID].pin()
	// The registry's word alone must not hold a provider to more than it signs for.
	if floor == nil && (!e.Hearsay || !o.signed()) {
		floor = e.description
	}
	if o.doubt != nil && c.mustSign(e) {
		return o.doubt
	}
	if !o.signed() && c.mustSign(e) {
		return errUnsigned(e.ID)
	}
	raised, err := neverWeaker(floor, o.description)
	if o.signed() && o.issued.Before(e.Issued) {
		if e.Signed && proto.Equal(raised, e.description) {
			return nil // an earlier copy of what we have
		}
		return fault.New(fault.InvalidToken, "the description of %s is older than one that it has signed since; if this lasts, its operator should check the clocks",
			fullName(e.ID))
	}
	if err != nil {
		return err
	}
	e.Hearsay = !o.signed() && (e.Hearsay || e.description == nil)
	e.setDescription(raised)
	if e.Signed = o.signed(); e.Signed {
		// A clock that once ran ahead must not make all later descriptions look old.
		if e.Issued = o.issued; e.Issued.After(c.now()) {
			e.Issued = c.now()
		}
	}
	return nil
}

func (c *catalogue) mustSign(e *entry) bool {
	return !e.Issued.IsZero() && !c.configured[e.ID].Unsigned
}

// verify says whether anything may be sent as the entry describes. Trust changes, so it is asked
// before every call.
func (c *catalogue) verify(e *entry) error {
	d := e.description
	p, configured := c.configured[e.ID]
	anonymous := d.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS
	plain := !d.GetProtection().GetSigned() && !d.GetProtection().GetEncrypted()
	switch {
	case configured && p.URL != d.GetEndpoint():
		return fault.New(fault.InvalidToken, "%s gives its address as %.200q; write that as its url", p.Name, d.GetEndpoint())
	case d.GetProfile() == eclv1.Profile_PROFILE_UNSPECIFIED:
		return fault.New(fault.Unsupported, "%s names no security profile that this release knows", fullName(e.ID))
	case !e.Signed && c.mustSign(e):
		return errUnsigned(e.ID)
	case e.pnc == nil && configured && (anonymous || plain && d.GetProfile() == eclv1.Profile_PROFILE_USERNAME):
		return nil // the operator has vouched for the address, and nothing is encrypted to a PNC
	case e.pnc == nil:
		return errNoPNC(e.ID)
	case !anonymous:
		_, err := c.trust.VerifyProvider(e.pnc, e.ID, d.GetEndpoint(), c.now())
		return err
	case configured && !e.Signed:
		return c.trust.CheckStanding(pki.MemberOf(e.pnc)) // its PNC may be another federation's
	case !configured && !pki.NamesEndpoint(e.pnc, d.GetEndpoint()):
		return errOtherEndpoint(d)
	}
	return c.checkIssued(e.pnc, e.ID)
}

// checkFresh ends the use of a signed description, which bounds what replaying one can do.
func (c *catalogue) checkFresh(e *entry) error {
	if e.Signed && c.now().Sub(e.Issued) > descriptionLife {
		return errUntimely(e.ID, e.Issued)
	}
	return nil
}

// usable returns the provider's entry if it can be used as it is.
func (c *catalogue) usable(id string) *entry {
	e := c.get(id)
	if e == nil || e.description == nil || c.checkFresh(e) != nil || c.verify(e) != nil {
		return nil
	}
	if pin := c.configured[id].pin(); pin != nil {
		// The configuration may have become stricter since the entry was stored.
		if raised, err := neverWeaker(pin, e.description); err != nil || !proto.Equal(raised, e.description) {
			return nil
		}
	}
	return e
}

func errNoPNC(id string) error {
	return fault.New(fault.InvalidToken, "%s offers no PNC; its operator must enrol it", fullName(id))
}

func errUnsigned(id string) error {
	return fault.New(fault.InvalidToken, "%s used to sign its description, and this one is unsigned; its operator should upgrade it again, "+
		"or else list it under providers in the configuration, with its url and unsigned: true", fullName(id))
}

func errUntimely(id string, issued time.Time) error {
	return fault.New(fault.InvalidToken, "the description of %s was signed at %s, more than a day from now; check the clocks",
		fullName(id), issued.UTC().Format(time.RFC3339))
}

func errOtherEndpoint(d *eclv1.ProviderDescription) error {
	return fault.New(fault.InvalidToken, "the PNC of %s is not for the endpoint %.200q", fullName(d.GetId()), d.GetEndpoint())
}
