package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/identity/directory"
)

func TestUserCommands(t *testing.T) {
	file := filepath.Join(t.TempDir(), "users.yaml")
	if err := os.WriteFile(file, []byte("version: 1\niterations: 4096\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	users, err := directory.Open(directory.Config{File: config.Path(file)})
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ command, password, says, admits string }{
		{"user add Alice --role faculty --attribute ou=a,b --attribute ou=c --attribute mail=x", "één", "Added alice", "één"},
		{"user add ALICE", "other", "already a user", "één"},
		{"user add bob", "", "ECL_PASSWORD", "één"},
		{"account add bob --no-password", "", "Added bob", "één"},
		{"user password alice", "twee", "Changed the password", "twee"},
		{"user set alice --role Head_of_Maths", "", "one word", "twee"},
		{"user set alice --attribute mail", "", "NAME=VALUE", "twee"},
		{"user set alice --disable --attribute mail=", "", "Changed alice", ""},
		{"user list --json", "", `{"name":"alice","role":"faculty","status":"disabled","attributes":{"ou":["a,b","c"]}}`, ""},
		{"user set alice --enable", "", "Changed alice", "twee"},
		{"user list", "", "no-password", "twee"},
		{"user remove carol", "", `no user "carol"`, "twee"},
		{"user remove alice", "", "Removed alice", ""},
	} {
		var output strings.Builder
		con := &console.Console{Out: &output, Err: &output, Getenv: func(string) string { return step.password }}
		exitStatus(run(t.Context(), append(strings.Fields(step.command), "--file", file), con), &output)
		if !strings.Contains(output.String(), step.says) {
			t.Errorf("ecl %s printed %q, want %q", step.command, &output, step.says)
		}
		for _, password := range []string{"één", "twee"} {
			if _, err := users.Authenticate(t.Context(), "alice", password); (err == nil) != (password == step.admits) {
				t.Errorf("after ecl %s, the password %q gives %v", step.command, password, err)
			}
		}
	}
}
