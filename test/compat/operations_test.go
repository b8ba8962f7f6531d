//go:build compat

package compat

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// The exit statuses, on which scripts rely.
const (
	failed  = 1
	misused = 2
	refused = 3
	later   = 4
)

// tides is every field that testdata/tides.xml gives a record.
const tides = `"title": "Marées & lune", "other_titles": ["Tides and the Moon"], "description": "Pourquoi la mer monte.",
	"text_language": "fr", "subjects": ["océans"], "creators": ["Example Author"], "publisher": "Example Press",
	"date": "2024-03-01", "languages": ["fr"], "types": ["exercise"], "formats": ["text/html"], "licence": "CC BY 4.0",
	"rights": "CC BY 4.0", "location": "https://lessons.example/tides", "identifiers": ["tides"], "levels": ["school"],
	"collection": "main", "revision": 1`

// caller is alice, who is faculty at home, as she uses the providers of one member.
type caller struct {
	*operator.Deployment // her own institution's
	t                    *testing.T
	home, member         string
	direct               bool
}

// use runs every operation at each of the providers.
func (c caller) use(some []provider) {
	c.visit(some, func(c caller, p provider) {
		c.search(p)
		c.change(p)
	})
}

// visit has her choose each of the providers, and then do her work there. Through the client-edge she
// stays logged in, so all but her first request to a provider go within a security context.
func (c caller) visit(some []provider, work func(caller, provider)) {
	if !c.direct {
		c.Run(c.As("alice", "login")...)
		defer c.Run(c.As("", "logout")...)
	}
	described := c.descriptions()
	for _, p := range some {
		c.t.Run(p.name(), func(t *testing.T) {
			c := c
			c.Deployment, c.t = c.With(t), t
			covers(t, "its description", described[p], fmt.Sprintf(
				`{"profile": %q, "signed": %t, "encrypted": %t, "operations": ["Explain", "Search", "Gather", "Submit", "Request"]}`,
				p.profile, strings.HasPrefix(p.protection, "signed"), strings.HasSuffix(p.protection, "encrypted")))
			c.choose(p)
			work(c, p)
		})
	}
}

// descriptions waits until the registry lists all the member's providers, and returns each as JSON.
func (c caller) descriptions() map[provider]string {
	described := map[provider]string{}
	testkit.Eventually(c.t, "the providers of "+c.member, func() error {
		listed := c.Try(c.alice("providers", "list", "--json")...)
		for line := range strings.Lines(listed.Stdout) {
			for _, p := range providers {
				if strings.Contains(line, strconv.Quote(pki.ProviderID(c.member, p.name()))) {
					described[p] = line
				}
			}
		}
		if len(described) < len(providers) {
			return fmt.Errorf("%+v", listed)
		}
		return nil
	})
	return described
}

func (c caller) way(args ...string) []string {
	if c.direct {
		return append(args, "--direct")
	}
	return args
}

func (c caller) alice(args ...string) []string {
	if c.direct {
		return c.As("alice", c.way(args...)...)
	}
	return c.As("", args...)
}

func (c caller) at(p provider, args ...string) []string {
	return c.alice(append(args, "--provider", p.name()+"@"+c.member)...)
}

// ends runs a command that must end with the status, and returns what it printed.
func (c caller) ends(status int, args ...string) testkit.Outcome {
	c.t.Helper()
	outcome := c.Try(args...)
	if outcome.Status != status {
		c.t.Fatalf("ecl %s: got %+v, want the status %d", strings.Join(args, " "), outcome, status)
	}
	return outcome
}

// choose gives the provider what it needs, and checks whom it refuses and what it learns of her.
func (c caller) choose(p provider) {
	name, learnt := p.name()+"@"+c.member, `"username": "", "attributes": {}`
	switch p.profile {
	case "username":
		covers(c.t, "a search with no account", c.ends(refused, c.at(p, "search", "erosion", "--json")...).Stdout, `{"providers": [{"status": "needs-credentials"}]}`)
		c.Run(c.alice("providers", "select", name, "--account", "reader")...)
		learnt = `"username": "reader", "attributes": {}`
	case "federated":
		bob := c.As("bob", c.way("search", "erosion", "--json", "--provider", name)...)
		covers(c.t, "a student's search", c.ends(refused, bob...).Stdout, `{"total": 0, "providers": [{"status": "denied"}]}`)
		learnt = fmt.Sprintf(`"member": %q, "role": "faculty", "attributes": {"eduPersonScopedAffiliation": ["faculty@%s"]}`, c.home, c.home)
	}
	covers(c.t, "what it learns", c.Run(c.at(p, "whoami", "--json")...), fmt.Sprintf(`{"profile": %q, %s}`, p.profile, learnt))
}

func (c caller) search(p provider) {
	page := c.Run(c.at(p, "search", "--cql", `dc.title = erosion not dc.title = "lesson 0"`, "--sort", "title", "--offset", "1", "--count", "2", "--json")...)
	covers(c.t, "a page", page, fmt.Sprintf(`{"total": %d, "partial": false, "results": [{"id": "lesson-10"}, {"id": "lesson-100"}],
		"providers": [{"status": "ok", "total": %[1]d}]}`, lessons-1))
}

// change adds a record and a package, finds and fetches them, and leaves the provider's records as they were.
func (c caller) change(p provider) {
	folder := c.t.TempDir()
	// A deleted id would go on from its last revision.
	record, course, gathered := "tides-"+rand.Text(), "knots-"+rand.Text(), filepath.Join(folder, "gathered.jsonl")
	original, err := os.ReadFile("testdata/tides.xml")
	testkit.Must(c.t, err)

	covers(c.t, "the receipt", c.Run(c.at(p, "submit", "testdata/tides.xml", "--id", record, "--json")...), fmt.Sprintf(`{"id": %q, "revision": 1}`, record))
	covers(c.t, "a search", c.Run(c.at(p, "search", "lune", "--filter", "language=fr", "--facets", "--json")...),
		`{"total": 1, "results": [{`+tides+`}], "facets": {"type": [{"value": "exercise", "count": 1}], "year": [{"value": "2024", "count": 1}]}}`)
	covers(c.t, "the record", c.Run(c.at(p, "request", record, "--json")...),
		fmt.Sprintf(`{%s, "original": {"content": %q}}`, tides, base64.StdEncoding.EncodeToString(original)))

	c.Run(c.at(p, "submit", c.WritePackage("course.zip"), "--id", course)...)
	c.Run(c.at(p, "request", course, "--package", filepath.Join(folder, "copy.zip"))...)
	copied, err := os.ReadFile(filepath.Join(folder, "copy.zip"))
	testkit.Must(c.t, err)
	testkit.Equal(c.t, "the package", string(copied), c.Read("course.zip"))

	gather := c.at(p, "gather", "--out", gathered)
	testkit.Holds(c.t, c.ends(0, gather...).Stderr, fmt.Sprintf("Gathered %d records", lessons+2))
	testkit.Holds(c.t, c.ends(failed, c.at(p, "submit", "--delete", "--id", record, "--revision", "7")...).Stderr, "revision 1")
	c.Run(c.at(p, "submit", "--delete", "--id", record, "--revision", "1")...)
	c.Run(c.at(p, "submit", "--delete", "--id", course, "--revision", "1")...)
	testkit.Holds(c.t, c.ends(0, gather...).Stderr, "Gathered 0 records and 2 deletions")
}
