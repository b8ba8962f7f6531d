//go:build interop

package institution_test

import (
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/services/ca"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

func TestCommandsWithKerberosAndANamedKey(t *testing.T) {
	d, keytab := operator.Found(t, "library"), startKDC(t, "alice")
	operator.Edit(d, "ca", func(cfg *ca.Config) {
		cfg.Kerberos, cfg.NamedCertificates = &ca.Kerberos{Principal: principal, Keytab: config.Path(keytab)}, true
	})
	d.Env = append(d.Env, "ECL_PASSWORD=not hers")
	d.Start("nats", "registry", "ca", "laa", "client-edge", "provider-library")
	d.Run(d.Admin("records", "import", d.Write("records.csv", "id,title\ngeo-1,Plate tectonics\n"))...)
	byTicket := func(args ...string) []string { return d.As("", append(args, "--kerberos", "ecl/ca.north.example")...) }

	d.Fails("run kinit", byTicket("login")...)
	tokenOf(t, "alice", principal) // which runs kinit
	d.Await("Plate tectonics", byTicket("search", "--direct", "tectonics")...)
	if login := d.Try(byTicket("login")...); !strings.Contains(login.Stderr, "Logged in as alice") {
		t.Fatalf("%+v", login)
	}
	d.Await("Plate tectonics", d.As("", "search", "tectonics")...)

	for _, key := range []string{"own.key", "named.key"} {
		testkit.Output(t, "openssl", "genrsa", "-out", d.Path(key), "2048")
	}
	enroll := func(namedKey string) []string {
		return byTicket("enroll", "--provider", "library", "--out", d.Path("out"), "--key", d.Path("own.key"), "--named-key", d.Path(namedKey))
	}
	d.Fails("key", enroll("own.key")...) // one key in both would tie the handle to the name
	d.Run(enroll("named.key")...)
	for certificate, want := range map[string]struct {
		key  string
		role pki.Role
	}{"out/cnc.pem": {"own.key", pki.CNC}, "out/named.pem": {"named.key", pki.Named}} {
		identity, err := pki.LoadIdentity(d.Path(certificate), d.Path(want.key))
		must(t, err)
		role, names := pki.RoleOf(identity.Certificate), strings.Contains(string(identity.Certificate.Raw), "alice")
		if role != want.role || names != (role == pki.Named) {
			t.Errorf("%s is a %s for %s", certificate, role, identity.Certificate.Subject)
		}
	}
}
