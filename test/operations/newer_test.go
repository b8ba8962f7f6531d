package operations

import (
	"bytes"
	"compress/gzip"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// fromTheFuture raises the first version that follows the label.
func fromTheFuture(t *testing.T, text, label string) string {
	t.Helper()
	at := regexp.MustCompile(regexp.QuoteMeta(label) + ` ?\d+`).FindStringIndex(text)
	if at == nil {
		t.Fatalf("no %s in:\n%s", label, text)
	}
	return text[:at[0]] + label + " 999" + text[at[1]:]
}

func TestNewerFormatsAreRefused(t *testing.T) {
	d := operator.Found(t, "library")
	d.Start(append(operator.Centre(), "provider-library")...)
	d.Write("policy-library.yaml", "version: 1\nrules: [{operations: [search, gather]}]\n")
	d.Import("library", "geo-1,Plate tectonics\n")
	gather := d.As("alice", "gather", "--provider", "library", "--out", d.Path("gathered.jsonl"))
	d.Await("", gather...)
	d.Run(d.As("alice", "login")...)
	d.Run(d.As("alice", "providers", "list", "--direct")...)
	d.Run(d.Admin("backup", d.Path("backup.gz"))...)
	fingerprint := strings.TrimSpace(d.Run("rollover", "ca", "--dir", d.Dir))
	grant := []string{"members", "grant", d.Path("request.yaml"), "--dir", d.Dir, "--root-key", d.Path("root.key"), "--fingerprint", fingerprint}
	d.Write("grant.yaml", d.Read("trust.yaml"))
	d.Write("copy-of-users.yaml", d.Read("users.yaml"))
	described, err := filepath.Glob(d.Path("state/providers/*"))
	testkit.Must(t, err)

	// Each command is run again on the file as it was, which shows that the refusal changed nothing.
	for _, c := range []struct {
		file, label string
		command     []string
	}{
		{"deployment.yaml", "version:", []string{"members", "list", "--dir", d.Dir}},
		{"trust.yaml", "version:", []string{"members", "list", "--dir", d.Dir}},
		{"grant.yaml", "version:", []string{"join", d.Path("grant.yaml"), "--dir", d.Dir}},
		{"request.yaml", "version:", grant},
		{"ca.yaml", "version:", append(d.Serve("ca"), "--check")},
		{"policy-library.yaml", "version:", append(d.Serve("provider-library"), "--check")},
		{"copy-of-users.yaml", "version:", []string{"user", "list", "--file", d.Path("copy-of-users.yaml")}},
		{"gathered.jsonl.resume", "version:", gather},
		{"gathered.jsonl", `"ecl_export":`, []string{"records", "inspect", d.Path("gathered.jsonl")}},
		{"state/providers/" + filepath.Base(described[0]), `"version":`, d.As("alice", "providers", "list", "--direct")},
		{"state/login.yaml", "version:", d.As("", "logout")},
	} {
		good := d.Read(c.file)
		d.Write(c.file, fromTheFuture(t, good, c.label))
		d.Fails("upgrade", c.command...)
		d.Write(c.file, good)
		d.Run(c.command...)
	}

	plain, err := gzip.NewReader(strings.NewReader(d.Read("backup.gz")))
	testkit.Must(t, err)
	lines, err := io.ReadAll(plain)
	testkit.Must(t, err)
	for _, label := range []string{`"ecl_backup":`, `"format":`} {
		var archive bytes.Buffer
		packed := gzip.NewWriter(&archive)
		_, err := io.WriteString(packed, fromTheFuture(t, string(lines), label))
		testkit.Must(t, err)
		testkit.Must(t, packed.Close())
		d.Fails("upgrade", d.Admin("restore", d.Write("newer.gz", archive.String()), "--replace")...)
	}
	d.Await("Plate tectonics", d.As("alice", "search", "tectonics")...)

	d.Stop()
	d.Start("nats")
	for service, name := range map[string]string{"ca": "KV_ecl_ca_handles", "provider-library": "ecl_provider_library_records"} {
		account, err := d.Bus(time.Now).AccountOf(t.Context(), strings.Replace(service, "-", "/", 1))
		testkit.Must(t, err)
		js := account.JetStream()
		stream, err := js.Stream(t.Context(), name)
		testkit.Must(t, err)
		cfg := stream.CachedInfo().Config
		cfg.Metadata["ecl.format"] = "999"
		_, err = js.UpdateStream(t.Context(), cfg)
		testkit.Must(t, err)
		d.Fails("upgrade", d.Serve(service)...)
	}
	d.Fails("upgrade", d.Admin("backup", d.Path("second.gz"))...)
}
