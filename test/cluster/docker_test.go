//go:build cluster

package cluster

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/test/testkit"
)

// patience is how long recovery may take. It is long because one machine runs all the pods.
const patience = 4 * time.Minute

// docker runs a rendered chart as Kubernetes would: a container for each pod, network aliases for the
// headless Services, and a balancer for the others. Nothing about ECL is written here.
type docker struct {
	t        *testing.T // the test, or the part of it that is running
	folder   deployment
	manifest manifest
	network  string
	balancer *balancer
	files    string // the pods' ConfigMaps and Secrets
	logs     string

	mu     sync.Mutex
	pods   []*pod
	serial int
}

type pod struct {
	workload  *object
	name      string
	container string
	address   atomic.Value // its IP address, as a string
	ready     atomic.Bool
	ending    atomic.Bool
}

func (p *pod) service() string { return strings.TrimPrefix(p.workload.Metadata.Name, release+"-") }

func (p *pod) at(port string) string {
	return net.JoinHostPort(p.address.Load().(string), strconv.Itoa(p.workload.port(port)))
}

// startDocker installs a file of values, in which each URL gains the balancer's port.
func startDocker(t *testing.T, values string) *docker {
	d := &docker{t: t, network: fmt.Sprint("ecl-test-", os.Getpid()), files: t.TempDir(), logs: filepath.Join(testkit.Root(), "bin", "cluster-logs", t.Name())}
	must(0, os.RemoveAll(d.logs))
	must(0, os.MkdirAll(d.logs, 0o750))
	testkit.Output(t, "docker", "network", "create", "--internal", d.network)
	t.Cleanup(d.remove)
	d.balancer = startBalancer(t, d.run("network", "inspect", "-f", "{{(index .IPAM.Config 0).Gateway}}", d.network), d.endpoints)

	_, port, _ := net.SplitHostPort(d.balancer.address)
	d.folder = prepare(t, values, "-{service}", "-{service}:"+port)
	d.manifest = append(d.folder.render(t, imageFlags()...), parse(t, d.folder.secrets(t, ""))...)
	d.reconcile()
	return d
}

// url returns where clients reach a service, or a provider by its name.
func (d *docker) url(service string) string {
	_, port, _ := net.SplitHostPort(d.balancer.address)
	return fmt.Sprintf("https://%s-%s:%s/", release, service, port)
}

// part runs a subtest, to which failures then belong.
func (d *docker) part(name string, test func(*testing.T)) {
	whole := d.t
	defer func() { d.t = whole }()
	whole.Run(name, func(t *testing.T) {
		d.t = t
		test(t)
	})
}

func (d *docker) run(args ...string) string {
	text, err := output(exec.Command(testkit.Tool(d.t, "docker"), args...))
	if err != nil {
		d.t.Errorf("docker %s: %v", strings.Join(args, " "), err)
	}
	return strings.TrimSpace(text)
}

func (d *docker) remove() {
	d.wipe()
	d.run("network", "rm", d.network)
	d.t.Logf("the pods' logs are in %s", d.logs)
}

// wipe kills every pod and deletes every volume.
func (d *docker) wipe() {
	d.kill(d.of()...)
	if claims := strings.Fields(d.run("volume", "ls", "-q", "--filter", "label="+d.network)); len(claims) > 0 {
		d.run(append([]string{"volume", "rm"}, claims...)...)
	}
}

// of returns the pods of the services, or all pods.
func (d *docker) of(services ...string) []*pod {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(d.pods), func(p *pod) bool { return len(services) > 0 && !slices.Contains(services, p.service()) })
}

// endpoints returns the ready addresses behind a Service's host name.
func (d *docker) endpoints(host string) (addresses []string) {
	for _, p := range d.of() {
		service := d.manifest.all("Service").named(host)
		if service != nil && selects(service.Spec.Selector, p.workload) && p.ready.Load() && !p.ending.Load() {
			addresses = append(addresses, p.at(service.Spec.Ports[0].TargetPort))
		}
	}
	return addresses
}

// reconcile starts at once every missing pod of the services, or of all, and waits until they are ready.
func (d *docker) reconcile(services ...string) {
	var starting sync.WaitGroup
	for _, workload := range d.manifest.workloads() {
		service := strings.TrimPrefix(workload.Metadata.Name, release+"-")
		if len(services) > 0 && !slices.Contains(services, service) {
			continue
		}
		for range d.manifest.replicas(workload) - len(d.of(service)) {
			p := d.schedule(workload)
			starting.Go(func() { d.start(p) })
		}
	}
	starting.Wait()
	d.awaitReady(d.of(services...)...)
}

// schedule names a new pod. A StatefulSet's takes the first free ordinal.
func (d *docker) schedule(workload *object) *pod {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.serial++
	p := &pod{workload: workload, name: fmt.Sprint(workload.Metadata.Name, "-", d.serial)}
	for ordinal := 0; workload.Kind == "StatefulSet"; ordinal++ {
		p.name = fmt.Sprint(workload.Metadata.Name, "-", ordinal)
		if !slices.ContainsFunc(d.pods, func(other *pod) bool { return other.name == p.name }) {
			break
		}
	}
	p.container = fmt.Sprint(d.network, "-", d.serial, "-", p.service())
	d.pods = append(d.pods, p)
	return p
}

func (d *docker) start(p *pod) {
	spec, c, root := p.workload.Spec.Template.Spec, p.workload.container(), filepath.Join(d.files, p.container)
	memory := strings.TrimSuffix(c.Resources.Limits["memory"], "i")
	args := []string{
		"run", "--detach", "--name", p.container, "--hostname", p.name, "--network", d.network, "--dns", "127.0.0.1", "--dns-search", ".",
		"--user", fmt.Sprint(spec.SecurityContext.RunAsUser, ":", spec.SecurityContext.RunAsGroup),
		"--read-only", "--cap-drop", "ALL", "--security-opt", "no-new-privileges", "--memory", memory,
	}
	for _, name := range d.manifest.dnsNames(p.workload, p.name) {
		args = append(args, "--network-alias", name)
	}
	gateway, _, _ := net.SplitHostPort(d.balancer.address)
	for _, service := range d.manifest.all("Service") {
		if service.Spec.ClusterIP != "None" {
			args = append(args, "--add-host", service.Metadata.Name+":"+gateway)
		}
	}
	for _, variable := range c.Env {
		if variable.Name == "GOMEMLIMIT" {
			variable.Value = memory + "iB"
		}
		args = append(args, "--env", variable.Name+"="+variable.Value)
	}
	files := d.manifest.mount(d.t, p.workload, root, func(text string) string { return text })
	for _, mount := range c.VolumeMounts {
		volume := "type=volume"
		if slices.Contains(files, mount.MountPath) {
			volume = "type=bind,readonly,source=" + filepath.Join(root, mount.MountPath)
		} else if p.workload.Kind == "StatefulSet" {
			volume += ",source=" + d.network + "-" + p.name + ",volume-label=" + d.network
		}
		args = append(args, "--mount", volume+",target="+mount.MountPath)
	}
	d.run(append(append(args, c.Image), c.Args...)...)
	d.locate(p)
	go p.probe()
}

func (d *docker) locate(p *pod) {
	p.address.Store(d.run("inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", p.container))
}

func (p *pod) probe() {
	check := p.workload.container().Readiness.HTTPGet
	client := &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{}}
	for ; !p.ending.Load() && p.address.Load() != ""; time.Sleep(time.Second) {
		response, err := client.Get("http://" + p.at(check.Port) + check.Path)
		p.ready.Store(err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK)
	}
}

func (d *docker) awaitReady(pods ...*pod) {
	deadline := time.Now().Add(patience)
	for _, p := range pods {
		for turn := 1; !p.ready.Load(); turn++ {
			if time.Now().After(deadline) || turn%50 == 0 && d.run("inspect", "-f", "{{.State.Running}}", p.container) != "true" {
				d.t.Fatalf("%s did not become ready; see %s.log", p.name, p.container)
			}
			time.Sleep(200 * time.Millisecond)
		}
	}
}

// kill ends pods at once, without warning. Each must have been running: nothing here restarts a crash.
func (d *docker) kill(pods ...*pod) {
	args := []string{"kill"}
	for _, p := range pods {
		args = append(args, p.container)
	}
	if len(pods) > 0 {
		d.run(args...)
	}
	d.end(pods, func(*pod) {})
}

// stop ends pods as a deletion does.
func (d *docker) stop(pods ...*pod) {
	d.end(pods, func(p *pod) {
		p.ending.Store(true)
		d.run("stop", "-t", strconv.Itoa(p.workload.Spec.Template.Spec.GracePeriod), p.container)
		if status := d.run("inspect", "-f", "{{.State.ExitCode}}", p.container); status != "0" {
			d.t.Errorf("%s exited with %s", p.container, status)
		}
	})
}

func (d *docker) end(pods []*pod, how func(*pod)) {
	var ending sync.WaitGroup
	for _, p := range pods {
		ending.Go(func() {
			how(p)
			p.ending.Store(true)
			log, _ := exec.Command("docker", "logs", p.container).CombinedOutput()
			must(0, os.WriteFile(filepath.Join(d.logs, p.container+".log"), log, 0o600))
			d.run("rm", "--force", "--volumes", p.container)
			d.mu.Lock()
			defer d.mu.Unlock()
			d.pods = slices.DeleteFunc(d.pods, func(other *pod) bool { return other == p })
		})
	}
	ending.Wait()
}

// isolate takes a pod off the network, and returns what puts it back.
func (d *docker) isolate(p *pod) (rejoin func()) {
	d.run("network", "disconnect", d.network, p.container)
	return func() {
		args := []string{"network", "connect"}
		for _, name := range d.manifest.dnsNames(p.workload, p.name) {
			args = append(args, "--alias", name)
		}
		d.run(append(args, d.network, p.container)...)
		d.locate(p)
	}
}

// add starts one more pod, and waits until a rollout would count it as available.
func (d *docker) add(workload *object) *pod {
	p := d.schedule(workload)
	d.start(p)
	d.awaitReady(p)
	time.Sleep(time.Duration(workload.Spec.MinReadySeconds) * time.Second)
	return p
}

func (d *docker) restart(service string) {
	for _, old := range d.of(service) {
		if old.workload.Kind == "StatefulSet" {
			d.stop(old)
			d.add(old.workload)
		} else {
			d.add(old.workload)
			d.stop(old)
		}
	}
}

func (d *docker) scale(service string, replicas int) {
	pods := d.of(service)
	for range replicas - len(pods) {
		d.add(pods[0].workload)
	}
	d.stop(pods[:max(0, len(pods)-replicas)]...)
}

func (d *docker) ecl(args ...string) (string, error) {
	prefix := []string{"exec", "-e", "ECL_PASSWORD=" + password, "-e", "ECL_ACCOUNT_PASSWORD=" + password, d.of("client-edge")[0].container, "ecl"}
	return output(exec.Command("docker", append(prefix, args...)...))
}
