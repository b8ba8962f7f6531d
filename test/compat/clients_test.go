//go:build compat

package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

func TestCommandWithTheOtherVersionsServices(t *testing.T) {
	bothWays(t, "command", func(t *testing.T, command, services string) {
		tls, _ := https(t)
		d := operator.FoundWith(t, services, append(tls, providerFlags()...)...)
		d.Start(operator.Centre()...)
		startProviders(d)
		importLessons(d.With(t, command))
		alice := func(t *testing.T, direct bool) caller {
			return caller{Deployment: d.With(t, command), t: t, home: "north.example", member: "north.example", direct: direct}
		}
		t.Run("direct", func(t *testing.T) {
			alice(t, true).use(providers)
			checkContexts(t, d.With(t))
		})
		// Protection lies between a client-edge and a provider, where the test of two members covers it.
		t.Run("through the client-edge", func(t *testing.T) { alice(t, false).use(oneOfEachProfile()) })
		t.Run("unlinkable", func(t *testing.T) { alice(t, true).searchUnlinkably() })
		t.Run("check", func(t *testing.T) { alice(t, false).checkEveryEndpoint() })
		t.Run("operator", func(t *testing.T) { alice(t, false).operate() })
		t.Run("exit statuses", func(t *testing.T) { alice(t, false).fail() })
	})
}

func (c caller) searchUnlinkably() {
	c.Env = append(slices.Clip(c.Env), "ECL_UNLINKABLE=true")
	covers(c.t, "a search of all", c.Run(c.alice("search", "erosion", "--json")...), `{"partial": false}`)
	handles := map[string]bool{}
	federated := []string{"--provider", "federated-none,federated-signed,federated-signed-encrypted"}
	for _, learnt := range testkit.JSONLines[struct{ Handle string }](c.t, c.Run(c.alice(append([]string{"whoami", "--json"}, federated...)...)...)) {
		handles[learnt.Handle] = true
	}
	testkit.Equal(c.t, "the number of handles", len(handles), 3)
}

// checkEveryEndpoint covers Explain, and the refusal of false and replayed messages.
func (c caller) checkEveryEndpoint() {
	services := []string{"ca", "laa", "registry", "client-edge"}
	for _, p := range providers {
		services = append(services, p.service())
	}
	for _, service := range services {
		c.Run(c.As("alice", "check", c.URL(service), "--account", "reader")...)
	}
}

// operate runs the commands that reach the services by gRPC and NATS.
func (c caller) operate() {
	records := func(args ...string) string {
		return c.Run(c.Admin(append([]string{"records", args[0], "--provider", "anonymous-none"}, args[1:]...)...)...)
	}
	records("import", c.WritePackage("course.zip"), "--collection", "courses")
	records("delete", "lesson-0")
	covers(c.t, "the collections", records("status", "--json"), fmt.Sprintf(`{"collection": "courses", "records": 1} {"collection": "main", "records": %d}`, lessons-1))
	covers(c.t, "an export", records("export", "--collection", "courses"), `{"record": {"id": "knots", "title": "Knots for sailors"}}`)

	c.Enrol("bob", "federated-signed")
	handle := c.Handle("bob")
	covers(c.t, "a trace", c.Run(c.Admin("trace", handle, "--reason", "a test", "--json")...), `{"kind": "cnc", "subject": "bob"}`)
	testkit.Holds(c.t, c.Run(c.Admin("certificates", "--subject", "bob", "--json")...), handle)
	c.Run(c.Admin("revoke", "--user", "bob")...)
	c.Fails("revoked", c.As("bob", "whoami")...)
	c.Run(c.Admin("reinstate", "bob")...)
	c.Run(c.As("bob", "whoami")...)
	// The release knows one NATS account, and must not pass off what it finds there as the whole.
	if strings.Contains(c.Scrape("nats"), "ecl_nats_accounts 1") {
		c.Fails("upgrade ecl", c.Admin("audit")...)
		c.Fails("upgrade ecl", c.Admin("backup", c.Path("backup.gz"))...)
		return
	}
	covers(c.t, "the audit stream", c.Run(c.Admin("audit", "--action", "reinstate", "--json")...), `{"user": "bob", "caller": "admin"}`)

	c.Run(c.Admin("backup", c.Path("backup.gz"))...)
	if contents := c.Run(c.Admin("restore", c.Path("backup.gz"), "--check")...); strings.Count(contents, "records") != len(providers) {
		c.t.Errorf("the backup holds:\n%s", contents)
	}
}

// fail stops the client-edge, so it comes last.
func (c caller) fail() {
	c.ends(misused, c.As("alice", "search", "erosion", "--sort", "colour")...)
	c.ends(failed, c.As("alice", "request", "absent", "--provider", "anonymous-none")...)
	c.ends(refused, c.As("nobody", "search", "erosion")...)
	c.ends(refused, c.As("nobody", "search", "erosion", "--direct")...)
	testkit.Must(c.t, c.Running["client-edge"].Stop())
	c.ends(later, c.As("alice", "search", "erosion")...)
}
