package daemon_test

import (
	"context"
	"strconv"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/test/testkit"
)

func TestNATSClusterOutlivesOneServer(t *testing.T) {
	t.Parallel()
	d := daemontest.New(t, pkitest.New(t))
	peers := []string{testkit.FreeAddress(t), testkit.FreeAddress(t), testkit.FreeAddress(t)}
	urls, stops := make(chan string, len(peers)), map[string]context.CancelFunc{}
	var servers sync.WaitGroup
	t.Cleanup(servers.Wait)
	for i, peer := range peers {
		cfg := daemon.Config{DataDir: config.Path(t.TempDir()), Internal: d.Internal("nats")}
		cfg.NATS = bus.Config{Listen: "127.0.0.1:0", Cluster: &bus.Cluster{Server: strconv.Itoa(i), Listen: peer, Peers: peers}}
		cfg.Host = daemon.Host{Log: daemontest.Logger(t), Ready: func(a daemon.Addresses) { urls <- a.NATS }}
		ctx, stop := context.WithCancel(t.Context())
		stops[cfg.NATS.Cluster.Server] = stop
		servers.Go(func() { must(0, daemon.RunNATS(ctx, cfg)) })
	}
	ctx, cluster := t.Context(), bus.Config{URL: <-urls + "," + <-urls + "," + <-urls, Replicas: 3}
	b := must(bus.Open(ctx, cluster, bus.Options{Identity: "ca", Credentials: d.Credentials("ca")}))
	defer b.Close()
	cache, sent := must(b.OpenReplay(ctx)), time.Now()
	must(0, cache.Claim(ctx, "before", sent))

	stops[must(b.JetStream().Stream(ctx, "KV_ecl_ca_replay")).CachedInfo().Cluster.Leader]()
	for i := 0; time.Since(sent) < 3*time.Second; i++ {
		if err := cache.Claim(ctx, strconv.Itoa(i), time.Now()); err != nil {
			t.Fatalf("while the leader stops: %v", err)
		}
		time.Sleep(5 * time.Millisecond)
	}
	if err := cache.Claim(ctx, "before", sent); !fault.Is(err, fault.Replay) {
		t.Errorf("a message seen by the old leader: %v", err)
	}
}
