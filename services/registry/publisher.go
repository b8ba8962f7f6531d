package registry

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol/uddi"
)

// The kinds of publisher, as the prefixes of their names.
const (
	keyHolder = "pnc:"     // a provider that has proved that it holds its PNC's key
	neighbour = "service:" // a provider in this deployment, by its internal certificate
	account   = "account:" // a person with a password
)

// publisher is someone who has been authenticated.
type publisher struct {
	name string
	// members are those whose providers an account, or a neighbour under its own name, may list.
	members []string
}

func (p publisher) is(kind string) bool { return strings.HasPrefix(p.name, kind) }

// speaksFor reports whether the publisher may list a provider. A PNC is public, so merely having
// a valid one to show proves nothing.
func (p publisher) speaksFor(id string) bool {
	member, name, err := pki.ParseProviderID(id)
	if err != nil || p.is(neighbour) && p.name != neighbour+"provider/"+name {
		return false
	}
	return p.name == keyHolder+id || slices.Contains(p.members, member)
}

// estate is all that one publisher owns. It is stored as one value, so that a call which saves
// several entities happens whole or not at all, as UDDI requires.
type estate struct {
	Publisher  string          `xml:"-"`
	Businesses []uddi.Business `xml:"businessEntity"` // without their services
	Services   []uddi.Service  `xml:"businessService"`
	TModels    []uddi.TModel   `xml:"tModel"`
}

func (e *estate) business(key uddi.Key) int {
	return slices.IndexFunc(e.Businesses, func(b uddi.Business) bool { return b.Key == key })
}

func (e *estate) service(key uddi.Key) int {
	return slices.IndexFunc(e.Services, func(s uddi.Service) bool { return s.Key == key })
}

func (e *estate) tModel(key uddi.Key) int {
	return slices.IndexFunc(e.TModels, func(t uddi.TModel) bool { return t.Key == key })
}

// serviceWith returns the index of the service that has a binding.
func (e *estate) serviceWith(binding uddi.Key) int {
	return slices.IndexFunc(e.Services, func(s uddi.Service) bool { return slices.ContainsFunc(s.Bindings, hasKey(binding)) })
}

func hasKey(key uddi.Key) func(uddi.Binding) bool {
	return func(b uddi.Binding) bool { return b.Key == key }
}

// provider returns the index of the service that describes a provider.
func (e *estate) provider(id string) int {
	if id == "" {
		return -1
	}
	return slices.IndexFunc(e.Services, func(s uddi.Service) bool {
		r, _ := s.Registration()
		return r.GetDescription().GetId() == id
	})
}

// put replaces the item at index i, or appends if i is negative.
func put[T any](items []T, i int, item T) []T {
	if i < 0 {
		return append(items, item)
	}
	items[i] = item
	return items
}
