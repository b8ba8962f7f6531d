package operator

import (
	"archive/zip"
	"bytes"
	"io"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/testkit"
)

// Centre names the services of a founder that are not providers.
func Centre() []string { return []string{"nats", "registry", "ca", "laa", "client-edge"} }

// Import gives a provider rows of CSV, each an id and a title.
func (d *Deployment) Import(provider, rows string) {
	d.Run(d.Admin("records", "import", d.Write("records.csv", "id,title\n"+rows), "--provider", provider)...)
}

// Enrol leaves a user's CNC in a folder of the user's name.
func (d *Deployment) Enrol(user, provider string) {
	d.t.Helper()
	testkit.Must(d.t, pki.WriteKeys(d.Path("own.key"), pkitest.RSAKey(d.t, 0)))
	d.Run(d.As(user, "enroll", "--key", d.Path("own.key"), "--provider", provider, "--out", d.Path(user))...)
}

// Handle returns the one in the CNC that Enrol left.
func (d *Deployment) Handle(user string) string {
	d.t.Helper()
	cnc, err := pki.LoadCertificates(d.Path(user + "/cnc.pem"))
	testkit.Must(d.t, err)
	return pki.HolderOf(cnc[0]).Handle
}

// WritePackage writes a content package with the id "knots", and returns its path.
func (d *Deployment) WritePackage(name string) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	manifest, err := w.Create("imsmanifest.xml")
	testkit.Must(d.t, err)
	_, err = io.WriteString(manifest, `<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1" identifier="knots"><organizations>
		<organization identifier="o"><title>Knots for sailors</title></organization></organizations><resources/></manifest>`)
	testkit.Must(d.t, err)
	testkit.Must(d.t, w.Close())
	return d.Write(name, archive.String())
}

// Populate starts a founder with the providers library and archive, and puts something in every store
// and every kind of file. It uses only what every release can do.
func (d *Deployment) Populate() {
	d.Write("keys/ca.secret", "This secret is public, and serves only in tests.\n")
	d.Write("policy-library.yaml", "version: 1\nrules: [{operations: [search, request, gather, submit]}]\n")
	d.WriteUsers("accounts.yaml", map[string]string{"reader": ""})
	d.Set("provider-archive", Keys{"profile": "username", "required_attributes": nil, "accounts": Keys{"file": "accounts.yaml"}})
	d.Start(append(Centre(), "provider-library", "provider-archive")...)
	d.Run("members", "set", "north.example", "--name", "North College", "--dir", d.Dir)

	d.Import("library", "geo-1,Plate tectonics\ngeo-2,Tectonics of Mars\ngeo-3,Tectonics in error\n")
	d.Import("archive", "old-1,Tectonics before Wegener\n")
	d.Await("Plate tectonics", d.As("alice", "search", "tectonics", "--provider", "library")...)
	d.Await("username", d.As("alice", "providers", "list")...)
	d.Run(d.As("alice", "submit", d.WritePackage("course.zip"), "--provider", "library")...)
	d.Run(d.As("alice", "gather", "--provider", "library", "--out", d.Path("gathered.jsonl"))...)
	d.Run(d.Admin("records", "delete", "geo-3", "--provider", "library")...)
	d.Write("export.jsonl", d.Run(d.Admin("records", "export", "--provider", "library")...))

	d.Run(d.As("alice", "providers", "select", "archive", "--account", "reader")...)
	d.Run(d.As("alice", "providers", "drop", "archive", "--direct")...)
	d.Enrol("alice", "library")
	d.Enrol("bob", "library")
	d.Run(d.Admin("revoke", "--user", "bob", "--reason", "lost laptop")...)
}

// CheckPopulated asks a running deployment for all that Populate put in it. It can be called once.
func (d *Deployment) CheckPopulated() {
	d.t.Helper()
	testkit.Holds(d.t, d.Run(d.Admin("audit", "--since", "2000-01-01")...), `user=bob caller=admin reason="lost laptop"`)
	testkit.Holds(d.t, d.Run(d.Admin("trace", d.Handle("alice"), "--reason", "a test")...), "alice")
	type certificate struct{ Subject, Revoked string }
	bobs := testkit.JSONLines[certificate](d.t, d.Run(d.Admin("trace", d.Handle("bob"), "--reason", "a test", "--json")...))
	if bobs[0].Subject != "bob" || bobs[0].Revoked == "" {
		d.t.Errorf("bob's CNC is on record as %+v", bobs)
	}
	d.Fails("revoked", d.As("bob", "search", "tectonics")...)

	// The archive answers only because alice's account there was kept.
	d.Await(`"total":3`, d.As("alice", "search", "tectonics", "--json")...)
	testkit.Holds(d.t, d.Run(d.As("alice", "search", "tectonics")...), "Plate tectonics", "Tectonics of Mars", "Tectonics before Wegener")
	type change struct{ Record map[string]any }
	exported := testkit.JSONLines[change](d.t, d.Run(d.Admin("records", "export", "--provider", "library")...))
	testkit.Equal(d.t, "the records", exported, testkit.JSONLines[change](d.t, d.Read("export.jsonl")))
	d.Run(d.As("alice", "request", "knots", "--provider", "library", "--package", d.Path("copy.zip"))...)
	testkit.Equal(d.t, "the package", d.Read("copy.zip"), d.Read("course.zip"))
	testkit.Holds(d.t, d.Try(d.As("alice", "gather", "--provider", "library", "--out", d.Path("gathered.jsonl"))...).Stderr, "Gathered 0 records and 1 deletion")
}
