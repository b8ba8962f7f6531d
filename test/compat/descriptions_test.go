//go:build compat

package compat

import (
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

func TestASignedDescriptionAmongReleasedServices(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		federation := operator.Init(t, r.Binary(t), "--federation", "Example")
		federation.Start("registry")
		today := operator.Init(t, testkit.Binary(t), "--member", "north.example", "--provider", "library", "--registry", federation.URL("registry"))
		federation.Grant(today)
		old := today.With(t, r.Binary(t))
		replace := func(service string, with *operator.Deployment) {
			testkit.Must(t, today.Running[service].Stop())
			with.Start(service)
		}
		today.WriteUsers("users.yaml", map[string]string{"alice": "faculty"})
		today.Write("policy-library.yaml", "version: 1\nrules: [{operations: [search]}]\n")
		today.Set("provider-library", operator.Keys{"profile": "anonymous", "required_attributes": nil})
		today.Set("client-edge", operator.Keys{"require_approval": true})
		today.Start("nats", "ca", "laa", "client-edge", "provider-library")
		today.Import("library", "geo-1,Plate tectonics\n")
		search := today.As("alice", "search", "tectonics", "--provider", "library")

		// A provider that awaits approval is not asked Explain, so this came through the released registry.
		today.Await(`"description_signed":true`, today.Admin("approvals", "list", "--waiting", "--json")...)
		today.Run(today.Admin("approvals", "grant", "library@north.example")...)
		testkit.Holds(t, today.Run(search...), "Plate tectonics")

		// The provider goes back to the release, and changes its profile so that it is asked again.
		today.Set("provider-library", operator.Keys{"profile": "federated"})
		replace("provider-library", old)
		today.Set("client-edge", operator.Keys{"require_approval": nil})
		replace("client-edge", old)
		old.Await("Plate tectonics", search...)
		covers(t, "the released client-edge's providers", old.Run(old.As("alice", "providers", "list", "--json")...), `{"name": "library", "categories": []}`)

		replace("client-edge", today)
		testkit.Holds(t, today.Try(search...).Stdout, "used to sign", "unsigned: true")
		today.Set("client-edge", operator.Keys{"providers": []operator.Keys{{"name": "library@north.example", "url": today.URL("provider-library"), "unsigned": true}}})
		replace("client-edge", today)
		testkit.Holds(t, today.Run(search...), "Plate tectonics")
	})
}
