package ca

import (
	"cmp"
	"crypto"
	"net/http"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/issuance/samlp"
	"ecl.example/ecl/internal/xml/xmltree"
)

const (
	bearer = "urn:oasis:names:tc:SAML:2.0:cm:bearer"
	// responseBudget is within what a request's own budget leaves for its answer.
	responseBudget = 16 * saml.MaxSize
)

// signOn checks a campus identity provider's responses, as a service provider must under the Web
// Browser SSO profile (SAML Profiles 2.0, section 4.1.4).
type signOn struct {
	SignOn
	key      crypto.Signer // may be nil
	client   *http.Client
	source   *samlmeta.Source
	maxDepth int
}

func loadSignOn(cfg Config) (s *signOn, err error) {
	s = &signOn{SignOn: *cfg.SignOn, maxDepth: cfg.Limits.OrDefault().XMLDepth}
	definition, _ := saml.Lookup(cmp.Or(s.UserAttribute, saml.PrincipalName))
	s.UserAttribute = definition.Name
	if s.Key != "" {
		if s.key, err = pki.LoadKey(string(s.Key)); err != nil {
			return nil, err
		}
	}
	s.client, err = outbound.New(cfg.Outbound.Configured())
	return s, err
}

func (s *signOn) follow(rt *daemon.Runtime) (err error) {
	s.source, err = renew.Metadata(rt, s.Metadata, s.client)
	return err
}

func (s *signOn) verify(data []byte, now time.Time) (*person, *saml.Claims, error) {
	entity, err := s.source.Entity(s.IdentityProvider, now)
	if err != nil || entity.IDP == nil {
		return nil, nil, fault.Wrap(err, fault.Unavailable, "the ca has no current metadata for the identity provider %s", s.IdentityProvider)
	}
	if len(data) > int(saml.MaxSize) {
		return nil, nil, fault.Exceeded("envelope", "the identity provider's response is larger than %v", saml.MaxSize)
	}
	budget := limits.NewBudget("envelope", "response", responseBudget)
	budget.Earn(len(data))
	response, err := xmltree.Read(slices.Clone(data), s.maxDepth, budget)
	if err != nil {
		return nil, nil, err
	}
	issuer := samlp.Issuer{ID: entity.ID, Role: entity.IDP, Audience: s.Audience, Key: s.key, Legacy: s.Legacy, MaxDepth: s.maxDepth}
	assertion, claims, err := issuer.Open(response, now)
	if err != nil {
		return nil, nil, err
	}
	if to := response.Attr("Destination"); to != "" && to != s.Recipient {
		return nil, nil, fault.New(fault.InvalidToken, "the response was sent to %.200q, not to %s", to, s.Recipient)
	}
	confirmations := assertion.Only(saml.URI20, "Subject").Children(saml.URI20, "SubjectConfirmation")
	if !slices.ContainsFunc(confirmations, func(e *xmltree.Element) bool { return s.confirms(e, response.Attr("InResponseTo"), now) }) {
		return nil, nil, fault.New(fault.InvalidToken, "the assertion has no current bearer confirmation for %s and this request; sign on again", s.Recipient)
	}
	who, err := s.personIn(assertion, claims)
	return who, claims, err
}

// confirms also ties the signed confirmation to the Response's InResponseTo, which is all that a
// portal can see of an encrypted assertion when it checks that it asked for this sign-on.
func (s *signOn) confirms(confirmation *xmltree.Element, inResponseTo string, now time.Time) bool {
	data := confirmation.Only(saml.URI20, "SubjectConfirmationData")
	expires, err := saml.ParseTime(data.Attr("NotOnOrAfter"))
	return confirmation.Attr("Method") == bearer && data.Attr("Recipient") == s.Recipient &&
		data.Attr("InResponseTo") == inResponseTo && err == nil && now.Before(expires.Add(trust.ClockSkew))
}

func (s *signOn) personIn(assertion *xmltree.Element, claims *saml.Claims) (*person, error) {
	statement := assertion.Child(saml.URI20, "AuthnStatement")
	if statement == nil {
		return nil, fault.New(fault.InvalidToken, "the assertion has no AuthnStatement, so it is not a sign-on")
	}
	user := &directory.User{Attributes: map[string][]string{}}
	for _, attribute := range claims.Attributes {
		user.Attributes[attribute.GetName()] = attribute.GetValues()
	}
	ids := user.Attributes[s.UserAttribute]
	if len(ids) != 1 || directory.Fold(ids[0]) == "" {
		return nil, fault.New(fault.InvalidToken, "the identity provider must release exactly one %s, within its own scopes", s.UserAttribute)
	}
	user.ID, user.Role = directory.Fold(ids[0]), directory.RoleOf(user.Attributes)
	who := &person{User: user, mechanism: "sign-on", signedOn: true}
	if end := statement.Attr("SessionNotOnOrAfter"); end != "" {
		var err error
		if who.until, err = saml.ParseTime(end); err != nil {
			return nil, fault.New(fault.InvalidToken, "in the assertion, %v", err)
		}
	}
	return who, nil
}
