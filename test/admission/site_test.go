// Package admission shows that while one address does its worst, another is served in full. The
// services have their default limits.
package admission

import (
	"bytes"
	"context"
	"crypto/rand"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ecl.example/ecl/apps/portal"
	srugateway "ecl.example/ecl/apps/sru-gateway"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/repository/repositorytest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

var must = testkit.Must

const record = "course"

// site is an institution with a client-edge, a portal and a gateway, and the open provider "museum",
// which sees all of them as one address that it has not exempted. The museum has one record, about
// tides, whose package is more than sockets hold.
type site struct {
	*institution.Institution
	stranger                        *daemontest.Stranger
	provider, edge, portal, gateway *daemontest.Running
	content                         []byte
}

func write(t *testing.T, text string) config.Path {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return config.Path(path)
}

// newSite gives adjust the configuration of each of the four. More providers are searched only if named.
func newSite(t *testing.T, adjust func(*daemon.Config), more ...connectorcore.ProviderConfig) *site {
	s := &site{Institution: institution.New(t), stranger: daemontest.NewStranger(t)}
	s.stranger.Visits(&s.CAConfig.Config)
	s.stranger.Visits(&s.LAAConfig.Config)
	s.Start()
	start := func(cfg *daemon.Config, run func(context.Context) error) *daemontest.Running {
		s.stranger.Visits(cfg)
		adjust(cfg)
		return daemontest.Start(t, cfg, run)
	}
	museum := provider.Config{
		Config: s.Config("provider/museum"), Name: "museum", Member: "south.example", Profile: "anonymous",
		Policy: write(t, "rules: [{operations: [search, request]}, {operations: [submit], own_records: false}]"),
	}
	s.provider = start(&museum.Config, func(ctx context.Context) error { return provider.Run(ctx, museum) })

	edge := clientedge.Config{
		Config: s.Config(mtls.ClientEdge), CA: s.CA.GRPC, LAA: s.LAA.GRPC, Trust: trusttest.Config(t, s.Federation), SpareKeys: 1,
		Outbound: outbound.Config{AllowHTTP: true, AllowLoopback: true},
		Connector: connectorcore.Config{
			Wait: time.Minute, Preselected: []string{"museum@south.example"},
			Providers: append(more, connectorcore.ProviderConfig{Name: "museum@south.example", URL: s.provider.URL}),
		},
	}
	edge.Throttle.TrustedProxies = []throttle.Network{{Prefix: netip.MustParsePrefix("127.0.0.1/32")}}
	s.edge = start(&edge.Config, func(ctx context.Context) error { return clientedge.Run(ctx, edge) })

	app := daemon.Config{SOAP: daemon.SOAP{Listen: "127.0.0.1:0"}, Admin: daemon.Listener{Listen: "127.0.0.1:0"}}
	app.Host.Log = daemontest.Logger(t)
	pages := portal.Config{Config: app, Edge: s.edge.URL, Secret: write(t, rand.Text()+rand.Text())}
	s.portal = start(&pages.Config, func(ctx context.Context) error { return portal.Run(ctx, pages) })
	gateway := srugateway.Config{Config: app, Edge: s.edge.URL}
	s.gateway = start(&gateway.Config, func(ctx context.Context) error { return srugateway.Run(ctx, gateway) })
	t.Cleanup(s.stranger.HangUp) // before the services wait for their requests

	film := make([]byte, 4<<20)
	_, _ = rand.Read(film)
	s.content, _ = repositorytest.Package(t, "Tides in the bay", "film.mp4", film)
	client, err := connector.Dial(s.edge.URL, s.HTTP())
	must(t, err)
	_, err = client.Anonymous().Submit(t.Context(), &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Provider: "museum", Id: record,
	}, bytes.NewReader(s.content))
	must(t, err)
	return s
}
