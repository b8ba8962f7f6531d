//go:build bench

package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/hosting/throttle"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/testkit"
)

// A deployment is the folder that the demo leaves, whose services are run as separate processes.
type deployment struct {
	t   *testing.T
	dir string
	// demo is what demo.json says.
	demo struct {
		Edge, Registry string
		AdminConfig    string `json:"admin_config"`
		Users          map[string]struct{ Password string }
	}
}

// neverReached keeps the cost of counting requests in the figures.
var neverReached = throttle.Config{Requests: 1 << 30}

func newDeployment(t *testing.T) *deployment {
	d := &deployment{t: t, dir: t.TempDir()}
	testkit.Output(t, testkit.Binary(t), "demo", "--once", "--dir", d.dir)
	data, err := os.ReadFile(filepath.Join(d.dir, "demo.json"))
	must(t, err)
	must(t, json.Unmarshal(data, &d.demo))
	return d
}

func (d *deployment) configFile(identity string) string {
	return filepath.Join(d.dir, "config", strings.ReplaceAll(identity, "/", "-")+".yaml")
}

func reconfigure[T any](d *deployment, identity string, change func(*T)) {
	var cfg T
	must(d.t, config.LoadEnv(d.configFile(identity), &cfg, nil))
	change(&cfg)
	must(d.t, config.Save(d.configFile(identity), cfg))
}

func (d *deployment) start(kind, identity string) *testkit.Process {
	return testkit.Start(d.t, exec.Command(testkit.Binary(d.t), "serve", kind, "--config", d.configFile(identity)))
}

// serve starts a service and waits until it is ready.
func (d *deployment) serve(kind, identity string) *testkit.Process {
	var cfg struct{ Admin daemon.Listener }
	text, err := os.ReadFile(d.configFile(identity))
	must(d.t, err)
	must(d.t, yaml.Unmarshal(text, &cfg))
	process := d.start(kind, identity)
	process.Await(identity+" to be ready", func() error {
		response, err := http.Get("http://" + cfg.Admin.Listen + "/readyz")
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return errors.New(response.Status)
		}
		return nil
	})
	return process
}

// serveLoneProvider runs an empty anonymous provider with NATS inside it, so that one process has all the cost.
func (d *deployment) serveLoneProvider() (process *testkit.Process, endpoint string) {
	reconfigure(d, "provider/open", func(cfg *provider.Config) {
		cfg.DataDir = config.Path(filepath.Join(d.dir, "lone"))
		cfg.NATS, cfg.PNC, cfg.CA, cfg.Registry, cfg.Throttle = bus.Config{}, renew.Config{}, "", "", neverReached
		endpoint = cfg.SOAP.URL
	})
	return d.serve("provider", "provider/open"), endpoint
}

// serveInstitution runs NATS, the ca, the laa and the registry.
func (d *deployment) serveInstitution() map[string]*testkit.Process {
	processes := map[string]*testkit.Process{"nats": d.start("nats", "nats")}
	for _, name := range []string{"ca", "laa", "registry"} {
		processes[name] = d.serve(name, name)
	}
	return processes
}

func (d *deployment) serveEdge(change func(*clientedge.Config)) (*testkit.Process, *connector.Client) {
	reconfigure(d, "client-edge", func(cfg *clientedge.Config) {
		cfg.Throttle, cfg.SpareKeys = neverReached, 0
		change(cfg)
	})
	edge := d.serve("client-edge", "client-edge")
	client, err := connector.Dial(d.demo.Edge, nil)
	must(d.t, err)
	return edge, client
}

func (d *deployment) alice() connector.Credentials {
	return connector.Credentials{User: "alice", Password: d.demo.Users["alice"].Password}
}

func TestDemoStart(t *testing.T) {
	binary := testkit.Binary(t)
	var used []time.Duration
	elapsed := medians(func() time.Duration {
		demo, start := exec.Command(binary, "demo", "--once"), time.Now()
		if output, err := demo.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		used = append(used, demo.ProcessState.UserTime()+demo.ProcessState.SystemTime())
		return time.Since(start)
	})[0]
	report(t, row{"ecl demo --once, elapsed", fmt.Sprintf("%s (%s of CPU)", seconds(elapsed), seconds(percentile(used, 50))),
		"", "under 2 s", elapsed < 2*time.Second})
}
