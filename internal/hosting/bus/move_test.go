package bus_test

import (
	"errors"
	"net"
	"net/url"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/test/testkit"
)

// A copy must keep the numbering of a store whose last entries, or all of them, are gone.
func TestAClusterMovesStoresWithGaps(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	peers := []string{testkit.FreeAddress(t), testkit.FreeAddress(t), testkit.FreeAddress(t)}
	dirs := []string{t.TempDir(), t.TempDir(), t.TempDir()}
	connect := func(address, identity string) *bus.Bus {
		b := must(bus.Open(ctx, bus.Config{URL: address, Replicas: 3}, bus.Options{Identity: identity, Credentials: d.Credentials(identity)}))
		t.Cleanup(b.Close)
		return b
	}
	var routes []*url.URL
	for _, peer := range peers {
		routes = append(routes, &url.URL{Scheme: "nats", Host: peer})
	}
	var stock []*server.Server
	for i, peer := range peers {
		creds, at := d.Credentials(mtls.NATS), must(net.ResolveTCPAddr("tcp", peer))
		s := must(server.NewServer(&server.Options{
			ServerName: "n" + strconv.Itoa(i), Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, MaxPayload: bus.MaxPayload,
			JetStream: true, StoreDir: filepath.Join(dirs[i], "nats"), TLSConfig: creds.Server(), TLSTimeout: testkit.Patience.Seconds(), Routes: routes,
			Cluster: server.ClusterOpts{Name: "ecl", Host: "127.0.0.1", Port: at.Port, TLSConfig: creds.Among(mtls.NATS), TLSTimeout: testkit.Patience.Seconds()},
		}))
		s.Start()
		t.Cleanup(s.Shutdown)
		s.ReadyForConnections(testkit.Patience)
		stock = append(stock, s)
	}
	old := connect(stock[0].ClientURL(), library)
	must(must(old.OpenLog(ctx, bus.Audit)).Append(ctx, []byte("{}\n")))
	state := must(bus.OpenBucket[string](ctx, old, bus.State))
	must(state.Put(ctx, "kept", "value"))
	must(state.Expiring(time.Second).Put(ctx, "last", "gone"))
	packages := must(old.OpenLog(ctx, bus.Packages))
	must(packages.AppendTo(ctx, "p.0", []byte("gone")))
	must(0, must(old.JetStream().Stream(ctx, "ecl_provider_library_packages")).Purge(ctx))
	must(old.OpenLog(ctx, bus.Records))
	must(must(bus.OpenBucket[string](ctx, old, bus.Scratch)).Expiring(time.Second).Put(ctx, "only", "gone"))
	leases := must(bus.OpenBucket[string](ctx, old, bus.Leases))
	must(leases.Put(ctx, "lease", "may expire while it is copied"))
	testkit.Until(t, "the expiry", func() bool { _, _, err := state.Get(ctx, "last"); return errors.Is(err, bus.ErrNotFound) })
	old.Close()

	var stopping sync.WaitGroup
	t.Cleanup(stopping.Wait)
	var servers []*bus.Server
	for i, peer := range peers {
		stock[i].Shutdown()
		stock[i].WaitForShutdown()
		cfg := bus.Config{Listen: "127.0.0.1:0", Cluster: &bus.Cluster{Server: "n" + strconv.Itoa(i), Listen: peer, Peers: peers}}
		s := must(bus.StartServer(cfg, bus.Options{Identity: mtls.NATS, Credentials: d.Credentials(mtls.NATS), DataDir: dirs[i], Log: daemontest.Logger(t)}))
		t.Cleanup(func() { stopping.Go(s.Stop) })
		testkit.Eventually(t, "the upgraded server", s.Healthy)
		servers = append(servers, s)
	}
	for _, s := range servers {
		testkit.Until(t, "the accounts", s.HasAccounts)
	}
	js := connect(servers[1].URL(), library).JetStream()
	for name, want := range map[string][2]uint64{
		"KV_ecl_provider_library_state": {1, 2}, "ecl_provider_library_packages": {0, 1}, "ecl_provider_library_records": {0, 0}, "KV_ecl_provider_library_scratch": {0, 1},
	} {
		got := must(js.Stream(ctx, name)).CachedInfo().State
		testkit.Equal(t, "the entries and the last number of "+name, [2]uint64{got.Msgs, got.LastSeq}, want)
	}
}
