//go:build cluster

package cluster

import (
	"crypto/rand"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

// TestAPIServer needs a control plane but no node: a pod that exists has passed Pod Security.
func TestAPIServer(t *testing.T) {
	// These two need other projects' custom resources.
	builtIn := []string{"--set", "certManager.enabled=false,monitoring.prometheus=false"}
	for _, values := range examples() {
		t.Run(filepath.Base(values), func(t *testing.T) {
			d, k := prepare(t, values), kubernetes{t, "ecl-test-" + strings.ToLower(rand.Text()[:8])}
			t.Cleanup(func() { k.kubectl("delete", "namespace", k.namespace, "--wait=false") })
			k.install(d, builtIn...)
			workloads := d.render(t).workloads()
			k.awaitPods(workloads, "ecl:dev")
			if _, err := output(exec.Command("kubectl", "run", "plain", "-n", k.namespace, "--image=ecl:dev", "--dry-run=server")); !strings.Contains(fmt.Sprint(err), "violates PodSecurity") {
				t.Errorf("Pod Security is not enforced: %v", err)
			}

			k.upgrade(d, append(builtIn, "--set", "image.tag=next,defaults.config.log.level=debug")...)
			k.awaitPods(workloads.all("Deployment"), "ecl:next") // a StatefulSet would wait for its pods to run
			testkit.Output(t, "helm", "uninstall", release, "-n", k.namespace)
		})
	}
}

func (k kubernetes) awaitPods(workloads manifest, image string) {
	k.t.Helper()
	testkit.Eventually(k.t, "the controllers to make pods", func() error {
		pods := k.kubectl("get", "pods", "-o", `jsonpath={range .items[*]}{.spec.serviceAccountName} {.spec.containers[0].image}{"\n"}{end}`)
		for _, workload := range workloads {
			if !strings.Contains(pods, workload.Metadata.Name+" "+image+"\n") {
				return fmt.Errorf("%s has no pod with %s:\n%s", workload.Metadata.Name, image, k.kubectl("get", "events"))
			}
		}
		return nil
	})
}
