// Package operations tests what docs/operations.md promises, with each service a process of its own.
package operations

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

func registered(t *testing.T, d *operator.Deployment) (names []string) {
	t.Helper()
	registrations, err := (&uddi.Client{SOAP: &soap.Client{HTTP: http.DefaultClient}, URL: d.URL("registry")}).Find(t.Context(), "")
	testkit.Must(t, err)
	for _, r := range registrations {
		_, name, err := pki.ParseProviderID(r.GetDescription().GetId())
		testkit.Must(t, err)
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

func revokedSerials(t *testing.T, d *operator.Deployment) (serials []string) {
	t.Helper()
	lists, err := pki.ParseCRLs([]byte(d.Get(d.URL("ca") + "?crl")))
	testkit.Must(t, err)
	for _, entry := range lists[0].RevokedCertificateEntries {
		serials = append(serials, entry.SerialNumber.Text(16))
	}
	return serials
}

// checkComplete holds a backup's contents against the streams that NATS has on its disk.
func checkComplete(t *testing.T, d *operator.Deployment, contents []bus.Contents) {
	t.Helper()
	var saved, onDisk []string
	entries := map[bus.Store]int{}
	for _, c := range contents {
		saved = append(saved, "ecl_"+strings.ReplaceAll(c.Owner, "/", "_")+"_"+string(c.Store))
		entries[c.Store] += c.Entries
	}
	for store, n := range entries {
		if n == 0 {
			t.Errorf("nothing was put in the store %q, so its restoration is not tested", store)
		}
	}
	testkit.Must(t, filepath.WalkDir(d.Path("data/nats"), func(path string, entry os.DirEntry, err error) error {
		if err == nil && filepath.Base(filepath.Dir(path)) == "streams" {
			onDisk = append(onDisk, strings.TrimPrefix(entry.Name(), "KV_"))
			return filepath.SkipDir
		}
		return err
	}))
	// Each account has an audit stream of the same name, and the server makes its list of accounts anew.
	onDisk = slices.DeleteFunc(onDisk, func(name string) bool { return name == "ecl_nats_accounts" })
	testkit.Equal(t, "the stores", slices.Sorted(slices.Values(saved)), slices.Compact(slices.Sorted(slices.Values(onDisk))))
}

func TestBackupAndRestoreIntoAnEmptyNATS(t *testing.T) {
	d := operator.Found(t, "library", "archive")
	d.Populate()
	backup := d.Path("backup.gz")
	certificates, revoked := d.Run(d.Admin("certificates", "--json")...), revokedSerials(t, d)
	testkit.Equal(t, "some are revoked", len(revoked) > 0, true)
	audit := d.Run(d.Admin("audit", "--json")...)
	checkComplete(t, d, testkit.JSONLines[bus.Contents](t, d.Run(d.Admin("backup", backup, "--json")...)))
	if *newFixture != "" {
		saveFixture(t, d, *newFixture)
	}

	// The library keeps its index, which is then ahead of the restored log. The archive loses its own.
	d.Import("library", "geo-4,Tectonics after the backup\n")
	d.Await("after the backup", d.As("alice", "search", "tectonics")...)
	d.Fails("--replace", d.Admin("restore", backup)...)
	d.Stop()
	testkit.Must(t, os.RemoveAll(d.Path("data/nats")))
	testkit.Must(t, os.RemoveAll(d.Path("data/provider-archive")))

	d.Start("nats")
	d.Run(d.Admin("restore", backup)...)
	testkit.Equal(t, "the audit stream is kept", strings.HasPrefix(d.Run(d.Admin("audit", "--json")...), audit), true)
	d.Start("registry", "ca")
	testkit.Equal(t, "the registry, before a provider can publish", registered(t, d), []string{"archive", "library"})
	testkit.Equal(t, "the certificates", d.Run(d.Admin("certificates", "--json")...), certificates)
	testkit.Equal(t, "the CRL", revokedSerials(t, d), revoked)
	d.Start("laa", "client-edge", "provider-library", "provider-archive")
	d.CheckPopulated()

	d.Import("library", "geo-5,Tectonics after the restore\n")
	d.Await("after the restore", d.As("alice", "search", "tectonics")...)
}
