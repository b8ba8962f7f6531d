package config

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/limits"
)

type Common struct {
	DataDir Path          `yaml:"data_dir,omitempty"`
	SOAP    listener      `yaml:"soap,omitempty"`
	Limits  limits.Limits `yaml:"limits,omitempty"`
	Now     func()        `yaml:"-"`
}

func (c Common) Validate() error {
	if c.SOAP.Listen == "nowhere" {
		return errors.Join(errors.New("soap.listen: first"), errors.New("soap.listen: second"))
	}
	return nil
}

type listener struct {
	Listen string `yaml:"listen,omitempty"`
	Port   int    `yaml:"port,omitempty"`
	Key    Path   `yaml:"key,omitempty"`
}

type sample struct {
	Common   `yaml:",inline"`
	Name     string              `yaml:"name,omitempty"`
	Password string              `yaml:"password,omitempty"`
	Legacy   bool                `yaml:"legacy,omitempty"`
	Wait     time.Duration       `yaml:"wait,omitempty"`
	Roots    []Path              `yaml:"roots,omitempty"`
	Peers    map[string]listener `yaml:"peers,omitempty"`
	Extra    *listener           `yaml:"extra,omitempty"`
}

func load(t *testing.T, dir, text string, environ ...string) (sample, error) {
	t.Helper()
	path := filepath.Join(dir, "ecl.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var cfg sample
	err := LoadEnv(path, &cfg, environ)
	return cfg, err
}

const clean = `version: 1
name: Université
data_dir: data
wait: 2d
roots: [a.pem, /etc/b.pem, "https://x.example/c"]
limits: {envelope: 1MiB}
soap: &soap
  listen: ":8080"
  key: "pkcs11:token=a"
peers:
  one: {<<: *soap, key: keys/one.pem}
`

func cleanResult(dir string) sample {
	return sample{
		Common: Common{
			DataDir: Path(filepath.Join(dir, "data")),
			SOAP:    listener{Listen: ":8080", Key: "pkcs11:token=a"},
			Limits:  limits.Limits{Envelope: limits.MiB},
		},
		Name:  "Université",
		Wait:  48 * time.Hour,
		Roots: []Path{Path(filepath.Join(dir, "a.pem")), "/etc/b.pem", "https://x.example/c"},
		Peers: map[string]listener{"one": {Listen: ":8080", Key: Path(filepath.Join(dir, "keys/one.pem"))}},
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, text := range map[string]string{
		"clean":      clean,
		"BOM":        "\uFEFF" + clean,
		"CRLF":       crlf,
		"UTF-16LE":   inUTF16(binary.LittleEndian, crlf),
		"UTF-16BE":   inUTF16(binary.BigEndian, clean),
		"markers":    "# comment\n---\n" + clean + "---\n",
		"no version": strings.TrimPrefix(clean, "version: 1\n"),
	} {
		dir := t.TempDir()
		got, err := load(t, dir, text)
		if diff := cmp.Diff(cleanResult(dir), got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestProblemsNameTheirLineAndRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"soap:\n  lisen: x":                    `line 2: unknown key "soap.lisen"; did you mean "listen"?`,
		"dataDir: x":                           `did you mean "data_dir"?`,
		"soap: {colour: x}":                    "the keys here are key, listen, port",
		"peers: {a: {prot: 1}}":                `unknown key "peers.a.prot"; did you mean "port"?`,
		"name: a\nname: b":                     "line 2: name is already set on line 1",
		"wait: 30":                             `wait: "30" is not a length of time`,
		"wait: -1s":                            "not a length of time",
		"legacy: maybe":                        "neither true nor false",
		"soap: {port: 1.5}":                    "not a whole number",
		"soap: {port: many}":                   "not a whole number",
		"limits: {envelope: 8MB}":              `limits.envelope: "8MB" is not a size`,
		"roots: a.pem":                         "roots: expected a list",
		"soap: x":                              "soap: expected a section",
		"name: [a]":                            "expected one value",
		"version: 2\nnew_key: x":               "version 2, and this ecl reads only up to 1; upgrade ecl",
		"soap:\n\tlisten: x":                   "indent with spaces",
		"```yaml\nname: a\n```":                "remove the lines with ```",
		"name:\u00a0a\nwait: 1s":               "replace the non-breaking spaces",
		"name: a: b":                           "put quotes round a value",
		"name: a\npassword: caf\xe9":           "line 2 is not UTF-8",
		"name: a\n---\nname: b":                "a second document",
		"just text":                            "expected lines like",
		"wait: x\nlegacy: x\nfoo: 1":           "has 3 problems",
		"soap: {listen: nowhere}":              "has 2 problems:\n  soap.listen: first\n  soap.listen: second",
		"limits: {page_size: -1}":              "cannot be negative",
		"soap: &a {<<: *a}\nextra: {port: 80}": "contains itself",
	} {
		if _, err := load(t, t.TempDir(), text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestEnvironmentOverrides(t *testing.T) {
	dir := t.TempDir()
	got, err := load(t, dir, clean,
		"ECL_SOAP_LISTEN=:9090", "ECL_WAIT=5s", "ECL_ROOTS=/a, /b", "ECL_EXTRA_PORT=7", "ECL_EXTRA_LISTEN=null", "ECL_LEGACY=true",
		"ECL_NAME=", "ECL_PASSWORD=secret", "ECL_TESTDATA=/data",
		"ECL_SOAP_PORT=tcp://10.0.0.1:80", "ECL_SOAP_SERVICE_HOST=10.0.0.1", "ECL_SOAP_PORT_80_TCP_PORT=80")
	want := cleanResult(dir)
	want.SOAP.Listen, want.Wait, want.Roots, want.Legacy = ":9090", 5*time.Second, []Path{"/a", "/b"}, true
	want.Extra = &listener{Port: 7, Listen: "null"}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
	for variable, want := range map[string]string{
		"ECL_WAIT=soon":     `environment variable ECL_WAIT: "soon" is not a length of time`,
		"ECL_SOAP_LISTNE=x": "did you mean ECL_SOAP_LISTEN?",
	} {
		if _, err := load(t, dir, clean, variable); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", variable, err, want)
		}
	}
}

func TestSavedFolderCanBeMoved(t *testing.T) {
	from, to := t.TempDir(), t.TempDir()
	path := filepath.Join(from, "ecl.yaml")
	if err := Save(path, cleanResult(from)); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil || !strings.HasPrefix(string(text), "version: 1\n") || !strings.Contains(string(text), "wait: 48h\n") {
		t.Fatalf("%v\n%s", err, text)
	}
	got, err := load(t, to, string(text))
	if diff := cmp.Diff(cleanResult(to), got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(clean))
	f.Fuzz(func(t *testing.T, data []byte) {
		var cfg sample
		if len(decode(data, "/base", &cfg, nil)) > 0 {
			return
		}
		text, err := Marshal(cfg, "")
		if problems := decode(text, "/base", &sample{}, nil); err != nil || len(problems) > 0 {
			t.Errorf("what was read cannot be written and read again: %v %v\n%s", err, problems, text)
		}
	})
}
