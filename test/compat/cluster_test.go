//go:build compat

package compat

import (
	"fmt"
	"strings"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// servers are those of a NATS cluster. The first by name is the one that moves the stores.
func servers() []string { return []string{"nats", "nats-b", "nats-c"} }

// clustered gives a founder's services a NATS of three servers, and starts all but the first.
func clustered(d *operator.Deployment) *operator.Deployment {
	var urls, peers []string
	for i := range servers() {
		urls, peers = append(urls, "tls://"+d.SpareAddress(i)), append(peers, d.SpareAddress(3+i))
	}
	for i, name := range servers() {
		d.Write(name+".yaml", d.Read("nats.yaml"))
		d.Set(name, operator.Keys{
			"data_dir": "data/" + name, "admin": operator.Keys{"listen": d.SpareAddress(6 + i)},
			"nats": operator.Keys{"listen": d.SpareAddress(i), "cluster": operator.Keys{"server": name, "listen": peers[i], "peers": peers}},
		})
	}
	for _, service := range append(founder()[1:], "admin") {
		d.Set(service, operator.Keys{"nats": operator.Keys{"url": strings.Join(urls, ","), "replicas": 3}})
	}
	d.Launch(servers()[1:]...)
	return d
}

func TestANATSClusterIsUpgradedOneServerAtATime(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old := populate(clustered(founded(t, r)))
		today := old.With(t, testkit.Binary(t))
		old.Run(old.As("alice", "login")...)
		stillServes := func() { old.Await(`"total":3`, old.As("", "search", "tectonics", "--json")...) }
		for _, name := range servers()[1:] {
			testkit.Must(t, old.Running[name].Stop())
			today.Start(name)
			stillServes()
			testkit.Holds(t, today.Scrape(name), "ecl_nats_accounts 0")
		}
		old.Import("archive", "old-2,Written while the servers differ\n")
		before := holdingsOf(old)
		testkit.Must(t, old.Running["nats"].Stop())

		// killAt runs the last server until it has said something so many times.
		killAt := func(text string, times int) {
			today.Launch("nats")
			server := today.Running["nats"]
			defer server.Kill()
			server.Await(text, func() error {
				if said := strings.Count(server.Output(), text); said < times {
					return fmt.Errorf("said %d times", said)
				}
				return nil
			})
		}
		const moving = "moving a NATS stream"
		killAt(moving, 5)
		for times := 1; *everyCrash && times < 30; times += 2 {
			killAt(moving, times)
		}
		killAt("removing the originals", 1)
		today.Start("nats")

		// No service was restarted, and the login was only in the memory of NATS.
		stillServes()
		for _, name := range servers() {
			today.Running[name].Await("accounts", func() error {
				if !strings.Contains(today.Scrape(name), "ecl_nats_accounts 1") {
					return fmt.Errorf("%s has none", name)
				}
				return nil
			})
		}
		today.Run(today.As("", "logout")...)
		checkWhole(t, today, before)
		today.Run("add", "provider", "maps", "--dir", today.Dir)
		today.Set("provider-maps", operator.Keys{"nats": operator.Keys{"url": "tls://" + today.SpareAddress(1), "replicas": 3}})
		today.Start("provider-maps")
		today.Import("maps", "map-1,A map of the Moon\n")
		today.Kill()
	})
}
