package bus_test

import (
	"fmt"
	"strconv"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/bus/bustest"
	"ecl.example/ecl/test/testkit"
)

func TestNoNumberOfReplicasLetsOneHolderFillABucket(t *testing.T) {
	const capacity = 100_000
	ctx, b := t.Context(), deployment(t).Bus(library)
	must(bus.OpenBucket[[]byte](ctx, b, bus.Contexts))
	bustest.Cap(t, b, bus.Contexts, capacity)
	watching := must(bus.OpenBucket[[]byte](ctx, b, bus.Contexts))
	var replica *bus.Shared[[]byte]
	for r := range 4 {
		replica = must(bus.OpenBucket[[]byte](ctx, b, bus.Contexts)).Shared(time.Hour)
		var err error
		for i := 0; err == nil; i++ {
			err = replica.PutFor(ctx, fmt.Sprint(r, "/", i), make([]byte, 500), share.One("bob"))
		}
		if held, most := bustest.State(t, b, bus.Contexts).Bytes, uint64(capacity-capacity>>(r+1)); !fault.Is(err, fault.Throttled) || held > most || held < most*3/4 {
			t.Fatalf("at %d replicas bob has %d bytes and is told %v; want nearly %d", r+1, held, err, most)
		}
	}
	testkit.Must(t, replica.PutFor(ctx, "hers", make([]byte, 500), share.One("alice")))
	testkit.Eventually(t, "an idle replica to learn of the others' writes", func() error {
		if got, want := watching.Room(), capacity-int64(bustest.State(t, b, bus.Contexts).Bytes); got != want {
			return fmt.Errorf("%d bytes are free, want %d", got, want)
		}
		return nil
	})
}

func TestASenderPastItsShareIsRefusedAndNothingIsForgotten(t *testing.T) {
	const capacity = 20_000
	ctx, b, sent := t.Context(), deployment(t).Bus(library), time.Now()
	must(b.OpenReplay(ctx))
	bustest.Cap(t, b, bustest.Replay, capacity)
	cache, alice := must(b.OpenReplay(ctx)), share.One("alice")
	testkit.Must(t, cache.Claim(ctx, "captured", sent, alice))
	var err error
	for i := 0; err == nil; i++ {
		err = cache.Claim(ctx, strconv.Itoa(i), sent, share.One("bob"))
	}
	if held := bustest.State(t, b, bustest.Replay).Bytes; !fault.Is(err, fault.Throttled) || held > capacity*11/20 {
		t.Errorf("the cache holds %d bytes when bob is told %v", held, err)
	}
	// Whoever repeats her message must not spend her share.
	for range 200 {
		if err := cache.Claim(ctx, "captured", sent, alice); !fault.Is(err, fault.Replay) {
			t.Fatalf("a replay: %v", err)
		}
	}
	testkit.Must(t, cache.Claim(ctx, "new", sent, alice))
}

func TestMessagesFromTheFutureShareOneWriteToDisk(t *testing.T) {
	ctx, b, sent := t.Context(), deployment(t).Bus(library), time.Now().Add(time.Minute)
	cache := must(b.OpenReplay(ctx))
	before, began := bustest.State(t, b, "horizon").LastSeq, time.Now()
	var senders sync.WaitGroup
	for i := range 50 {
		senders.Go(func() { claim(t, cache, strconv.Itoa(i), sent, "") })
	}
	senders.Wait()
	writes := bustest.State(t, b, "horizon").LastSeq - before
	if marks := uint64(time.Since(began)/(time.Second/2)) + 1; writes > 1+marks {
		t.Errorf("%d writes, of which at most %d are marks", writes, marks)
	}
}
