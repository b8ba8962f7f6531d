package protocol

import (
	"cmp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// FullName returns a listed provider as name@member, which no other provider can take.
func FullName(l *eclv1.Listing) string {
	member, name, err := pki.ParseProviderID(l.GetDescription().GetId())
	if err != nil {
		return l.GetName()
	}
	return name + "@" + member
}

// Names returns all the names that lead to a listed provider, the full one first.
func Names(l *eclv1.Listing) []string {
	names := []string{FullName(l), l.GetName(), l.GetShortName(), l.GetDescription().GetId()}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// IsNamed reports whether a name, as a person may type it, leads to a listed provider.
func IsNamed(l *eclv1.Listing, name string) bool {
	return slices.Contains(Names(l), strings.ToLower(strings.TrimSpace(name)))
}

// SourceName returns the name by which to ask a result's source again. An older client-edge gives
// only the short one.
func SourceName(s *eclv1.Source) string { return cmp.Or(s.GetProviderFullName(), s.GetProvider()) }

// AnswererName is [SourceName] for a provider that was asked in a search.
func AnswererName(s *eclv1.ProviderStatus) string { return cmp.Or(s.GetFullName(), s.GetName()) }
