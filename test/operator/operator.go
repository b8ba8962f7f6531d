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

	"go.yaml.in/yaml/v3"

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

	t       *testing.T
	program []string
	// fingerprint is that of the federation's root or, for a member that joins, of its request.
	fingerprint string
}

// Init makes a folder on free ports with the ecl command at binary, which then also runs the services.
func Init(t *testing.T, binary string, flags ...string) *Deployment {
	t.Helper()
	d := &Deployment{Dir: t.TempDir(), FirstPort: testkit.FreePorts(t), Running: map[string]*testkit.Process{}, t: t, program: []string{binary}}
	d.Env = []string{"ECL_PASSWORD=" + Password, "ECL_ACCOUNT_PASSWORD=" + Password, "ECL_WAIT=30s", "ECL_SPARE_KEYS=1", "ECL_STATE_DIR=" + d.Path("state")}
	scheme := "http"
	if slices.Contains(flags, "--tls-key") {
		scheme = "https"
	}
	d.fingerprint = strings.TrimSpace(d.Run(append([]string{"init", d.Dir, "--url", fmt.Sprintf("%s://127.0.0.1:%d", scheme, d.FirstPort)}, flags...)...))
	return d
}

// With returns the same deployment for a subtest, or with another program in place of its ecl.
func (d *Deployment) With(t *testing.T, program ...string) *Deployment {
	other := *d
	if other.t = t; len(program) > 0 {
		other.program = program
	}
	return &other
}

// Found makes north.example, which also operates the federation. Alice is faculty there, and bob a student.
func Found(t *testing.T, providers ...string) *Deployment {
	t.Helper()
	return FoundWith(t, testkit.Binary(t), providerFlags(providers)...)
}

// FoundWith is Found for another build of ecl, or other flags of ecl init.
func FoundWith(t *testing.T, binary string, flags ...string) *Deployment {
	t.Helper()
	d := Init(t, binary, append(flags, "--federation", "Example", "--member", "north.example")...)
	d.WriteUsers("users.yaml", map[string]string{"alice": "faculty", "bob": "student"})
	return d
}

// Admit makes south.example, a member that runs only providers.
func (d *Deployment) Admit(providers ...string) *Deployment {
	d.t.Helper()
	south := Init(d.t, d.program[0], append(providerFlags(providers), "--member", "south.example", "--providers-only", "--registry", d.URL("registry"))...)
	d.Grant(south)
	return south
}

// Grant answers a member's request, and has the member join.
func (d *Deployment) Grant(member *Deployment) {
	d.t.Helper()
	member.Write("grant.yaml", d.Run("members", "grant", member.Path("request.yaml"), "--dir", d.Dir, "--root-key", d.Path("root.key"), "--fingerprint", member.fingerprint))
	member.Run("join", member.Path("grant.yaml"), "--dir", member.Dir, "--fingerprint", d.fingerprint)
}

func providerFlags(providers []string) (flags []string) {
	for _, name := range providers {
		flags = append(flags, "--provider", name)
	}
	return flags
}

// Path returns the path of a file in the folder.
func (d *Deployment) Path(name string) string { return filepath.Join(d.Dir, name) }

// Read returns a file of the folder.
func (d *Deployment) Read(name string) string {
	d.t.Helper()
	data, err := os.ReadFile(d.Path(name))
	testkit.Must(d.t, err)
	return string(data)
}

// Write replaces a file of the folder, and returns its path.
func (d *Deployment) Write(name, content string) string {
	d.t.Helper()
	testkit.Must(d.t, os.MkdirAll(filepath.Dir(d.Path(name)), 0o700))
	testkit.Must(d.t, os.WriteFile(d.Path(name), []byte(content), 0o600))
	return d.Path(name)
}

// WriteUsers writes a file of users with their roles, whose passwords are quick to check.
func (d *Deployment) WriteUsers(name string, roles map[string]string) {
	d.t.Helper()
	d.Write(name, fmt.Sprintf("version: 1\niterations: %d\n", directory.MinIterations))
	for user, role := range roles {
		d.Run("user", "add", user, "--role="+role, "--file", d.Path(name))
	}
}

// Keys is a configuration file, or a section of one.
type Keys = map[string]any

// Set gives keys of a service's configuration new values, and removes those that are given nil.
// Unlike Edit it writes nothing else, so an earlier release can still read the file.
func (d *Deployment) Set(service string, changes Keys) {
	d.t.Helper()
	keys := d.keys(service)
	maps.Copy(keys, changes)
	maps.DeleteFunc(keys, func(_ string, value any) bool { return value == nil })
	data, err := yaml.Marshal(keys)
	testkit.Must(d.t, err)
	d.Write(service+".yaml", string(data))
}

// Edit changes a service's configuration.
func Edit[Config any](d *Deployment, service string, change func(*Config)) {
	d.t.Helper()
	var cfg Config
	testkit.Must(d.t, config.LoadEnv(d.Path(service+".yaml"), &cfg, nil))
	change(&cfg)
	testkit.Must(d.t, config.Save(d.Path(service+".yaml"), cfg))
}

func (d *Deployment) keys(service string) (keys Keys) {
	d.t.Helper()
	testkit.Must(d.t, yaml.Unmarshal([]byte(d.Read(service+".yaml")), &keys))
	return keys
}

func (d *Deployment) setting(service, section, key string) string {
	d.t.Helper()
	return d.keys(service)[section].(Keys)[key].(string)
}

// URL returns a service's SOAP endpoint.
func (d *Deployment) URL(service string) string { return d.setting(service, "soap", "url") }

// SpareAddress returns the nth of a few loopback addresses that no service of the folder has.
func (d *Deployment) SpareAddress(n int) string {
	return fmt.Sprint("127.0.0.1:", d.FirstPort+testkit.PortRange-10+n)
}

// Scrape returns a service's metrics.
func (d *Deployment) Scrape(service string) string {
	d.t.Helper()
	return d.Get("http://" + d.setting(service, "admin", "listen") + "/metrics")
}

// Get returns the document at a URL.
func (d *Deployment) Get(url string) string {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, url, nil)
	testkit.Must(d.t, err)
	response, err := http.DefaultClient.Do(request)
	testkit.Must(d.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testkit.Must(d.t, err)
	return string(body)
}

// Serve returns the arguments that run a service.
func (d *Deployment) Serve(service string) []string {
	kind := service
	if first, _, _ := strings.Cut(service, "-"); first == "provider" || first == "nats" {
		kind = first
	}
	return []string{"serve", kind, "--config", d.Path(service + ".yaml")}
}

// Start starts services together, and waits until they are ready.
func (d *Deployment) Start(services ...string) {
	d.t.Helper()
	d.Launch(services...)
	for _, service := range services {
		d.Running[service].AwaitOutput("msg=ready")
	}
}

// Launch is Start without the wait.
func (d *Deployment) Launch(services ...string) {
	d.t.Helper()
	for _, service := range services {
		command := exec.Command(d.program[0], slices.Concat(d.program[1:], d.Serve(service))...)
		command.Env = append(os.Environ(), d.Env...)
		d.Running[service] = testkit.Start(d.t, command)
	}
}

// Stop stops every service, NATS last.
func (d *Deployment) Stop() {
	d.t.Helper()
	for _, last := range []bool{false, true} {
		for _, service := range slices.Sorted(maps.Keys(d.Running)) {
			if strings.HasPrefix(service, "nats") == last {
				testkit.Must(d.t, d.Running[service].Stop())
			}
		}
	}
	clear(d.Running)
}

// Kill ends every service without warning.
func (d *Deployment) Kill() {
	for _, process := range d.Running {
		process.Kill()
	}
	clear(d.Running)
}

// Try runs a command, however it ends.
func (d *Deployment) Try(args ...string) testkit.Outcome {
	d.t.Helper()
	return testkit.Try(d.t, d.Env, d.program[0], slices.Concat(d.program[1:], args)...)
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
