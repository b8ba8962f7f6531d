package testkit

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

// Demo is a running "ecl demo", with what its demo.json says.
type Demo struct {
	*Process `json:"-"`
	Dir      string `json:"-"`

	ClientConfig           string `json:"client_config"`
	AdminConfig            string `json:"admin_config"`
	Trust                  string
	Edge, Registry, Portal string
	Users                  map[string]struct{ Password string }
	Providers              map[string]struct{ URL, Certificate, Username, Password string }
}

// StartDemo runs the demo in dir, with any further flags, until the test ends.
func StartDemo(tb testing.TB, dir string, flags ...string) *Demo {
	tb.Helper()
	return StartDemoOf(tb, Binary(tb), dir, flags...)
}

// StartDemoOf is StartDemo for another build of ecl.
func StartDemoOf(tb testing.TB, binary, dir string, flags ...string) *Demo {
	tb.Helper()
	d := &Demo{Dir: dir, Process: Start(tb, exec.Command(binary, append([]string{"demo", "--dir", dir}, flags...)...))}
	d.AwaitOutput("Ctrl-C")
	data, err := os.ReadFile(filepath.Join(dir, "demo.json"))
	if err == nil {
		err = json.Unmarshal(data, d)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

// Outcome is how a command ended.
type Outcome struct {
	Stdout, Stderr string
	Status         int
}

// ECL runs the ecl command to its end, with more environment variables, and accepts any exit status.
func ECL(tb testing.TB, env []string, args ...string) Outcome {
	tb.Helper()
	return Try(tb, env, Binary(tb), args...)
}

// Try is ECL for any program.
func Try(tb testing.TB, env []string, program string, args ...string) Outcome {
	tb.Helper()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(tb.Context(), program, args...)
	command.Env, command.Stdout, command.Stderr = append(os.Environ(), env...), &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		tb.Fatal(err)
	}
	return Outcome{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// As runs a searcher's command as one of the demo's users, or for "" with no user named.
func (d *Demo) As(tb testing.TB, user string, args ...string) Outcome {
	tb.Helper()
	env := []string{"ECL_CONFIG=" + d.ClientConfig, "ECL_ACCOUNT_PASSWORD=" + d.Providers["members"].Password}
	if user != "" {
		env, args = append(env, "ECL_PASSWORD="+d.Users[user].Password), append(slices.Clip(args), "--user", user)
	}
	return ECL(tb, env, args...)
}
