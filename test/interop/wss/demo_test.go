//go:build interop

package wss

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/test/peers/wss4j"
	"ecl.example/ecl/test/testkit"
)

type demo struct {
	ClientConfig string `json:"client_config"`
	Trust        string
	Users        map[string]struct{ Password string }
	Providers    map[string]struct{ URL, Certificate, Username, Password string }
}

func startDemo(t *testing.T) (d demo) {
	dir := t.TempDir()
	testkit.Start(t, exec.Command(testkit.Binary(t), "demo", "--dir", dir)).Await("demo.json", func() error {
		data, err := os.ReadFile(filepath.Join(dir, "demo.json"))
		if err != nil {
			return err
		}
		return json.Unmarshal(data, &d)
	})
	return d
}

// enroll returns WSS4J's options for the files that ecl enroll writes.
func (d demo) enroll(t *testing.T, user, key string) []string {
	out := t.TempDir()
	t.Setenv("ECL_PASSWORD", d.Users[user].Password)
	testkit.Output(t, testkit.Binary(t), "enroll", "--config", d.ClientConfig, "--user", user, "--key", key, "--provider", "federated", "--out", out)
	return []string{"--key", key, "--cert", filepath.Join(out, "cnc.pem"), "--assertion", filepath.Join(out, "assertion.xml")}
}

func (d demo) search(t *testing.T, provider string, args ...string) wss4j.Result {
	p := d.Providers[provider]
	if p.Certificate != "" {
		args = slices.Concat(args, []string{
			"--to", p.URL, "--action", protocol.Search.Action(), "--message-id", "auto", "--sign", "--encrypt-to", p.Certificate,
			"--trust", d.Trust, "--require", "signed,encrypted,timestamp,signed-headers",
		})
	}
	return wss4j.Run(t, `<Search xmlns="urn:ecl:protocol:1"><Query>plate tectonics</Query></Search>`, append([]string{"call", "--url", p.URL}, args...)...)
}

func TestWSS4JSearchesTheDemo(t *testing.T) {
	d, dir := startDemo(t), t.TempDir()
	key, certificate := filepath.Join(dir, "key.pem"), filepath.Join(dir, "own.pem")
	testkit.Output(t, "openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", "/O=Example, Ltd/CN=outside tool", "-keyout", key, "-out", certificate)
	members := d.Providers["members"]
	for provider, args := range map[string][]string{
		"open":      {"--no-timestamp"},
		"members":   {"--key", key, "--cert", certificate, "--user", members.Username, "--password", members.Password, "--soap", "1.2"},
		"federated": d.enroll(t, "alice", key),
	} {
		got := d.search(t, provider, args...)
		if got.Refused {
			t.Fatalf("%s: %+v", provider, got)
		}
		if response, err := protocol.Search.ReadResponse(parse(t, got.Output)); err != nil || len(response.GetResults()) == 0 {
			t.Errorf("%s: %v in %s", provider, err, got.Output)
		}
	}
	if got := d.search(t, "federated", d.enroll(t, "bob", key)...); !got.Refused || !strings.Contains(got.Output+got.Findings, `"Denied"`) {
		t.Errorf("a guest: %+v", got)
	}
}
