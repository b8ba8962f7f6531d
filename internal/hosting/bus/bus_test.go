package bus_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

const library = "provider/library"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func deployment(t *testing.T) *daemontest.Deployment {
	t.Parallel()
	return daemontest.New(t, pkitest.New(t))
}

// accountOf returns an owner's account as admin sees it.
func accountOf(t *testing.T, d *daemontest.Deployment, owner string) jetstream.JetStream {
	return must(d.Bus("admin").AccountOf(t.Context(), owner)).JetStream()
}

func embedded(t *testing.T, dir string) *bus.Bus {
	return must(bus.Open(t.Context(), bus.Config{}, bus.Options{Identity: library, DataDir: dir, Log: daemontest.Logger(t)}))
}

func TestEmbeddedKeepsItsFolderAndItsData(t *testing.T) {
	t.Parallel()
	ctx, dir := t.Context(), t.TempDir()
	b := embedded(t, dir)
	must(must(bus.OpenBucket[*eclv1.Record](ctx, b, bus.State)).Put(ctx, "a", &eclv1.Record{Id: "kept"}))
	if _, err := bus.Open(ctx, bus.Config{}, bus.Options{Identity: "ca", DataDir: dir}); err == nil || !strings.Contains(err.Error(), "another service is using") {
		t.Errorf("a second server in the folder: %v", err)
	}
	b.Close()

	b = embedded(t, dir)
	defer b.Close()
	if record, _, err := must(bus.OpenBucket[*eclv1.Record](ctx, b, bus.State)).Get(ctx, "a"); record.GetId() != "kept" {
		t.Errorf("after a restart: %v, %v", record, err)
	}
}

func TestBucketTakesAnyKey(t *testing.T) {
	ctx, b := t.Context(), deployment(t).Bus(library)
	bucket := must(bus.OpenBucket[string](ctx, b, bus.State))
	keys := []string{"", "/", "a", "a/b", "a//b", "a/", "a.b", "a=2Eb", "a/*", "a/>", "ab/c", "urn:ecl:x y\r\n", "é%41\xff"}
	for _, key := range keys {
		must(bucket.Create(ctx, key, "v"))
	}
	list := func(prefix string) (found []string) {
		for entry, err := range bucket.All(ctx, prefix) {
			found = append(found, must(entry, err).Key)
		}
		return found
	}
	if diff := cmp.Diff(keys, list("")); diff != "" {
		t.Error(diff)
	}
	if err := bucket.Delete(ctx, "a/*"); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]string{"a/b", "a//b", "a/", "a/>"}, list("a")); diff != "" {
		t.Error(diff)
	}
	if _, err := bucket.Put(ctx, strings.Repeat("é", 300), "v"); !fault.Is(err, fault.BadRequest) {
		t.Errorf("a long key: %v", err)
	}
}

func TestConditionalWrites(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	replicas := []*bus.Bucket[int]{must(bus.OpenBucket[int](ctx, d.Bus(library), bus.Scratch)), must(bus.OpenBucket[int](ctx, d.Bus(library), bus.Scratch))}
	var racers sync.WaitGroup
	var winners atomic.Int32
	for i := range 20 {
		racers.Go(func() {
			if _, err := replicas[i%2].Create(ctx, "once", i); !errors.Is(err, bus.ErrConflict) {
				winners.Add(1)
			}
			must(replicas[i%2].Modify(ctx, "sum", func(n int, _ bool) (int, error) { return n + 1, nil }))
		})
	}
	racers.Wait()
	bucket := replicas[0]
	sum, revision, err := bucket.Get(ctx, "sum")
	if winners.Load() != 1 || sum != 20 {
		t.Fatalf("%d winners and a sum of %d: %v", winners.Load(), sum, err)
	}
	if err := bucket.DeleteRevision(ctx, "sum", revision-1); !errors.Is(err, bus.ErrConflict) {
		t.Errorf("deleting an old revision: %v", err)
	}
	if err := bucket.DeleteRevision(ctx, "sum", revision); err != nil {
		t.Fatal(err)
	}
	must(bucket.Expiring(time.Second).Create(ctx, "sum", 1))
	testkit.Eventually(t, "the entry to expire", func() error {
		if _, _, err := bucket.Get(ctx, "sum"); !errors.Is(err, bus.ErrNotFound) {
			return errors.Join(err, errors.New("still there"))
		}
		return nil
	})
}

func TestLog(t *testing.T) {
	ctx, b := t.Context(), deployment(t).Bus(library)
	log := must(b.OpenLog(ctx, bus.Records))
	changed := must(log.Changes(ctx))
	first := must(log.AppendAfter(ctx, 0, make([]byte, bus.MaxPayload-1024)))
	<-changed
	if _, err := log.AppendAfter(ctx, 0, nil); !errors.Is(err, bus.ErrConflict) {
		t.Errorf("appending after a stale end: %v", err)
	}
	second := must(log.AppendTo(ctx, "x.1", []byte("two")))
	if sequence, data, err := log.Next(ctx, first); sequence != second || string(data) != "two" {
		t.Errorf("Next: %d %q %v", sequence, data, err)
	}
	if _, _, err := log.Next(ctx, second); !errors.Is(err, bus.ErrNotFound) || must(log.Last(ctx)) != second || string(must(log.Latest(ctx, "x.1"))) != "two" {
		t.Errorf("at the end: %v", err)
	}
}

func TestWatchAndMemorySurviveARestartOfNATS(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	bucket := must(bus.OpenBucket[string](ctx, d.Bus("client-edge"), bus.Logins))
	must(bucket.Put(ctx, "old", "1"))
	var mu sync.Mutex
	view := map[string]string{}
	go func() {
		_ = bucket.Watch(ctx, "", func(update bus.Update[string]) error {
			mu.Lock()
			defer mu.Unlock()
			if update.Complete {
				clear(view)
			}
			for _, entry := range update.Entries {
				if view[entry.Key] = entry.Value; entry.Deleted {
					delete(view, entry.Key)
				}
			}
			return nil
		})
	}()
	sees := func(want map[string]string) {
		t.Helper()
		testkit.Eventually(t, "the watcher", func() error {
			mu.Lock()
			defer mu.Unlock()
			if diff := cmp.Diff(want, view); diff != "" {
				return errors.New(diff)
			}
			return nil
		})
	}
	sees(map[string]string{"old": "1"})
	must(bucket.Put(ctx, "new", "2"))
	must(0, bucket.Delete(ctx, "old"))
	sees(map[string]string{"new": "2"})

	d.StopNATS()
	if _, _, err := bucket.Get(ctx, "new"); !fault.Is(err, fault.Unavailable) {
		t.Errorf("without NATS: %v", err)
	}
	d.StartNATS()
	testkit.Eventually(t, "a write", func() error { _, err := bucket.Put(ctx, "reborn", "3"); return err })
	sees(map[string]string{"reborn": "3"})
}

func TestEachUserHasOnlyItsOwnSubjects(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	reader := must(bus.OpenBucket[*eclv1.Revocation](ctx, d.Bus(library), bus.Revocations))
	if _, _, err := reader.Get(ctx, "k"); !errors.Is(err, bus.ErrNotFound) {
		t.Errorf("before the ca has started: %v", err)
	}
	ca, other := d.Bus("ca"), d.Bus("provider/other")
	must(must(bus.OpenBucket[*eclv1.Revocation](ctx, ca, bus.Revocations)).Put(ctx, "k", &eclv1.Revocation{Serial: []byte("v")}))
	must(bus.OpenBucket[string](ctx, ca, bus.Handles))
	must(other.OpenLog(ctx, bus.Records))
	must(other.OpenLog(ctx, bus.Audit))
	if value, _, err := reader.Get(ctx, "k"); string(value.GetSerial()) != "v" {
		t.Errorf("reading what the table shares: %v", err)
	}

	conn := d.Bus(library).Conn()
	refused := func(subject string) bool {
		must(0, errors.Join(conn.Publish(subject, nil), conn.Flush()))
		return conn.LastError() != nil && strings.Contains(conn.LastError().Error(), `"`+subject+`"`)
	}
	for subject, want := range map[string]bool{
		"$KV.ecl_provider_library_state.k":                false,
		"ecl.log.ecl_shared_audit.provider_library":       false,
		"$KV.ecl_ca_revocations.k":                        true,
		"$JS.API.STREAM.MSG.GET.KV_ecl_ca_handles":        true,
		"$JS.API.STREAM.PURGE.KV_ecl_ca_revocations":      true,
		"$JS.API.DIRECT.GET.ecl_provider_other_records":   true,
		"ecl.log.ecl_provider_other_records.x":            true,
		"ecl.log.ecl_shared_audit.ca":                     true,
		"$JS.API.STREAM.MSG.GET.ecl_shared_audit":         true,
		"$JS.API.STREAM.DELETE.ecl_shared_audit":          true,
		"ecl.changes.ecl_ca_revocations.k":                true,
		"$JS.API.CONSUMER.CREATE.KV_ecl_ca_revocations.c": true,
	} {
		if refused(subject) != want {
			t.Errorf("%s: refused is %t", subject, !want)
		}
	}

	stranger := daemontest.New(t, pkitest.New(t))
	for name, options := range map[string]bus.Options{
		"no certificate": {Identity: "ca"},
		"a foreign CA":   {Identity: "ca", Credentials: stranger.Credentials("ca")},
		"an app":         {Identity: "app/portal", Credentials: d.Credentials("app/portal")},
	} {
		options.FailFast = true
		cfg := d.NATS()
		cfg.CA = d.Internal("ca").CA
		if b, err := bus.Open(ctx, cfg, options); err == nil {
			b.Close()
			t.Errorf("%s was let in", name)
		}
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	must(accountOf(t, d, "ca").CreateStream(ctx, jetstream.StreamConfig{
		Name: "KV_ecl_ca_handles", Metadata: map[string]string{"ecl.format": "2", "ecl.store": "handles", "ecl.owner": "ca"},
	}))
	if _, err := bus.OpenBucket[string](ctx, d.Bus("ca"), bus.Handles); err == nil || !strings.Contains(err.Error(), "has format 2, which is newer than this ecl") {
		t.Error(err)
	}
}

func TestOpenWaitsForNATS(t *testing.T) {
	d := deployment(t)
	cfg, options := d.NATS(), bus.Options{Identity: "laa", Credentials: d.Credentials("laa")}
	d.StopNATS()
	short, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := bus.Open(short, cfg, options); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("while NATS is away: %v", err)
	}
	opened := make(chan *bus.Bus)
	go func() { opened <- must(bus.Open(t.Context(), cfg, options)) }()
	d.StartNATS()
	(<-opened).Close()
}
