package bus_test

import (
	"strconv"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/test/testkit"
)

func claim(t *testing.T, cache *bus.Replay, id string, created time.Time, want fault.Code) {
	t.Helper()
	if err := cache.Claim(t.Context(), id, created); want == "" && err != nil || want != "" && !fault.Is(err, want) {
		t.Errorf("%s: got %v, want %q", id, err, want)
	}
}

func TestReplayIsRefusedAtEveryReplica(t *testing.T) {
	d, sent := deployment(t), time.Now().Add(-time.Minute)
	first, second := must(d.Bus(library).OpenReplay(t.Context())), must(d.Bus(library).OpenReplay(t.Context()))
	claim(t, first, "made before the first start", sent, "")
	claim(t, first, "made before the first start", sent, fault.Replay)
	claim(t, second, "made before the first start", sent, fault.Replay)
	claim(t, second, "another", sent, "")
	claim(t, second, "older than the memory", sent.Add(-6*time.Minute), fault.MessageExpired)
	claim(t, second, "outlasts the memory", sent.Add(4*time.Minute), fault.MessageExpired)
}

func TestReplayAfterNATSLostItsMemory(t *testing.T) {
	d, sent := deployment(t), time.Now()
	cache := must(d.Bus(library).OpenReplay(t.Context()))
	claim(t, cache, "old", sent, "")
	d.StopNATS()
	d.StartNATS()
	// Another replica refills the cache past the point that the first had reached.
	other := must(d.Bus(library).OpenReplay(t.Context()))
	for i := range 10 {
		claim(t, other, strconv.Itoa(i), time.Now(), "")
	}
	claim(t, cache, "old", sent, fault.Unavailable)
	testkit.Eventually(t, "a new message to pass", func() error { return cache.Claim(t.Context(), time.Now().String(), time.Now()) })
}

func TestReplayAfterALossThatTheConnectionSurvived(t *testing.T) {
	d, sent := deployment(t), time.Now()
	cache := must(d.Bus(library).OpenReplay(t.Context()))
	claim(t, cache, "old", sent, "")
	must(0, accountOf(t, d, library).DeleteStream(t.Context(), "KV_ecl_provider_library_replay"))
	claim(t, cache, "old", sent, fault.Unavailable)
	claim(t, cache, "new", time.Now(), "")
}

func TestReplayAfterTheCacheWentBackInTime(t *testing.T) {
	ctx, d, sent := t.Context(), deployment(t), time.Now()
	const name, birth = "KV_ecl_provider_library_replay", "$KV.ecl_provider_library_replay.birth"
	replica, js := d.Bus(library), accountOf(t, d, library)
	cache, stream := must(replica.OpenReplay(ctx)), must(js.Stream(ctx, name))
	born := must(stream.GetLastMsgForSubject(ctx, birth))
	claim(t, cache, "old", sent, "")
	testkit.Eventually(t, "the mark", func() error {
		_, err := must(js.Stream(ctx, "KV_ecl_provider_library_horizon")).GetLastMsgForSubject(ctx, "$KV.ecl_provider_library_horizon.mark")
		return err
	})
	claim(t, must(replica.OpenReplay(ctx)), "made as early, while nothing is lost", sent, "")
	replica.Close()

	// What a server holds that was cut off just after the birth.
	must(0, js.DeleteStream(ctx, name))
	must(js.CreateStream(ctx, stream.CachedInfo().Config))
	must(js.Publish(ctx, birth, born.Data))
	cache = must(d.Bus(library).OpenReplay(ctx))
	claim(t, cache, "old", sent, fault.Unavailable)
	claim(t, cache, "new", time.Now(), "")
}

func TestReplayFromAClockThatIsAhead(t *testing.T) {
	t.Parallel()
	dir, sent := t.TempDir(), time.Now().Add(time.Minute)
	b := embedded(t, dir)
	claim(t, must(b.OpenReplay(t.Context())), "early", sent, "")
	b.Close()

	b = embedded(t, dir)
	defer b.Close()
	cache := must(b.OpenReplay(t.Context()))
	claim(t, cache, "early", sent, fault.Unavailable)
	claim(t, cache, "later", sent.Add(2*time.Second), "")
}

func BenchmarkClaim(b *testing.B) {
	nats := must(bus.Open(b.Context(), bus.Config{}, bus.Options{Identity: library, DataDir: b.TempDir()}))
	defer nats.Close()
	cache := must(nats.OpenReplay(b.Context()))
	for i := 0; b.Loop(); i++ {
		must(0, cache.Claim(b.Context(), strconv.Itoa(i), time.Now()))
	}
}
