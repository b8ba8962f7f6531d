package laa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	formatUnspecified = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified"
	upstreamTimeout   = 4 * time.Second
)

// upstream asks another attribute authority about a user, as a service provider would. A stock
// identity provider cannot bind an assertion to a CNC, so the laa repeats what it says.
type upstream struct {
	Upstream
	source *samlmeta.Source
	base   *http.Client
	limits limits.Limits
	now    func() time.Time

	mu        sync.Mutex
	client    *http.Client
	presented string // the fingerprint of the client's TLS certificate
}

func openUpstream(rt *daemon.Runtime, cfg Upstream, client *http.Client) (*upstream, error) {
	source, err := renew.Metadata(rt, cfg.Metadata, client)
	return &upstream{Upstream: cfg, source: source, base: client, limits: rt.Limits, now: rt.Now}, err
}

// query fails unless it has an answer, lest a provider deny a user for want of attributes that the
// user has. A user whom the authority does not know has none.
func (u *upstream) query(ctx context.Context, requester string, laac pki.Identity, user string) ([]*eclv1.Attribute, error) {
	ctx, cancel := context.WithTimeout(ctx, upstreamTimeout)
	defer cancel()
	query := &samlp.Query{
		ID: saml.NewID(), Issued: u.now(), Requester: requester, Subject: saml.NameID{Value: user, Format: cmp.Or(u.NameFormat, formatUnspecified)},
	}
	attributes, err := u.ask(ctx, query, laac)
	if err != nil && !errors.Is(err, samlp.ErrUnknownSubject) {
		return nil, fault.Wrap(err, fault.Unavailable, "the institution's attribute authority gave no usable answer; try again later")
	}
	return attributes, nil
}

func (u *upstream) ask(ctx context.Context, query *samlp.Query, laac pki.Identity) ([]*eclv1.Attribute, error) {
	entity, err := u.source.Entity(u.Authority, u.now())
	if err != nil {
		return nil, err
	}
	if entity.AA == nil || !outbound.Confidential(entity.AA.Location(samlmeta.SOAP20)) {
		return nil, fmt.Errorf("the metadata of %s has no SAML 2.0 AttributeService with an https URL", u.Authority)
	}
	query.Destination = entity.AA.Location(samlmeta.SOAP20)
	response, err := u.post(ctx, query, laac)
	if err != nil {
		return nil, err
	}
	if err := query.CheckAnswer(response); err != nil {
		return nil, err
	}
	if response.Child(saml.URI20, "Assertion") == nil && response.Child(saml.URI20, "EncryptedAssertion") == nil {
		return nil, nil // which is how an authority says that it has nothing to release
	}
	issuer := samlp.Issuer{ID: entity.ID, Role: entity.AA, Audience: query.Requester, Key: laac.Key, Legacy: u.Legacy, MaxDepth: u.limits.XMLDepth}
	_, claims, err := issuer.Open(response, u.now())
	if err != nil {
		return nil, err
	}
	if claims.Subject.Value != query.Subject.Value {
		return nil, errors.New("the assertion is about someone else")
	}
	return claims.Attributes, nil
}

// post both signs and presents the LAAC, since an authority may go by either.
func (u *upstream) post(ctx context.Context, query *samlp.Query, laac pki.Identity) (*xmltree.Element, error) {
	signed, err := query.Sign(laac)
	if err != nil {
		return nil, err
	}
	client, err := u.presenting(laac)
	if err != nil {
		return nil, err
	}
	return samlp.Post(ctx, &soap.Client{HTTP: client, Limits: u.limits}, query.Destination, signed)
}

func (u *upstream) presenting(laac pki.Identity) (*http.Client, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if fingerprint := pki.Fingerprint(laac.Certificate); fingerprint != u.presented {
		client, err := outbound.WithCertificate(u.base, laac.TLS())
		if err != nil {
			return nil, err
		}
		u.client, u.presented = client, fingerprint
	}
	return u.client, nil
}
