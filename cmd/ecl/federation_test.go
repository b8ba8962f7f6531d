package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/cmd/ecl/internal/console"
)

// transcript runs commands in a new folder.
type transcript struct{ *testing.T }

func newTranscript(t *testing.T) transcript {
	t.Chdir(t.TempDir())
	return transcript{t}
}

// expect runs a command, which must end with the status and print the text, and returns its result.
func (t transcript) expect(status int, command, says string) string {
	t.Helper()
	var out, notes strings.Builder
	con := &console.Console{Out: &out, Err: &notes, Getenv: func(string) string { return "" }}
	if got := exitStatus(run(t.Context(), strings.Fields(command), con), &notes); got != status || !strings.Contains(out.String()+notes.String(), says) {
		t.Fatalf("ecl %s ended with %d and printed:\n%s%s\nwant %d and %q", command, got, &out, &notes, status, says)
	}
	return out.String()
}

func (t transcript) save(name, content string) {
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestFederationCommands(test *testing.T) {
	t := newTranscript(test)
	// With no admin.yaml, no command tries to reach a NATS.
	root := t.expect(0, "init op --federation Example", "Move op/root.key offline")
	if err := os.Remove("op/admin.yaml"); err != nil {
		t.Fatal(err)
	}
	t.expect(1, "init op --federation Example", "not empty")
	t.expect(2, "init north --member north.example", "give --registry")
	t.expect(1, "members list", "name the folder that `ecl init` made")

	request := t.expect(0, "init north --member north.example --registry http://127.0.0.1:7420/", "north/request.yaml")
	t.expect(1, "members list --dir north", "has not joined")
	const grant = "members grant north/request.yaml --dir op --root-key op/root.key"
	t.expect(1, grant, "asks for a CA, with the scopes north.example")
	t.expect(1, grant+" --fingerprint "+root, "does not have that fingerprint")
	t.expect(1, "members grant op/trust.yaml --dir op --root-key op/root.key", "not a sound request")
	t.save("grant.yaml", t.expect(0, grant+" --fingerprint "+request, "Granted"))

	t.expect(1, "join grant.yaml --dir north", "give --fingerprint")
	t.expect(1, "join grant.yaml --dir north --fingerprint "+request, "does not have that fingerprint")
	t.expect(1, "join north/request.yaml --dir north", "not a sound grant")
	t.expect(0, "join grant.yaml --dir north --fingerprint "+root, "ecl serve laa --config north/laa.yaml")
	t.expect(1, "members remove north.example --dir north", "this is for the federation's operator")

	request = t.expect(0, "rollover ca --dir north", "request.yaml")
	t.save("grant.yaml", t.expect(0, grant+" --fingerprint "+request, "Granted"))
	t.expect(0, "join grant.yaml --dir north", "ecl rollover activate")
	t.expect(0, "members list --dir op", "rolling-over")
	t.expect(1, "rollover activate --dir north", "add --now")
	t.expect(0, "rollover activate --dir north --now", "ecl members retire north.example")
	t.expect(0, "members retire north.example --dir op", "Retired")

	t.expect(0, "members set North.Example --dir op --name Nord --scope a.example --scope b.example", "Changed north.example")
	t.expect(1, "members set north.example --dir op --scope *.example", "not a domain name")
	t.expect(0, "members suspend north.example --dir op", "Suspended")
	t.expect(0, "members list --dir op --json", `"name":"Nord","status":"suspended","entity_id":"urn:ecl:member:north.example","scopes":["a.example","b.example"],"cas":1`)
	t.expect(0, "members resume north.example --dir op", "Resumed")
	t.expect(0, "members remove north.example --dir op", "Removed")
	t.expect(1, "members remove north.example --dir op", "has no member")
	t.expect(0, "rollover signer --dir op --root-key op/root.key", "new signer")

	t.expect(0, "add repository library --dir north", "repository-library.pem")
	t.expect(1, "add repository library --dir north", "has a certificate already")
	t.expect(0, "rollover internal --dir north", "nats, repository/library")
	t.expect(0, "rollover internal --new-ca --dir north", "Restart every service")
	t.expect(1, "rollover internal registry --dir north", "choose among")
}

func TestEveryConfigurationThatInitWritesIsSound(test *testing.T) {
	t := newTranscript(test)
	t.save("ldap.yaml", "ldap:\n  urls: [ldaps://ldap.north.example]\n  base_dn: dc=example\n")
	for dir, plan := range map[string]struct{ flags, services string }{
		"operator": {"--url https://{service}.federation.example", "registry"},
		"both":     {"--member north.example --provider library --directory ldap.yaml", "nats registry ca laa client-edge provider-library provider-museum"},
		"provider": {"--member north.example --provider library --providers-only", "registry provider-library provider-museum"},
	} {
		t.expect(0, "init "+dir+" --federation Example "+plan.flags, "Founded")
		if dir != "operator" {
			t.expect(0, "add provider museum --dir "+dir, "provider-museum.yaml")
		}
		// A folder must still work when it is moved.
		moved := filepath.Join(t.TempDir(), dir)
		if err := os.Rename(dir, moved); err != nil {
			t.Fatal(err)
		}
		for service := range strings.FieldsSeq(plan.services) {
			kind := strings.NewReplacer("-library", "", "-museum", "").Replace(service)
			t.expect(0, "serve "+kind+" --check --config "+filepath.Join(moved, service+".yaml"), "")
		}
	}
}
