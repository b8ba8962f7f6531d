//go:build cluster

package cluster

import (
	"encoding/json"
	"flag"
	"fmt"
	"testing"

	"ecl.example/ecl/test/testkit"
)

const profilesValues = "testdata/profiles.yaml"

var (
	image     = flag.String("image", "ecl:dev", "the image that \"make image\" built")
	providers = []string{"open", "members", "federated"}
	services  = append([]string{"ca", "laa", "registry", "client-edge"}, providers...)
)

// platform is somewhere that profilesValues is installed. Services go by their names in the chart.
type platform interface {
	// ecl runs the command in a client-edge's pod, with the passwords in its environment.
	ecl(args ...string) (string, error)
	scale(service string, replicas int)
	restart(service string)
}

// checkInstallation is what a new operator does, in Docker and in kind alike.
func checkInstallation(t *testing.T, p platform) {
	asAlice := func(args ...string) (string, error) {
		return p.ecl(append(args, "--config", "/etc/ecl/config/client.yaml", "--user", "alice")...)
	}
	for _, name := range providers {
		choice := []string{"providers", "select", name}
		if name == "members" {
			choice = append(choice, "--account", "reader")
		}
		testkit.Eventually(t, name+" to be in the registry", func() error { _, err := asAlice(choice...); return err })
		if output, err := asAlice("submit", "/etc/ecl/config/record.xml", "--provider", name); err != nil {
			t.Fatalf("submitting to %s: %v\n%s", name, err, output)
		}
	}
	search := func() {
		t.Helper()
		output, err := asAlice("search", "--json", "tectonics")
		var page struct {
			Providers []struct {
				Name, Status string
				Total        int
			}
		}
		if err != nil || json.Unmarshal([]byte(output), &page) != nil || len(page.Providers) != len(providers) {
			t.Fatalf("searching: %v\n%s", err, output)
		}
		for _, answer := range page.Providers {
			if got := fmt.Sprint(answer.Status, " ", answer.Total); got != "ok 1" {
				t.Fatalf("%s answered %s\n%s", answer.Name, got, output)
			}
		}
	}
	search()
	p.scale("federated", 3)
	search()
	p.scale("federated", 2)
	p.restart("members")
	search()
}
