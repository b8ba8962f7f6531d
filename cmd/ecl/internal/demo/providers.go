package demo

import (
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/services/provider"
)

// sampleProvider is what sets one of the demo's providers apart.
type sampleProvider struct {
	provider.Config
	policy string
}

func providers() []sampleProvider {
	return []sampleProvider{{
		provider.Config{
			Name: "open", Title: "Open Learning Shelf", Summary: "Open educational resources for schools, free to all.",
			Categories: []string{"school", "open"}, Profile: "anonymous",
		},
		`rules:
  - name: anyone reads
    operations: [search, gather, request]
`}, {
		provider.Config{
			Name: "members", Title: "Teachers' Resource Exchange", Summary: "Lessons that teachers share with other account holders.",
			Categories: []string{"school", "college"}, Profile: "username", SignupURL: "https://members.north.example/register",
		},
		`rules:
  - name: account holders read
    operations: [search, gather, request]
  - name: account holders look after their own records
    operations: [submit]
    own_records: true
`}, {
		provider.Config{
			Name: "federated", Title: "Consortium Course Library", Summary: "Course material licensed to the consortium's staff and students.",
			Categories: []string{"university"}, Profile: "federated", RequiredAttributes: []string{saml.ScopedAffiliation},
		},
		`rules:
  - name: staff and students read
    operations: [search, gather, request]
    when: attributes.eduPersonScopedAffiliation.exists(a, a.matches("^(faculty|staff|student)@"))
  - name: faculty submit
    operations: [submit]
    when: attributes.eduPersonScopedAffiliation.exists(a, a.startsWith("faculty@"))
`}}
}

func providerNames() []string {
	var names []string
	for _, p := range providers() {
		names = append(names, p.Name)
	}
	return names
}
