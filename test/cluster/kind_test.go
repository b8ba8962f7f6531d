//go:build cluster

package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

// TestKind has never been run: see docs/kubernetes.md.
func TestKind(t *testing.T) {
	name := fmt.Sprint("ecl-test-", os.Getpid())
	t.Setenv("KUBECONFIG", filepath.Join(t.TempDir(), "kubeconfig"))
	t.Cleanup(func() { testkit.Output(t, "kind", "delete", "cluster", "--name", name) })
	testkit.Output(t, "kind", "create", "cluster", "--name", name, "--config", filepath.Join(chart, "..", "kind.yaml"), "--wait", "5m")
	testkit.Output(t, "kind", "load", "docker-image", *image, "--name", name)

	k := kubernetes{t, namespace}
	k.install(prepare(t, profilesValues), append(imageFlags(), "--wait", "--timeout", "10m")...)
	k.kubectl("set", "env", "deploy/"+release+"-client-edge", "ECL_PASSWORD="+password, "ECL_ACCOUNT_PASSWORD="+password)
	k.awaitRollout("client-edge")
	checkInstallation(t, k)
}

func imageFlags() []string {
	colon := strings.LastIndex(*image, ":")
	return []string{"--set", "image.repository=" + (*image)[:colon], "--set-string", "image.tag=" + (*image)[colon+1:]}
}

// kubernetes is a namespace of the cluster that KUBECONFIG names.
type kubernetes struct {
	t         *testing.T
	namespace string
}

func (k kubernetes) kubectl(args ...string) string {
	k.t.Helper()
	return testkit.Output(k.t, "kubectl", append([]string{"-n", k.namespace}, args...)...)
}

// install makes the namespace, which admits only restricted pods, and installs into it.
func (k kubernetes) install(d deployment, flags ...string) {
	k.t.Helper()
	k.kubectl("create", "namespace", k.namespace)
	k.kubectl("label", "namespace", k.namespace, "pod-security.kubernetes.io/enforce=restricted")
	k.upgrade(d, flags...)
}

func (k kubernetes) upgrade(d deployment, flags ...string) {
	k.t.Helper()
	secrets := filepath.Join(k.t.TempDir(), "secrets.yaml")
	must(0, os.WriteFile(secrets, []byte(d.secrets(k.t, "")), 0o600))
	k.kubectl("apply", "--server-side", "-f", secrets)
	testkit.Output(k.t, "helm", append([]string{"upgrade", "--install", release, chart, "-n", k.namespace, "-f", d.values}, flags...)...)
}

func (k kubernetes) ecl(args ...string) (string, error) {
	return output(exec.Command("kubectl", append([]string{"exec", "-n", k.namespace, "deploy/" + release + "-client-edge", "--", "ecl"}, args...)...))
}

func (k kubernetes) scale(service string, replicas int) {
	k.kubectl("scale", "deploy/"+release+"-"+service, fmt.Sprint("--replicas=", replicas))
	k.awaitRollout(service)
}

func (k kubernetes) restart(service string) {
	k.kubectl("rollout", "restart", "deploy/"+release+"-"+service)
	k.awaitRollout(service)
}

func (k kubernetes) awaitRollout(service string) {
	k.kubectl("rollout", "status", "deploy/"+release+"-"+service, "--timeout=5m")
}

// output returns a command's standard output, and its standard error as part of any failure.
func output(command *exec.Cmd) (string, error) {
	var stderr strings.Builder
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, stderr.String())
	}
	return string(stdout), err
}
