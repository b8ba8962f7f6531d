//go:build interop

package federation_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/testkit"
)

const (
	addRecord = `printf 'id,title\ngeo-1,` + title + `\n' > records.csv; ecl records import records.csv --config `
	addUser   = "ecl user add sam --role student --file both/users.yaml"
	serveBoth = `ecl serve nats --config both/nats.yaml &
ecl serve registry --config both/registry.yaml &
ecl serve ca --config both/ca.yaml &
ecl serve laa --config both/laa.yaml &
ecl serve client-edge --config both/client-edge.yaml &
`
	search = "ecl search --config both/client.yaml --user sam tectonics"
)

func TestMemberWithOnlyAProviderOverTLS(t *testing.T) {
	s := newShell(t, testkit.Binary(t))
	const tls = " --tls-certificate tls.pem --tls-key tls.key --tls-ca tls.pem"
	s.run(`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout tls.key -out tls.pem
root=$(ecl init both --federation Example --member north.example --url https://127.0.0.1:7400` + tls + `)
request=$(ecl init south --member south.example --provider library --providers-only --registry https://127.0.0.1:7420/ --url https://127.0.0.1:7500` + tls + `)
ecl members grant south/request.yaml --dir both --root-key both/root.key --fingerprint $request > grant.yaml
ecl join grant.yaml --dir south --fingerprint $root
` + addUser)
	s.run(serveBoth + "ecl serve provider --config south/provider-library.yaml &")
	s.run(addRecord + "south/admin.yaml")
	s.eventually(search, title)
	s.run("ecl rollover key library --dir south")
	s.services["south/provider-library.yaml"].AwaitOutput("a new certificate is in use")
	s.run(search + " --provider library; " + search + " --provider library --direct")
}

func TestKeysInSoftHSM(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "ecl")
	testkit.Output(t, "go", "build", "-C", testkit.Root(), "-tags", "pkcs11", "-ldflags", "-s -w", "-o", binary, "./cmd/ecl")
	s := newShell(t, binary)
	s.env = append(s.env, "SOFTHSM2_CONF="+s.path("softhsm.conf"))
	s.run(`mkdir tokens; echo "directories.tokendir = $PWD/tokens" > softhsm.conf; echo 1234 > pin; echo 4321 > wrong-pin
softhsm2-util --init-token --free --label ecl --pin 1234 --so-pin 123456`)
	uri := func(label, pin string) string {
		return fmt.Sprintf("pkcs11:token=ecl;object=%s?module-path=/usr/lib/softhsm/libsofthsm2.so&pin-source=%s\n", label, s.path(pin))
	}
	for i, label := range []string{"root", "ca", "laa", "library"} {
		key := pkitest.ECKey(t)
		if i >= 2 {
			key = pkitest.RSAKey(t, i)
		}
		ok(t, pki.WriteKeys(s.path("import.key"), key))
		s.run(fmt.Sprintf("softhsm2-util --import import.key --token ecl --label %s --id 0%d --pin 1234; rm import.key", label, i))
		ok(t, os.WriteFile(s.path(label+".key"), []byte(uri(label, "pin")), 0o600))
	}
	for content, want := range map[string]string{uri("root", "wrong-pin"): "CKR_PIN_INCORRECT", uri("absent", "pin"): `no key pair labelled "absent"`, "pkcs11:token=ecl": "lacks object"} {
		ok(t, os.WriteFile(s.path("bad.key"), []byte(content), 0o600))
		if _, err := s.try("ecl init bad --federation Example --root-key bad.key"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := s.try(testkit.Binary(t) + " init bad --federation Example --root-key root.key"); err == nil || !strings.Contains(err.Error(), "-tags pkcs11") {
		t.Errorf("the default build: got %v", err)
	}

	s.run(`ecl init both --federation Example --member north.example --provider library --root-key root.key --ca-key ca.key --url http://127.0.0.1:7400
ecl rollover key laa --key laa.key --dir both
ecl rollover key library --key library.key --dir both
request=$(ecl rollover ca --dir both)
ecl members grant both/request.yaml --dir both --root-key root.key --fingerprint $request > /dev/null
` + addUser)
	if got := s.run("test ! -e both/root.key; head -qn1 both/keys/{issuing-ca,laa,provider-library}.key"); got != uri("ca", "pin")+uri("laa", "pin")+uri("library", "pin") {
		t.Fatalf("the keys in use are:\n%s", got)
	}
	s.run(serveBoth + "ecl serve provider --config both/provider-library.yaml &")
	s.run(addRecord + "both/admin.yaml")
	s.eventually(search, title)
}
