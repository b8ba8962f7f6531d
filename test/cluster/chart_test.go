//go:build cluster

package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/test/testkit"
)

func TestChartExamples(t *testing.T) {
	for _, values := range append(examples(), profilesValues) {
		t.Run(filepath.Base(values), func(t *testing.T) {
			t.Parallel()
			d := prepare(t, values)
			testkit.Output(t, "helm", "lint", "--strict", chart, "-f", d.values)
			m := d.render(t)
			if len(m.all("Secret")) > 0 || len(m.workloads()) == 0 {
				t.Fatalf("the chart made %d Secrets and %d workloads", len(m.all("Secret")), len(m.workloads()))
			}
			m = append(m, secretsFor(t, d, m)...)
			for _, workload := range m.workloads() {
				checkCompanions(t, m, workload)
				checkAddresses(t, m, workload)
				checkConfiguration(t, m, workload)
			}
			checkExposure(t, m)
		})
	}
}

// secretsFor returns the Secrets from ecl, from cert-manager, and those that the example tells its user to make.
func secretsFor(t *testing.T, d deployment, m manifest) manifest {
	plain := parse(t, d.secrets(t, ""))
	secrets := plain
	if issuers := m.all("Issuer"); len(issuers) > 0 {
		secrets = parse(t, d.secrets(t, "--cert-manager"))
		if secrets.named(issuers[0].Spec.CA.SecretName) == nil {
			t.Errorf("the Issuer's Secret %s does not exist", issuers[0].Spec.CA.SecretName)
		}
	}
	for _, request := range m.all("Certificate") {
		issued := plain.named(request.Spec.SecretName) // stands for what cert-manager would issue
		if issued == nil || secrets.named(request.Spec.SecretName) != nil {
			t.Fatalf("the Secret %s has no use, or two makers", request.Spec.SecretName)
		}
		ours, spec := must(pki.ParseCertificates([]byte(issued.Data["tls.crt"])))[0], request.Spec
		asked, want := fmt.Sprint(spec.URIs, spec.DNSNames, spec.Subject.Organizations), fmt.Sprint(ours.URIs, ours.DNSNames, ours.Subject.Organization)
		if len(spec.URIs) > 0 && asked != want {
			t.Errorf("%s asks for %s, not %s", request.Metadata.Name, asked, want)
		}
		secrets = append(secrets, issued)
	}
	if told := regexp.MustCompile(`make the Secrets (.*)`).Find(must(os.ReadFile(d.values))); told != nil {
		web := plain.named(release + "-tls").Data
		for name, data := range map[string]map[string]string{
			"public-tls": web, "ldap": {"password": password}, "nats-ca": {"ca.crt": web["tls.crt"]}, "nats-user": {"user.creds": ""},
		} {
			if strings.Contains(string(told), name) {
				own := &object{Kind: "Secret", Data: data}
				own.Metadata.Name, secrets = name, append(secrets, own)
			}
		}
	}
	return secrets
}

func checkCompanions(t *testing.T, m manifest, workload *object) {
	name, c := workload.Metadata.Name, workload.container()
	require := func(met bool, what string) {
		if !met {
			t.Errorf("%s lacks %s", name, what)
		}
	}
	require(m.all("ServiceAccount").named(name) != nil && workload.Spec.Template.Spec.ServiceAccountName == name, "its own service account")
	require(c.Resources.Requests["cpu"] != "" && c.Resources.Limits["memory"] != "", "resources")
	require(workload.port(c.Readiness.HTTPGet.Port) != 0 && workload.port(c.Liveness.HTTPGet.Port) != 0, "the ports of its probes")
	require(m.replicas(workload) >= 2, "a second replica")
	require(len(workload.Spec.Template.Spec.Spread) > 0, "a spread")
	if autoscaler := m.all("HorizontalPodAutoscaler").named(name); autoscaler != nil {
		require(autoscaler.Spec.ScaleTargetRef.Name == name && workload.Spec.Replicas == 0, "an autoscaler that alone sets its replicas")
	}
	budget, policy := m.all("PodDisruptionBudget").named(name), m.all("NetworkPolicy").named(name)
	if budget == nil || policy == nil {
		t.Fatalf("%s lacks a disruption budget or a network policy", name)
	}
	for _, other := range m.workloads() {
		own := other == workload
		require(selects(budget.Spec.Selector, other) == own && selects(policy.Spec.PodSelector, other) == own && selects(workload.Spec.Selector, other) == own, "selectors for itself alone")
	}
	for _, rule := range policy.Spec.Ingress {
		require(workload.port(rule.Ports[0].Port) != 0, "the port "+rule.Ports[0].Port+" of its network policy")
		require(len(rule.From) > 0 || rule.Ports[0].Port == "soap", "a limit on who reaches "+rule.Ports[0].Port)
	}
}

// checkAddresses follows each address in a workload's configuration to a pod that listens there and lets it in.
func checkAddresses(t *testing.T, m manifest, workload *object) {
	text := m.all("ConfigMap").named(workload.Metadata.Name).Data["service.yaml"]
	for _, port := range workload.container().Ports {
		if !strings.Contains(text, fmt.Sprintf("listen: :%d\n", port.ContainerPort)) {
			t.Errorf("%s does not listen on its port %s:\n%s", workload.Metadata.Name, port.Name, text)
		}
	}
	for _, address := range regexp.MustCompile(`([a-z0-9.-]+\.`+namespace+`\.svc):(\d+)`).FindAllStringSubmatch(text, -1) {
		reaches := func(server *object) bool {
			var names []string
			for i := range m.replicas(server) {
				names = append(names, m.dnsNames(server, fmt.Sprintf("%s-%d", server.Metadata.Name, i))...)
			}
			return slices.Contains(names, address[1]) && admits(m, server, must(strconv.Atoi(address[2])), workload)
		}
		if !slices.ContainsFunc(m.workloads(), reaches) {
			t.Errorf("%s cannot reach %s", workload.Metadata.Name, address[0])
		}
	}
}

func admits(m manifest, server *object, port int, client *object) bool {
	for _, rule := range m.all("NetworkPolicy").named(server.Metadata.Name).Spec.Ingress {
		for _, peer := range rule.From {
			if server.port(rule.Ports[0].Port) == port && selects(peer.PodSelector, client) {
				return true
			}
		}
	}
	return false
}

// checkConfiguration has the real binary load the files that the pod would find, with its arguments.
func checkConfiguration(t *testing.T, m manifest, workload *object) {
	root := t.TempDir()
	move := strings.NewReplacer("/etc/ecl", root+"/etc/ecl", "/var/lib/ecl", root+"/var/lib/ecl").Replace
	m.mount(t, workload, root, move)
	checked := testkit.ECL(t, nil, append(strings.Fields(move(strings.Join(workload.container().Args, " "))), "--check")...)
	if checked.Status != 0 || strings.Contains(checked.Stderr, "Warning") {
		t.Errorf("%s: %+v", workload.Metadata.Name, checked)
	}
	for _, text := range m.all("ConfigMap").named(workload.Metadata.Name).Data {
		for _, path := range regexp.MustCompile(`/etc/ecl/[\w./-]+`).FindAllString(text, -1) {
			if _, err := os.Stat(move(path)); err != nil {
				t.Errorf("%s has no file %s", workload.Metadata.Name, path)
			}
		}
	}
}

// checkExposure checks that every Service leads to one workload, and that only SOAP leaves the cluster.
func checkExposure(t *testing.T, m manifest) {
	for _, s := range m.all("Service") {
		behind := slices.DeleteFunc(m.workloads(), func(w *object) bool { return !selects(s.Spec.Selector, w) })
		for _, port := range s.Spec.Ports {
			if len(behind) != 1 || behind[0].port(port.TargetPort) == 0 || s.Spec.Type != "" && port.TargetPort != "soap" {
				t.Errorf("the Service %s leads to the port %s of %d workloads", s.Metadata.Name, port.TargetPort, len(behind))
			}
		}
	}
	for _, ingress := range m.all("Ingress") {
		rule := ingress.Spec.Rules[0]
		backend := rule.HTTP.Paths[0].Backend.Service
		var cfg daemon.Config
		must(0, yaml.Unmarshal([]byte(m.all("ConfigMap").named(backend.Name).Data["service.yaml"]), &cfg))
		if port := m.all("Service").named(backend.Name).Spec.Ports[0]; port.Name != backend.Port.Name || port.TargetPort != "soap" || cfg.SOAP.URL != "https://"+rule.Host+"/" {
			t.Errorf("the Ingress for %s leads to the port %s of %s", rule.Host, backend.Port.Name, cfg.SOAP.URL)
		}
		if m.all("Secret").named(ingress.Spec.TLS[0].SecretName) == nil {
			t.Errorf("the Ingress for %s has no Secret %s", rule.Host, ingress.Spec.TLS[0].SecretName)
		}
	}
}

func TestChartRefusesMistakes(t *testing.T) {
	for setting, want := range map[string]string{
		"url=https://ecl.north.example":              "/url",
		"ca.replica=3":                               "/ca/replica",
		"nats.replicas=2":                            "/nats/replicas",
		"providers.laa.policy.rules[0].name=x":       "laa",
		"providers.archive.policy=null":              "policy",
		"member=":                                    "providers need the value member",
		"ca.enabled=false":                           "the laa needs the ca",
		"registry.enabled=true":                      "set registry.enabled to false",
		"providers.archive.expose=ingress":           "set providers.archive.expose to loadBalancer",
		"providers.archive.autoscaling.cpuPercent=0": "cpuPercent",
	} {
		helm := exec.Command(testkit.Tool(t, "helm"), "template", release, chart, "-f", filepath.Join(chart, "..", "examples", "member.yaml"), "--set", setting)
		if output, err := helm.CombinedOutput(); err == nil || !strings.Contains(string(output), want) {
			t.Errorf("%s: want a refusal that mentions %q, got %.300s", setting, want, output)
		}
	}
}
