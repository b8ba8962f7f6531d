package provider

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
)

func TestConfigurationIsChecked(t *testing.T) {
	const base = "name: library\nmember: north.example\ndata_dir: data\nsoap: {listen: '127.0.0.1:0'}\npolicy: policy.yaml\n"
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	write("policy.yaml", everything)
	write("mail.yaml", "rules: [{operations: [search], when: has(attributes.mail)}]")
	for text, want := range map[string]string{
		base + "profile: anonymous": "",
		base:                        "profile: give",
		"profile: anonymous":        "name, member",
		base + "profile: anonymous\nprotection: signed":                              "the anonymous profile has none",
		base + "profile: anonymous\naccounts: {file: accounts.yaml}":                 "only under the username profile",
		base + "profile: anonymous\nregistry: https://registry.example":              "pnc.key",
		base + "profile: anonymous\npnc: {key: pnc.key}":                             "ca: give",
		base + "profile: username\nprotection: strong":                               "protection: give",
		base + "profile: username\nprotection: none":                                 "needs a file or ldap",
		base + "profile: username\nprotection: none\naccounts: {file: absent.yaml}":  "absent.yaml",
		base + "profile: federated":                                                  "trust.file",
		base + "profile: federated\nprotection: none":                                "set soap.tls",
		base + "profile: federated\nprotection: encrypted":                           "give signed-encrypted",
		base + "profile: anonymous\nrepository: {grpc: 'a:1', sru: {url: http://a}}": "keep one",
		strings.Replace(base, "policy.yaml", "mail.yaml", 1) + "profile: anonymous":  "no caller will bring mail",
	} {
		var cfg Config
		err := config.LoadEnv(write("provider.yaml", text), &cfg, nil)
		if cfg.Host.CheckOnly = true; err == nil {
			err = Run(t.Context(), cfg)
		}
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("with\n%s\nerror = %v, want %q", text, err, want)
		}
	}
}
