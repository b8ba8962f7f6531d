package laa

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// attributes are a user's values by friendly name.
type attributes map[string][]string

func (a attributes) add(name string, values ...string) {
	name = friendly(name)
	a[name] = append(a[name], values...)
}

// gather returns all that the member could say of a user, read afresh.
func (a *attester) gather(ctx context.Context, member *trust.Member, subject *eclv1.ResolveResponse) (attributes, error) {
	id, role, held := subject.GetCertificate().GetSubject(), subject.GetCertificate().GetRole(), attributes{}
	if a.directory != nil && !subject.GetSignOn() {
		user, err := a.directory.Lookup(ctx, id)
		if fault.Is(err, fault.NotFound) {
			return nil, fault.New(fault.InvalidToken, "the user is no longer in the directory, or is disabled, so the login has ended; log in again")
		} else if err != nil {
			return nil, err
		}
		role = user.Role
		for name, values := range user.Attributes {
			held.add(name, values...)
		}
	}
	others := subject.GetAttributes()
	if a.upstream != nil {
		more, err := a.upstream.query(ctx, member.EntityID, a.keys.Current(), id)
		if err != nil {
			return nil, err
		}
		others = slices.Concat(others, more)
	}
	for _, attribute := range others {
		held.add(attribute.GetName(), attribute.GetValues()...)
	}
	held.keepInScope(member)
	held.derive(member, id, role, subject.GetPairwiseId())
	held.keepInScope(member)
	return held, nil
}

// derive fills in what follows from the user's id and role, which few directories store.
func (a attributes) derive(member *trust.Member, id, role, pairwiseID string) {
	if len(a[saml.Affiliation]) == 0 {
		for _, value := range a[saml.ScopedAffiliation] {
			affiliation, _, _ := strings.Cut(value, "@")
			a.add(saml.Affiliation, affiliation)
		}
	}
	if len(a[saml.Affiliation]) == 0 {
		a.add(saml.Affiliation, role)
	}
	scope := "@" + cmp.Or(member.Scopes...)
	if len(a[saml.ScopedAffiliation]) == 0 {
		for _, affiliation := range a[saml.Affiliation] {
			a.add(saml.ScopedAffiliation, affiliation+scope)
		}
	}
	if len(a[saml.PrincipalName]) == 0 {
		if !strings.Contains(id, "@") {
			id += scope
		}
		a.add(saml.PrincipalName, id)
	}
	// One from elsewhere was made for us, and would be the same at every provider.
	a[saml.PairwiseID] = []string{pairwiseID + scope}
}

// keepInScope drops the values for which a provider would refuse the whole assertion. It also sorts,
// because a directory's own order could be peculiar to the user.
func (a attributes) keepInScope(member *trust.Member) {
	for name, values := range a {
		definition, _ := saml.Lookup(name)
		values = slices.DeleteFunc(values, func(value string) bool { return value == "" || !definition.Allows(value, member.InScope) })
		slices.Sort(values)
		a[name] = slices.Compact(values)
	}
}
