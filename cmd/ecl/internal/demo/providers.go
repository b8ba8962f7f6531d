package demo

import (
	"os"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/services/laa"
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
			Categories: []string{"university"}, Profile: "federated", RequiredAttributes: []string{saml.ScopedAffiliation, saml.PairwiseID},
		},
		federatedPolicy,
	}}
}

const (
	// unprotectedPolicy is exactly what earlier releases wrote. It lets faculty delete any record.
	unprotectedPolicy = `rules:
  - name: staff and students read
    operations: [search, gather, request]
    when: attributes.eduPersonScopedAffiliation.exists(a, a.matches("^(faculty|staff|student)@"))
  - name: faculty submit
    operations: [submit]
    when: attributes.eduPersonScopedAffiliation.exists(a, a.startsWith("faculty@"))
`
	federatedPolicy = unprotectedPolicy + "    own_records: true\n"
)

// writePolicy keeps a policy that the user has edited.
func (p sampleProvider) writePolicy(file string) error {
	if found, err := os.ReadFile(file); err == nil && string(found) == unprotectedPolicy && p.policy == federatedPolicy {
		return pki.WriteFile(file, []byte(p.policy), 0o600)
	}
	return writeOnce(file, p.policy)
}

// releaseRules add to the default the pseudonym by which a record stays its submitter's after their login ends.
func releaseRules() []laa.Rule {
	return []laa.Rule{
		{Attribute: saml.Affiliation}, {Attribute: saml.ScopedAffiliation},
		{Attribute: saml.PairwiseID, Providers: []string{pki.ProviderID(member, "federated")}},
	}
}

func providerNames() []string {
	var names []string
	for _, p := range providers() {
		names = append(names, p.Name)
	}
	return names
}
