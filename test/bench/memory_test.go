//go:build bench

package bench

import (
	"flag"
	"fmt"
	"net/http"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
)

var logins = flag.Int("logins", 10_000, "logins that the client-edge holds; each costs an RSA key")

// TestLogins has each user log in, search the demo's open and federated providers and look in the
// registry. So every login ends up holding a key, an assertion and a security context.
func TestLogins(t *testing.T) {
	d := newDeployment(t)
	processes := d.serveInstitution()
	providers := []string{"open", "federated"}
	for _, name := range providers {
		d.serve("provider", "provider/"+name)
	}
	edge, client := d.serveEdge(func(cfg *clientedge.Config) {
		cfg.Connector.Wait = time.Minute
		cfg.Throttle.Off = true // one user stands for all, and must not be held to one user's share
	})
	processes["client-edge"] = edge
	registry := &uddi.Client{SOAP: &soap.Client{HTTP: http.DefaultClient}, URL: d.demo.Registry}

	users, ctx := errgroup.WithContext(t.Context())
	users.SetLimit(8)
	for range *logins {
		users.Go(func() error {
			session, err := client.Login(ctx, d.alice())
			if err != nil {
				return err
			}
			response, err := session.Search(ctx, &eclv1.SearchRequest{Providers: providers})
			if err != nil || response.GetPartial() || len(response.GetProviders()) != len(providers) {
				return fmt.Errorf("search: %v, %w", response.GetProviders(), err)
			}
			_, err = registry.Find(ctx, "")
			return err
		})
	}
	must(t, users.Wait())

	for _, name := range []string{"ca", "laa", "registry"} {
		peak := peakMegabytes(t, processes[name].PID())
		binary := megabytes(statusMegabytes(t, processes[name].PID(), "RssFile"))
		report(t, row{"Peak memory of the " + name + " under load", megabytes(peak) + " (" + binary + " of the binary)", "", "under 60 MB", peak < 60})
	}
	own, nats := peakMegabytes(t, edge.PID()), peakMegabytes(t, processes["nats"].PID())
	r := row{Measure: fmt.Sprintf("Peak memory of the client-edge, %d logins", *logins), ECL: megabytes(own) + ", and NATS " + megabytes(nats)}
	if *logins >= 10_000 {
		r.Target, r.Met = "under 500 MB", own < 500
	}
	report(t, r)
	for _, name := range []string{"client-edge", "ca", "laa", "nats"} {
		each := cpu(t, processes[name].PID()) / time.Duration(*logins)
		report(t, row{Measure: "A login and its first search, CPU of " + name, ECL: milliseconds(each)})
	}
}
