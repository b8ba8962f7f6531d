package bus_test

import (
	"errors"
	"log/slog"
	"strconv"
	"sync"
	"testing"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/test/testkit"
)

// In a cluster, NATS refuses a conditional write while a rival's is being replicated, and so before it can be read.
func TestTheLoserOfARaceCanReadTheWinnersValue(t *testing.T) {
	ctx, d, url := t.Context(), deployment(t), ""
	peers := []string{testkit.FreeAddress(t), testkit.FreeAddress(t), testkit.FreeAddress(t)}
	dirs := []string{t.TempDir(), t.TempDir(), t.TempDir()} // before the servers, so that they are removed after
	var stopping sync.WaitGroup
	t.Cleanup(stopping.Wait)
	for i, peer := range peers {
		cfg := bus.Config{Listen: "127.0.0.1:0", Cluster: &bus.Cluster{Server: "n" + strconv.Itoa(i), Listen: peer, Peers: peers}}
		server := must(bus.StartServer(cfg, bus.Options{Identity: mtls.NATS, Credentials: d.Credentials(mtls.NATS), DataDir: dirs[i], Log: slog.New(slog.DiscardHandler)}))
		t.Cleanup(func() { stopping.Go(server.Stop) })
		url = server.URL()
	}
	b := must(bus.Open(ctx, bus.Config{URL: url, Replicas: 3}, bus.Options{Identity: library, Credentials: d.Credentials(library)}))
	defer b.Close()
	state := must(bus.OpenBucket[int](ctx, b, bus.State))
	for round := range 20 {
		var racers sync.WaitGroup
		for racer := range 4 {
			racers.Go(func() {
				_, err := state.Create(ctx, strconv.Itoa(round), racer)
				if errors.Is(err, bus.ErrConflict) {
					_, _, err = state.Get(ctx, strconv.Itoa(round))
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		racers.Wait()
	}
}
