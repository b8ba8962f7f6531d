package main

import (
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/test/testkit"
)

// emptyNATS starts a NATS, and writes its operator's configuration.
func emptyNATS(t *testing.T, file string) *daemontest.Deployment {
	d := daemontest.New(t, pkitest.New(t))
	testkit.Must(t, config.Save(file, adminclient.Config{Internal: d.Internal(mtls.Admin), NATS: d.NATS()}))
	return d
}

func TestAuditBackupAndRestore(test *testing.T) {
	t := newTranscript(test)
	d := emptyNATS(test, "admin.yaml")
	t.expect(1, "audit", "no service has used it")
	t.expect(1, "backup none.gz", "none of ECL's stores")
	for age, event := range map[time.Duration]audit.Event{
		72 * time.Hour: {Action: audit.Login, User: "alice", Handle: "h1"},
		time.Hour:      {Action: audit.Login, User: "x handle=h1\n\x1b[2J", Refused: "FailedAuthentication"},
		time.Minute:    {Action: audit.Release, Handle: "h2", Provider: pki.ProviderID("north.example", "library")},
	} {
		trail, err := audit.Open(t.Context(), d.Bus(mtls.CA), slog.Default(), func() time.Time { return time.Now().Add(-age) })
		testkit.Must(test, err)
		testkit.Must(test, trail.Record(t.Context(), event))
	}
	for _, c := range []struct {
		flags, says string
		events      int
	}{
		{"", "handle=h2", 2},
		{"--since 2001-01-31", "user=alice", 3},
		{"--since 7d --user ALICE --json", `"user":"alice"`, 1},
		{"--since 7d --handle h1", "user=alice", 1},
		{"--refused", `user="x handle=h1\n\x1b[2J"`, 1},
		{"--action release,revoke", "handle=h2", 1},
		{"--provider library@north.example", "handle=h2", 1},
		{"--provider museum", "No event since", 0},
	} {
		if printed := t.expect(0, "audit "+c.flags, c.says); strings.Count(printed, "\n") != c.events {
			t.Errorf("ecl audit %s printed\n%s", c.flags, printed)
		}
	}
	t.expect(2, "audit --since yesterday", "neither a length of time")

	t.expect(0, "backup north.gz --json", `"store":"audit","entries":3`)
	t.expect(1, "backup north.gz", "overwrites nothing")
	whole, err := os.ReadFile("north.gz")
	testkit.Must(test, err)
	t.save("cut.gz", string(whole[:len(whole)-1]))
	t.expect(1, "restore cut.gz --replace", "cut short")
	t.expect(1, "restore admin.yaml --check", "not a file that ecl backup wrote")
	t.expect(0, "restore north.gz --check --config absent.yaml", "audit")
	t.expect(1, "restore north.gz", "add --replace")
	emptyNATS(test, "new.yaml")
	t.expect(0, "restore north.gz --config new.yaml", "Restored")
	if diff := cmp.Diff(t.expect(0, "audit --since 7d", ""), t.expect(0, "audit --since 7d --config new.yaml", "")); diff != "" {
		t.Error(diff)
	}
}

func TestSecretsHoldOnlyWhatEachServiceNeeds(test *testing.T) {
	t := newTranscript(test)
	t.expect(0, "init local --federation Example", "Founded")
	t.expect(1, "secrets --dir local", "each service has a host of its own")
	const member = " --member north.example --provider library --providers-only --url https://{service}.north.example"
	t.expect(0, "init waiting --registry https://registry.example/"+member, "request.yaml")
	t.expect(1, "secrets --dir waiting", "run ecl join")

	t.expect(0, "init north --federation Example"+member, "Founded")
	const pair = "ca.crt tls.crt tls.key"
	for flags, want := range map[string]map[string]string{
		"":               {"r-tls": "tls.crt tls.key", "r-library-internal": pair, "r-registry-internal": pair, "r-nats-internal": pair},
		"--cert-manager": {"r-internal-ca": "tls.crt tls.key"},
	} {
		maps.Copy(want, map[string]string{
			"r-trust": "internal-ca.pem trust.yaml", "r-library-keys": "pnc.key pnc.pem", "r-registry-keys": "metadata-signer.key metadata-signer.pem",
		})
		got := map[string]string{}
		for document := range strings.SplitSeq(t.expect(0, "secrets --dir north --release r "+flags, ""), "\n---\n") {
			var secret struct{ Metadata, Data map[string]any }
			testkit.Must(test, yaml.Unmarshal([]byte(document), &secret))
			got[secret.Metadata["name"].(string)] = strings.Join(slices.Sorted(maps.Keys(secret.Data)), " ")
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
	testkit.Must(test, os.Remove("north/keys/provider-library.key"))
	if printed := t.expect(1, "secrets --dir north", "provider-library.key"); printed != "" {
		t.Error("some Secrets were printed, though one could not be made")
	}
}
