//go:build interop

package institution_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/kerberos"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/services/ca"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

const principal = "ecl/ca.north.example@NORTH.EXAMPLE"

const krb5Conf = `[libdefaults]
  default_realm = NORTH.EXAMPLE
  dns_lookup_kdc = false
  dns_lookup_realm = false
[kdcdefaults]
  kdc_listen = %[1]s
  kdc_tcp_listen = %[1]s
[realms]
  NORTH.EXAMPLE = {
    kdc = %[1]s
    database_name = %[2]s/principal
    key_stash_file = %[2]s/stash
  }
[logging]
  kdc = STDERR
`

// startKDC runs MIT's KDC, and returns a keytab for the ca and for another service.
func startKDC(t *testing.T, users ...string) (keytab string) {
	dir, address := t.TempDir(), testkit.FreeAddress(t)
	configuration := write(t, fmt.Appendf(nil, krb5Conf, address, dir))
	t.Setenv("KRB5_CONFIG", configuration)
	t.Setenv("KRB5_KDC_PROFILE", configuration)
	t.Setenv("KRB5CCNAME", "FILE:"+filepath.Join(dir, "tickets"))
	testkit.Output(t, "/usr/sbin/kdb5_util", "create", "-s", "-P", "master")
	keytab = filepath.Join(dir, "keytab")
	for _, service := range []string{principal, "host/other.north.example"} {
		testkit.Output(t, "/usr/sbin/kadmin.local", "addprinc", "-randkey", service)
		testkit.Output(t, "/usr/sbin/kadmin.local", "ktadd", "-k", keytab, service)
	}
	for _, user := range users {
		testkit.Output(t, "/usr/sbin/kadmin.local", "addprinc", "+requires_preauth", "-pw", "secret", user)
	}
	testkit.Start(t, exec.Command(testkit.Tool(t, "/usr/sbin/krb5kdc"), "-n")).AwaitListener(address)
	return keytab
}

func tokenOf(t *testing.T, user, service string) []byte {
	t.Helper()
	kinit := exec.CommandContext(t.Context(), testkit.Tool(t, "kinit"), user)
	kinit.Stdin = strings.NewReader("secret\n")
	if output, err := kinit.CombinedOutput(); err != nil {
		t.Fatalf("kinit: %v\n%s", err, output)
	}
	token, err := kerberos.Token(service, os.Getenv)
	must(t, err)
	return token
}

func TestKerberosLogin(t *testing.T) {
	north := institution.New(t)
	north.CAConfig.Kerberos = &ca.Kerberos{Principal: principal, Keytab: config.Path(startKDC(t, "alice", "alice/admin", "nobody"))}
	if _, err := kerberos.Token(principal, os.Getenv); err == nil || !strings.Contains(err.Error(), "run kinit") {
		t.Errorf("with no tickets, got %v", err)
	}
	try := func(token []byte) error {
		_, err := north.GRPC().Login(t.Context(), issuance.Credentials{Kerberos: token}, pkitest.ECKey(t))
		return err
	}
	for _, client := range []issuance.Authority{north.Start().GRPC(), north.Start().SOAP()} {
		token := tokenOf(t, "alice", principal)
		alice := institution.LoginWith(t, client, issuance.Credentials{Kerberos: token})
		if got := institution.Released(t, client, alice, "eduPersonAffiliation"); len(got["eduPersonAffiliation"]) != 2 {
			t.Errorf("released %v", got)
		}
		institution.Refused(t, "a second use, at the last replica", try(token), fault.Replay)
	}
	institution.Refused(t, "another instance", try(tokenOf(t, "alice/admin", principal)), fault.FailedAuthentication)
	institution.Refused(t, "a user outside the directory", try(tokenOf(t, "nobody", principal)), fault.FailedAuthentication)
	institution.Refused(t, "another service's ticket", try(tokenOf(t, "alice", "host/other.north.example")), fault.FailedAuthentication)

	token := tokenOf(t, "alice", principal)
	institution.Refused(t, "truncated", try(token[:len(token)/2]), fault.FailedAuthentication)
	token[len(token)-1] ^= 1
	institution.Refused(t, "altered", try(token), fault.FailedAuthentication)
}
