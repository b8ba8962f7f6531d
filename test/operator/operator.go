// Package operator sets up deployments with the ecl command, and runs each service as a process.
package operator

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/test/testkit"
)

// Password is everyone's.
const Password = "example-password"

// Deployment is a folder that ecl init made. Its services go by the names of their configuration
// files, like ca and provider-library.
type Deployment struct {
	Dir       string
	FirstPort int
	// Env is given to every service and command.
	Env []string
	// Running has the services that were started and not stopped.
	Running map[string]*testkit.Process

	t           *testing.T
	fingerprint string
}

func initialise(t *testing.T, providers []string, flags ...string) *Deployment {
	t.Helper()
	d := &Deployment{Dir: t.TempDir(), FirstPort: testkit.FreePorts(t), Running: map[string]*testkit.Process{}, t: t}
	d.Env = []string{"ECL_PASSWORD=" + Password, "ECL_ACCOUNT_PASSWORD=" + Password, "ECL_WAIT=30s", "ECL_STATE_DIR=" + d.Path("state")}
	for _, name := range providers {
		flags = append(flags, "--provider", name)
	}
	d.fingerprint = strings.TrimSpace(d.Run(append([]string{"init", d.Dir, "--url", fmt.Sprint("http://127.0.0.1:", d.FirstPort)}, flags...)...))
	return d
}

// Found makes north.example, which also operates the federation. Alice is faculty there, and bob a student.
func Found(t *testing.T, providers ...string) *Deployment {
	t.Helper()
	d := initialise(t, providers, "--federation", "Example", "--member", "north.example")
	d.WriteUsers("users.yaml", map[string]string{"alice": "faculty", "bob": "student"})
	return d
}

// Admit makes south.example, a member that runs only providers.
func (d *Deployment) Admit(providers ...string) *Deployment {
	d.t.Helper()
	south := initialise(d.t, providers, "--member", "south.example", "--providers-only", "--registry", d.URL("registry"))
	south.Write("grant.yaml", d.Run("members", "grant", south.Path("request.yaml"), "--dir", d.Dir, "--root-key", d.Path("root.key"), "--fingerprint", south.fingerprint))
	south.Run("join", south.Path("grant.yaml"), "--dir", south.Dir, "--fingerprint", d.fingerprint)
	return south
}

func (d *Deployment) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// Path returns the path of a file in the folder.
func (d *Deployment) Path(name string) string { return filepath.Join(d.Dir, name) }

// Read returns a file of the folder.
func (d *Deployment) Read(name string) string {
	d.t.Helper()
	data, err := os.ReadFile(d.Path(name))
	d.check(err)
	return string(data)
}

// Write replaces a file of the folder, and returns its path.
func (d *Deployment) Write(name, content string) string {
	d.t.Helper()
	d.check(os.MkdirAll(filepath.Dir(d.Path(name)), 0o700))
	d.check(os.WriteFile(d.Path(name), []byte(content), 0o600))
	return d.Path(name)
}

// WriteUsers writes a file of users with their roles, whose passwords are quick to check.
func (d *Deployment) WriteUsers(name string, roles map[string]string) {
	d.t.Helper()
	roster := &directory.Roster{Iterations: directory.MinIterations}
	for user, role := range roles {
		d.check(roster.Add(user, Password, directory.Entry{Role: role}))
	}
	d.check(roster.Write(d.Path(name)))
}

// Edit changes a service's configuration.
func Edit[Config any](d *Deployment, service string, change func(*Config)) {
	d.t.Helper()
	var cfg Config
	d.check(config.LoadEnv(d.Path(service+".yaml"), &cfg, nil))
	change(&cfg)
	d.check(config.Save(d.Path(service+".yaml"), cfg))
}

func (d *Deployment) setting(service, section, key string) string {
	d.t.Helper()
	root, err := config.Parse([]byte(d.Read(service + ".yaml")))
	d.check(err)
	var sections map[string]any
	d.check(root.Decode(&sections))
	return sections[section].(map[string]any)[key].(string)
}

// URL returns a service's SOAP endpoint.
func (d *Deployment) URL(service string) string { return d.setting(service, "soap", "url") }

// Scrape returns a service's metrics.
func (d *Deployment) Scrape(service string) string {
	d.t.Helper()
	return d.Get("http://" + d.setting(service, "admin", "listen") + "/metrics")
}

// Get returns the document at a URL.
func (d *Deployment) Get(url string) string {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, url, nil)
	d.check(err)
	response, err := http.DefaultClient.Do(request)
	d.check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	d.check(err)
	return string(body)
}

// Serve returns the arguments that run a service.
func (d *Deployment) Serve(service string) []string {
	kind := service
	if strings.HasPrefix(service, "provider-") {
		kind = "provider"
	}
	return []string{"serve", kind, "--config", d.Path(service + ".yaml")}
}

// Start starts services together, and waits until they are ready.
func (d *Deployment) Start(services ...string) {
	d.t.Helper()
	for _, service := range services {
		command := exec.Command(testkit.Binary(d.t), d.Serve(service)...)
		command.Env = append(os.Environ(), d.Env...)
		d.Running[service] = testkit.Start(d.t, command)
	}
	for _, service := range services {
		d.Running[service].AwaitOutput("msg=ready")
	}
}

// Stop stops every service, NATS last.
func (d *Deployment) Stop() {
	d.t.Helper()
	for _, last := range []bool{false, true} {
		for _, service := range slices.Sorted(maps.Keys(d.Running)) {
			if (service == "nats") == last {
				d.check(d.Running[service].Stop())
			}
		}
	}
	clear(d.Running)
}

// Try runs a command, however it ends.
func (d *Deployment) Try(args ...string) testkit.Outcome {
	d.t.Helper()
	return testkit.ECL(d.t, d.Env, args...)
}

// Run runs a command that must succeed, and returns its result.
func (d *Deployment) Run(args ...string) string {
	d.t.Helper()
	outcome := d.Try(args...)
	if outcome.Status != 0 {
		d.t.Fatalf("ecl %s: %+v", strings.Join(args, " "), outcome)
	}
	return outcome.Stdout
}

// Fails runs a command that must fail, and give the reason.
func (d *Deployment) Fails(reason string, args ...string) {
	d.t.Helper()
	if outcome := d.Try(args...); outcome.Status == 0 || !strings.Contains(outcome.Stderr, reason) {
		d.t.Errorf("ecl %s: got %+v, want a failure with %q", strings.Join(args, " "), outcome, reason)
	}
}

// Await repeats a command until it succeeds and its result holds the text.
func (d *Deployment) Await(text string, args ...string) {
	d.t.Helper()
	testkit.Eventually(d.t, fmt.Sprintf("%q from ecl %s", text, strings.Join(args, " ")), func() error {
		if outcome := d.Try(args...); outcome.Status != 0 || !strings.Contains(outcome.Stdout, text) {
			return fmt.Errorf("%+v", outcome)
		}
		return nil
	})
}

// Admin completes the arguments of an operator's command.
func (d *Deployment) Admin(args ...string) []string {
	return append(args, "--config", d.Path("admin.yaml"))
}

// As completes the arguments of a searcher's command. For "" it names no user.
func (d *Deployment) As(user string, args ...string) []string {
	if user != "" {
		args = append(args, "--user", user)
	}
	return append(args, "--config", d.Path("client.yaml"))
}
