package operations

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/services/registry"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

var newFixture = flag.String("fixture", "", "also save what the backup test makes, in this new folder of testdata")

// saveFixture keeps a deployment's files, but no private key and nothing from its data folder.
func saveFixture(t *testing.T, d *operator.Deployment, name string) {
	d.Run(d.As("alice", "login")...)
	d.Run("rollover", "ca", "--dir", d.Dir)
	into := filepath.Join("testdata", name)
	testkit.Must(t, os.Mkdir(into, 0o750))
	for _, pattern := range []string{"*.yaml", "*.jsonl*", "*.zip", "*.gz", "*/cnc.pem", "keys/ca.secret", "state/*.yaml", "state/*/*"} {
		files, err := fs.Glob(os.DirFS(d.Dir), pattern)
		testkit.Must(t, err)
		for _, file := range files {
			testkit.Must(t, os.MkdirAll(filepath.Join(into, filepath.Dir(file)), 0o750))
			testkit.Must(t, os.WriteFile(filepath.Join(into, file), []byte(d.Read(file)), 0o600))
		}
	}
}

// inherit puts a fixture's files in a new deployment, whose keys, trust and ports take the place of its own.
func inherit(t *testing.T, fixture string) *operator.Deployment {
	d := operator.Found(t, "library", "archive")
	plan, err := os.ReadFile(filepath.Join(fixture, "deployment.yaml"))
	testkit.Must(t, err)
	var folder struct{ URL string }
	testkit.Must(t, yaml.Unmarshal(plan, &folder))
	first, err := url.Parse(folder.URL)
	testkit.Must(t, err)
	oldFirst, err := strconv.Atoi(first.Port())
	testkit.Must(t, err)
	moved := func(address string) string {
		port, _ := strconv.Atoi(strings.TrimPrefix(address, "127.0.0.1:"))
		return fmt.Sprint("127.0.0.1:", port-oldFirst+d.FirstPort)
	}
	testkit.Must(t, fs.WalkDir(os.DirFS(fixture), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || name == "trust.yaml" {
			return err
		}
		data, err := os.ReadFile(filepath.Join(fixture, name))
		content := string(data)
		testkit.Equal(t, name+" holds a private key", strings.Contains(content, "PRIVATE KEY"), false)
		if filepath.Ext(name) == ".yaml" {
			content = regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllStringFunc(content, moved)
		}
		d.Write(name, content)
		return err
	}))
	return d
}

// restoreAsOfThen restores by the clock of the backup, so that no entry has expired. It returns that clock.
func restoreAsOfThen(t *testing.T, d *operator.Deployment) func() time.Time {
	plain, err := gzip.NewReader(strings.NewReader(d.Read("backup.gz")))
	testkit.Must(t, err)
	var heading struct{ Made time.Time }
	testkit.Must(t, json.NewDecoder(plain).Decode(&heading))
	then := func() time.Time { return heading.Made }
	_, err = d.Bus(then).Restore(t.Context(), bytes.NewReader([]byte(d.Read("backup.gz"))), false)
	testkit.Must(t, err)
	return then
}

// checkOldRegistry goes by the fixture's clock and trust, since a registry lists only a PNC in force.
func checkOldRegistry(t *testing.T, d *operator.Deployment, fixture string, then func() time.Time) {
	var cfg registry.Config
	testkit.Must(t, config.LoadEnv(d.Path("registry.yaml"), &cfg, nil))
	cfg.Host.Now, cfg.Host.Log = then, daemontest.Logger(t)
	// With no outbound section it dials none of the fixture's addresses.
	cfg.Trust, cfg.Outbound = trust.Config{File: config.Path(filepath.Join(fixture, "trust.yaml"))}, outbound.Config{}
	cfg.Metadata, cfg.CA = nil, ""
	running := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return registry.Run(ctx, cfg) })
	defer running.Stop()
	testkit.Equal(t, "the registry", registered(t, d), []string{"archive", "library"})
}

// Nothing here relies on a certificate of the fixture being in force today.
func TestEveryReleasesFormatsStillOpen(t *testing.T) {
	fixtures, err := filepath.Glob("testdata/*")
	if len(fixtures) == 0 {
		t.Fatalf("there is no fixture: %v", err)
	}
	for _, fixture := range fixtures {
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				time.Sleep(200 * 365 * 24 * time.Hour)
				federation, err := trust.Load(filepath.Join(fixture, "trust.yaml"))
				testkit.Must(t, err)
				testkit.Equal(t, "the member's name", federation.Members[0].Name, "North College")
			})

			d := inherit(t, fixture)
			d.Start("nats")
			testkit.Holds(t, d.Run(d.Admin("restore", d.Path("backup.gz"), "--check")...), "packages")
			checkOldRegistry(t, d, fixture, restoreAsOfThen(t, d))
			d.Start("registry", "ca", "laa", "provider-library", "provider-archive")
			testkit.Eventually(t, "both providers' new PNCs", func() error {
				if names := registered(t, d); len(names) != 2 {
					return fmt.Errorf("the registry lists %v", names)
				}
				return nil
			})
			d.Start("client-edge")
			for _, name := range []string{"provider-library", "provider-archive"} {
				d.Await(d.URL(name), d.As("alice", "providers", "list", "--json")...)
			}
			d.Fails("ecl login --user alice", d.As("", "search", "tectonics")...)
			d.CheckPopulated()

			type listing struct {
				Name     string
				Selected bool
			}
			testkit.Equal(t, "the desktop's choices", testkit.JSONLines[listing](t, d.Run(d.As("alice", "providers", "list", "--direct", "--json")...)),
				[]listing{{"archive", false}, {"library", true}})
			for _, file := range []string{"export.jsonl", "gathered.jsonl"} {
				testkit.Holds(t, d.Run("records", "inspect", d.Path(file)), "Plate tectonics", "Knots for sailors")
			}
		})
	}
}
