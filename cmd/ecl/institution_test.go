package main

import (
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

func TestCertificateCommands(t *testing.T) {
	north := institution.New(t).Start()
	handle := pki.HolderOf(institution.Login(t, north.GRPC(), "alice").Certificate).Handle
	file := filepath.Join(t.TempDir(), "admin.yaml")
	testkit.Must(t, config.Save(file, adminclient.Config{Internal: north.Internal(mtls.Admin), Services: map[string]string{mtls.CA: north.CA.GRPC}}))
	for _, step := range []struct {
		command, says string
		namesAlice    bool
	}{
		{"certificates", handle, false},
		{"certificates --kind laac --json", `"kind":"laac","subject":"laa"`, false},
		{"certificates --kind cnc --subject ALICE", handle, true},
		{"certificates --subject bob", "No certificate matches", false},
		{"certificates --kind user", "must be one of", false},
		{"trace " + handle, "--reason", false},
		{"trace nonesuch --reason complaint", "did not issue", false},
		{"trace " + strings.ToUpper(handle) + " --reason complaint", handle, true},
		{"revoke", "--serial", false},
		{"revoke --serial xyz", "hexadecimal", false},
		{"revoke --serial 0A:1B", "no record", false},
		{"revoke --json --handle " + handle, `"revoked":"`, false},
		{"revoke --user alice", "None was in force", true},
		{"reinstate alice", "may log in again", true},
		{"reinstate bob", "is not revoked", false},
	} {
		var output strings.Builder
		con := &console.Console{Out: &output, Err: &output, Getenv: func(string) string { return "" }}
		exitStatus(run(t.Context(), append(strings.Fields(step.command), "--config", file), con), &output)
		if !strings.Contains(output.String(), step.says) || strings.Contains(output.String(), "alice") != step.namesAlice {
			t.Errorf("ecl %s printed %q, want %q", step.command, &output, step.says)
		}
	}
}
