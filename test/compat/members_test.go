//go:build compat

package compat

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

type member struct {
	*operator.Deployment
	id string
}

// North has the registry's version and South the other. So between the two runs each version uses all
// that the other's providers offer, and each joins, publishes and searches under either registry.
func TestMembersOfEitherVersionSearchEachOther(t *testing.T) {
	bothWays(t, "registry", func(t *testing.T, first, second string) {
		tls, tlsCA := https(t)
		federation := operator.Init(t, first, append(slices.Clone(tls), "--federation", "Example")...)
		federation.Start("registry")
		join := func(binary, id string) member {
			d := operator.Init(t, binary, slices.Concat(tls, providerFlags(), []string{"--member", id, "--registry", federation.URL("registry")})...)
			federation.Grant(d)
			d.WriteUsers("users.yaml", map[string]string{"alice": "faculty", "bob": "student"})
			d.Env = append(d.Env, "ECL_TRUST_REFRESH=2s")
			d.Start("nats", "ca", "laa")
			startProviders(d)
			importLessons(d)
			return member{d, id}
		}
		// North's grant does not list South, so it must learn of South from the registry's metadata.
		north, south := join(first, "north.example"), join(second, "south.example")
		north.Start("client-edge")
		south.Start("client-edge")
		awaitTrust(t, federation, north, south)

		t.Run("north uses south", func(t *testing.T) {
			caller{Deployment: north.With(t), t: t, home: north.id, member: south.id}.use(providers)
			checkContexts(t, south.With(t))
		})
		t.Run("south searches north", func(t *testing.T) {
			caller{Deployment: south.With(t), t: t, home: south.id, member: north.id}.visit(providers, caller.search)
		})
		for _, home := range []member{north, south} {
			t.Run("one list at "+home.id, func(t *testing.T) {
				checkMerging(t, home.With(t))
				checkMerging(t, home.With(t), "--direct")
			})
		}
		for _, pair := range [][2]member{{north, south}, {south, north}} {
			home, abroad := pair[0], pair[1]
			t.Run(abroad.id+" stops trusting a user of "+home.id, func(t *testing.T) {
				federation, search := federation.With(t), heldSearch(t, home, abroad, tlsCA)
				awaitVerdict(t, search, "")
				federation.Run("members", "suspend", home.id, "--dir", federation.Dir)
				awaitVerdict(t, search, "not issued by a member")
				federation.Run("members", "resume", home.id, "--dir", federation.Dir)
				awaitTrust(t, federation, home, abroad)
				awaitVerdict(t, search, "")
				home.With(t).Run(home.Admin("revoke", "--handle", home.Handle("alice"))...)
				awaitVerdict(t, search, "revoked")
			})
		}
	})
}

// awaitTrust waits until the members' services all go by the operator's latest list.
func awaitTrust(t *testing.T, federation *operator.Deployment, members ...member) {
	t.Helper()
	serial := regexp.MustCompile(`(?m)^serial: (\d+)`).FindStringSubmatch(federation.Read("trust.yaml"))[1]
	for _, m := range members {
		for service := range m.Running {
			if service == "nats" || service == "ca" {
				continue
			}
			testkit.Eventually(t, "the list at "+service+" of "+m.id, func() error {
				if !strings.Contains(m.With(t).Scrape(service), "\necl_trust_serial "+serial+"\n") {
					return errors.New("it has an earlier one")
				}
				return nil
			})
		}
	}
}

// checkMerging asks a provider of each version at once. Both hold the lesson.
func checkMerging(t *testing.T, d *operator.Deployment, flags ...string) {
	const north, south = "federated-signed-encrypted@north.example", "federated-signed-encrypted@south.example"
	page := d.Run(d.As("alice", append([]string{"search", `"lesson 17"`, "--provider", north + "," + south, "--json"}, flags...)...)...)
	covers(t, "the page", page, fmt.Sprintf(`{"total": 1, "partial": false, "results": [{"ids": {%q: "lesson-17", %q: "lesson-17"}}]}`, north, south))
}

// heldSearch returns a search under credentials that alice already has, so that only the other member
// can refuse it, whatever her own services know.
func heldSearch(t *testing.T, home, abroad member, tlsCA string) func() error {
	p, d := provider{profile: "federated", protection: "signed-encrypted"}, home.With(t)
	d.Enrol("alice", p.name()+"@"+abroad.id)
	holder, err := pki.LoadIdentity(d.Path("alice/cnc.pem"), d.Path("own.key"))
	testkit.Must(t, err)
	https, err := outbound.New(outbound.Config{CAFile: config.Path(tlsCA), AllowLoopback: true})
	testkit.Must(t, err)
	tool := operator.Tool{HTTP: https, TrustFile: abroad.Path("trust.yaml")}
	description := tool.Explain(t, abroad.With(t).URL(p.service()))
	held := security.Credentials{Identity: holder, Assertion: []byte(d.Read("alice/assertion.xml"))}
	return func() error { return tool.SearchForOne(t.Context(), description, held, `"lesson 17"`) }
}

// awaitVerdict waits until the search is refused for the reason or, for "", accepted.
func awaitVerdict(t *testing.T, search func() error, reason string) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprintf("the verdict %q", reason), func() error {
		switch err := search(); {
		case reason == "":
			return err
		case err == nil:
			return errors.New("the search was accepted")
		case !strings.Contains(err.Error(), reason):
			return err
		}
		return nil
	})
}
