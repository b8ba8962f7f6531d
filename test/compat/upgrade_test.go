//go:build compat

package compat

import (
	"os"
	"reflect"
	"slices"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// founder lists the services of the deployment that is upgraded, in the order of their upgrade.
func founder() []string { return append(operator.Centre(), "provider-library", "provider-archive") }

// populated returns a running deployment of the release, with something in every store and file.
func populated(t *testing.T, r release.Release) *operator.Deployment {
	return populate(founded(t, r))
}

func founded(t *testing.T, r release.Release) *operator.Deployment {
	return operator.FoundWith(t, r.Binary(t), "--provider", "library", "--provider", "archive")
}

func populate(d *operator.Deployment) *operator.Deployment {
	d.Populate()
	d.Run(d.Admin("records", "import", "testdata/tides.xml", "--provider", "archive", "--collection", "oceans")...)
	d.Run(d.As("alice", "providers", "consent", "library", "eduPersonScopedAffiliation")...)
	return d
}

// holdings is all that a deployment's commands say of its data, as JSON, by the command.
type holdings map[string]string

// growing reports whether a command lists a history, to which later use adds.
func growing(command string) bool { return command == "audit" || command == "certificates" }

func holdingsOf(d *operator.Deployment) holdings {
	return holdings{
		"export library":      d.Run(d.Admin("records", "export", "--provider", "library")...),
		"export archive":      d.Run(d.Admin("records", "export", "--provider", "archive")...),
		"members":             d.Run("members", "list", "--dir", d.Dir, "--json"),
		"users":               d.Run("user", "list", "--file", d.Path("users.yaml"), "--json"),
		"choices":             d.Run(d.As("alice", "providers", "list", "--json")...),
		"a desktop's choices": d.Run(d.As("alice", "providers", "list", "--json", "--direct")...),
		"certificates":        d.Run(d.Admin("certificates", "--json")...),
		"audit":               d.Run(d.Admin("audit", "--json")...),
	}
}

// checkWhole fails the test unless the running deployment has every field of all that it had before.
func checkWhole(t *testing.T, d *operator.Deployment, before holdings) {
	t.Helper()
	for what, now := range holdingsOf(d) {
		if before[what] == "" {
			t.Fatalf("the release showed no %s, so nothing would be compared", what)
		}
		if !growing(what) {
			covers(t, what, now, before[what])
			continue
		}
		kept := values(t, now)
		for _, entry := range values(t, before[what]) {
			if !slices.ContainsFunc(kept, func(candidate any) bool { return reflect.DeepEqual(cutTo(candidate, entry), entry) }) {
				t.Errorf("%s has lost %v", what, entry)
			}
		}
	}
	d.CheckPopulated()
}

func TestARunningDeploymentIsUpgradedOneServiceAtATime(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old := populated(t, r)
		today, before := old.With(t, testkit.Binary(t)), holdingsOf(old)
		replace := func(service string) {
			testkit.Must(t, old.Running[service].Stop())
			today.Start(service)
		}
		// Logins are in the memory of NATS, so only those made after its turn can last.
		replace("nats")
		old.Await("", old.As("alice", "login")...)
		configureApps(old)
		old.Start("portal")
		browser := signIn(t, old)
		for _, service := range append(founder()[1:], "portal") {
			replace(service)
			for _, d := range []*operator.Deployment{old, today} {
				d.Await(`"total":3`, d.As("", "search", "tectonics", "--json")...)
			}
			testkit.Holds(t, browser.get("search?q=tectonics"), "Wegener")
		}
		today.Run(today.As("", "logout")...)
		checkWhole(t, today, before)

		t.Run("its keys still serve", func(t *testing.T) { checkGoverning(t, today.With(t)) })
	})
}

// checkGoverning uses the folder's root, issuing CA and internal CA.
func checkGoverning(t *testing.T, d *operator.Deployment) {
	d.Run("add", "provider", "maps", "--dir", d.Dir)
	d.Start("provider-maps")
	d.Import("maps", "map-1,A map of the Moon\n")
	south := d.Admit("museum")
	south.Start("provider-museum")
	south.Import("museum", "rock-1,A rock from the Moon\n")
	d.Await(`"total":2`, d.As("alice", "search", "moon", "--provider", "maps,museum", "--json")...)
	testkit.Holds(t, d.Run("members", "list", "--dir", d.Dir), "south.example")
}

// providersOnly returns a founder with no ca, whose NATS therefore runs within its registry.
func providersOnly(t *testing.T, r release.Release) *operator.Deployment {
	return operator.Init(t, r.Binary(t), "--federation", "Example", "--member", "north.example", "--providers-only", "--provider", "library")
}

func TestAnEmbeddedNATSIsUpgraded(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old := providersOnly(t, r)
		export := old.Admin("records", "export", "--provider", "library")
		old.Start("registry", "provider-library")
		old.Run(old.Admin("records", "import", "testdata/tides.xml", old.WritePackage("course.zip"), "--provider", "library")...)
		before := old.Run(export...)
		testkit.Holds(t, before, "Marées", "Knots")
		old.Stop()
		today := old.With(t, testkit.Binary(t))
		today.Start("registry", "provider-library")
		covers(t, "the records", today.Run(export...), before)
	})
}

func TestADemosFolderIsUpgraded(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old := testkit.StartDemoOf(t, r.Binary(t), t.TempDir())
		if outcome := old.As(t, "alice", "submit", "testdata/tides.xml", "--provider", "federated"); outcome.Status != 0 {
			t.Fatalf("%+v", outcome)
		}
		testkit.Must(t, old.Stop())
		today := testkit.StartDemo(t, old.Dir)
		testkit.Equal(t, "the passwords", today.Users, old.Users)
		covers(t, "the record", today.As(t, "alice", "request", "tides", "--provider", "federated", "--json").Stdout, "{"+tides+"}")
		covers(t, "a search", today.As(t, "alice", "search", "lune", "--json").Stdout, `{"partial": false}`)
		testkit.Holds(t, today.As(t, "alice", "submit", "--delete", "--id", "tides", "--revision", "1", "--provider", "federated").Stderr, "you may not change")
	})
}

// backedUp returns a stopped deployment of the release that has lost all its data, but has backup.gz.
func backedUp(t *testing.T, r release.Release) (*operator.Deployment, holdings) {
	d := populated(t, r)
	before := holdingsOf(d)
	d.Run(d.Admin("backup", d.Path("backup.gz"))...)
	d.Stop()
	testkit.Must(t, os.RemoveAll(d.Path("data")))
	return d, before
}

func restore(d *operator.Deployment, flags ...string) {
	d.Start("nats")
	d.Run(d.Admin(append([]string{"restore", d.Path("backup.gz")}, flags...)...)...)
}

func TestAReleasesBackupIsRestored(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old, before := backedUp(t, r)
		d := old.With(t, testkit.Binary(t))
		restore(d)
		d.Start(founder()[1:]...)
		checkWhole(t, d, before)
	})
}
