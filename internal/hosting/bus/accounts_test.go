package bus_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// A service may give its own streams any settings, and those can name other streams and subjects.
func TestAProviderCannotFillAStreamFromAnothers(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	handles := must(bus.OpenBucket[string](ctx, d.Bus("ca"), bus.Handles))
	must(handles.Put(ctx, "handle", "alice"))
	provider := d.Bus(library)
	js, own := provider.JetStream(), must(bus.OpenBucket[string](ctx, provider, bus.State))

	theirs := "KV_ecl_ca_handles"
	thieves := []jetstream.StreamConfig{
		{Name: "ecl_provider_library_records", Sources: []*jetstream.StreamSource{{Name: theirs}, {Name: "KV_ecl_provider_library_state"}}},
		{Name: "ecl_provider_library_packages", Mirror: &jetstream.StreamSource{Name: theirs}},
		{Name: "KV_ecl_provider_library_scratch", Sources: []*jetstream.StreamSource{{Name: theirs, External: &jetstream.ExternalStream{APIPrefix: "ecl.imported"}}}},
		{Name: "KV_ecl_provider_library_leases", Subjects: []string{"_INBOX.ca.>", "ecl.log.ecl_shared_audit.ca", "ecl.changes.ecl_ca_state.>"}, NoAck: true},
	}
	for _, thief := range thieves {
		must(js.CreateStream(ctx, thief))
	}
	must(handles.Put(ctx, "later", "bob"))
	must(own.Put(ctx, "own", "mine"))
	held := func(name string) uint64 { return must(js.Stream(ctx, name)).CachedInfo().State.Msgs }
	testkit.Until(t, "a stream to fill from the provider's own", func() bool { return held(thieves[0].Name) > 0 })
	for i, thief := range thieves {
		if got, want := held(thief.Name), map[int]uint64{0: 1}[i]; got != want {
			t.Errorf("%s holds %d entries, want %d", thief.Name, got, want)
		}
	}
}

func TestOnlyAdminChoosesItsAccount(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	must(must(bus.OpenBucket[string](ctx, d.Bus("ca"), bus.Handles)).Put(ctx, "handle", "alice"))
	for identity, sees := range map[string]bool{"admin": true, library: false} {
		info := must(must(d.Bus(identity).Within(ctx, "ca")).JetStream().AccountInfo(ctx))
		if (info.Streams > 0) != sees {
			t.Errorf("%s asked for the ca's account, and sees %d streams", identity, info.Streams)
		}
	}
	if _, err := d.Bus("admin").JetStream().CreateStream(brief(t), jetstream.StreamConfig{Name: "KV_ecl_ca_handles"}); err == nil {
		t.Error("a store was put into the common account")
	}
}

// brief is for a request that NATS refuses by not answering.
func brief(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func TestARevokedCertificateIsPutOutAndKeptOut(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	revocations := must(bus.OpenBucket[*eclv1.Revocation](ctx, d.Bus("ca"), bus.Revocations))
	for _, identity := range []string{library, "admin"} {
		stolen := bus.Options{Identity: identity, Credentials: d.Credentials(identity), FailFast: true}
		thief, honest := must(bus.Open(ctx, d.NATS(), stolen)), d.Bus(identity)
		defer thief.Close()
		cert := stolen.Credentials.Current().Certificate
		must(revocations.Put(ctx, cert.SerialNumber.Text(16), &eclv1.Revocation{
			IssuerKeyId: cert.AuthorityKeyId, Serial: cert.SerialNumber.Bytes(), Expires: timestamppb.New(cert.NotAfter),
		}))
		testkit.Until(t, "the connection to end", func() bool { return !thief.Conn().IsConnected() })
		if err := honest.Conn().Flush(); err != nil || honest.Conn().Stats().Reconnects > 0 {
			t.Errorf("another certificate of %s was put out too: %v", identity, err)
		}
		for _, when := range []string{"at once", "after a restart"} {
			if b, err := bus.Open(ctx, d.NATS(), stolen); err == nil {
				b.Close()
				t.Errorf("%s, a revoked %s was let in", when, identity)
			}
			d.StopNATS()
			d.StartNATS()
			d.Bus(identity)
		}
	}
}

// small starts a NATS with little memory, and returns a way to connect to it.
func small(t *testing.T) func(identity string) *bus.Bus {
	d := deployment(t)
	options := bus.Options{Identity: mtls.NATS, Credentials: d.Credentials(mtls.NATS), DataDir: t.TempDir(), Log: daemontest.Logger(t)}
	nats := must(bus.StartServer(bus.Config{Listen: "127.0.0.1:0", Memory: 4 * limits.MiB}, options))
	t.Cleanup(nats.Stop)
	return func(identity string) *bus.Bus {
		b := must(bus.Open(t.Context(), bus.Config{URL: nats.URL()}, bus.Options{Identity: identity, Credentials: d.Credentials(identity)}))
		t.Cleanup(b.Close)
		testkit.Until(t, "the quota", func() bool { return b.Usage().Memory.Quota > 0 })
		return b
	}
}

// fill writes until it is refused, or has written more than all the memory.
func fill(put func(key string, value []byte) error) (written int, err error) {
	for value := make([]byte, 4096); err == nil && written < 5<<20; written += len(value) {
		err = put(strconv.Itoa(written), value)
	}
	return written, err
}

func putInto(t *testing.T, b *bus.Bus, store bus.Store) func(string, []byte) error {
	bucket := must(bus.OpenBucket[[]byte](t.Context(), b, store))
	return func(key string, value []byte) error { _, err := bucket.Put(t.Context(), key, value); return err }
}

func TestAServiceCannotTakeAnothersGuarantee(t *testing.T) {
	ctx, connect := t.Context(), small(t)
	edge, provider := connect("client-edge"), connect(library)
	must(bus.OpenBucket[[]byte](ctx, provider, bus.Contexts))
	written, err := fill(func(key string, value []byte) error { // past the checks of its own side
		_, err := provider.JetStream().Publish(ctx, "$KV.ecl_provider_library_contexts."+key, value)
		return err
	})
	if err == nil || written < 4<<20/5 {
		t.Errorf("the provider wrote %d bytes, and then: %v", written, err)
	}
	if _, err := fill(putInto(t, provider, bus.Scratch)); !fault.Is(err, fault.Unavailable) || !strings.Contains(err.Error(), "raise nats.memory") {
		t.Errorf("over its quota: %v", err)
	}
	if written, _ := fill(putInto(t, edge, bus.Logins)); written < 4<<20/10 {
		t.Errorf("the client-edge had room for only %d bytes", written)
	}
}

func TestAFullStoreLeavesRoomForTheOthers(t *testing.T) {
	ctx, provider := t.Context(), small(t)(library)
	written, err := fill(putInto(t, provider, bus.Contexts))
	if !strings.Contains(fault.From(err).Message, "store of contexts is full") || written < 1<<19 || provider.RefusedWrites() != 1 {
		t.Fatalf("after %d bytes, and with %d refusals: %v", written, provider.RefusedWrites(), err)
	}
	must(0, must(provider.OpenReplay(ctx)).Claim(ctx, "message", time.Now()))

	contexts := must(bus.OpenBucket[[]byte](ctx, provider, bus.Contexts))
	for entry, err := range contexts.All(ctx, "") {
		must(0, contexts.Delete(ctx, must(entry, err).Key))
	}
	testkit.Until(t, "room", func() bool { _, err := contexts.Put(ctx, "again", make([]byte, 4096)); return err == nil })
}

func TestAForgetfulStoreDropsItsOldest(t *testing.T) {
	ctx, ca := t.Context(), small(t)("ca")
	written, err := fill(putInto(t, ca, bus.Throttle))
	must(0, err)
	counts := must(bus.OpenBucket[[]byte](ctx, ca, bus.Throttle))
	if _, _, err := counts.Get(ctx, "0"); !errors.Is(err, bus.ErrNotFound) {
		t.Errorf("the oldest: %v", err)
	}
	if _, _, err := counts.Get(ctx, strconv.Itoa(written-4096)); err != nil {
		t.Errorf("the newest: %v", err)
	}
}

func TestQuotasLeaveEachItsGuarantee(t *testing.T) {
	const total = 1000 << 20
	used := map[string]int64{"ca": 0, "client-edge": 0, "provider/a": 0, "provider/b": 0}
	for range 40 {
		used["provider/a"] = bus.Divide(total, used)["provider/a"]
	}
	// The guarantees of the other three are 120, 120 and 100 MiB, and 10 more are kept for the ca.
	if got := (used["provider/a"] + 1<<19) >> 20; got != 650 {
		t.Errorf("a provider that always fills its quota comes to %d MiB", got)
	}
	used["provider/a"] = 2 * total // as an upgrade may find it
	for owner, want := range map[string]int64{"ca": 120 << 20, "client-edge": 120 << 20, "provider/a": 2 * total, "provider/b": 100 << 20} {
		testkit.Equal(t, owner, bus.Divide(total, used)[owner], want)
	}
}

func TestAProviderLeavesTheCARoomToRevokeIt(t *testing.T) {
	const total = 1000 << 20
	used := map[string]int64{"ca": 200 << 20, library: 0} // more than the ca's guarantee
	for _, greedy := range []struct {
		owner string
		left  int64
	}{{library, 10}, {"ca", 0}} {
		for range 40 {
			used[greedy.owner] = bus.Divide(total, used)[greedy.owner]
		}
		testkit.Equal(t, "the ca's free MiB after "+greedy.owner, (bus.Divide(total, used)["ca"]-used["ca"])>>20, greedy.left)
	}
	if sum := used["ca"] + used[library]; sum > total {
		t.Errorf("together they hold %d bytes too many", sum-total)
	}
}

// inOneAccount runs work on a stock NATS in the folder, where all stores lie as the first release left them.
func inOneAccount(t *testing.T, d *daemontest.Deployment, dataDir string, work func(connect func(identity string) *bus.Bus)) {
	stock := must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: filepath.Join(dataDir, "nats"), MaxPayload: bus.MaxPayload,
		TLSConfig: d.Credentials(mtls.NATS).Server(), TLSTimeout: testkit.Patience.Seconds(),
	}))
	stock.Start()
	defer stock.WaitForShutdown()
	defer stock.Shutdown()
	stock.ReadyForConnections(testkit.Patience)
	var all []*bus.Bus
	work(func(identity string) *bus.Bus {
		all = append(all, must(bus.Open(t.Context(), bus.Config{URL: stock.ClientURL()}, bus.Options{Identity: identity, Credentials: d.Credentials(identity)})))
		return all[len(all)-1]
	})
	for _, b := range all {
		b.Close()
	}
}

func TestALoneServerMovesItsStoresIntoAccounts(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	var revision uint64
	inOneAccount(t, d, d.DataDir, func(connect func(string) *bus.Bus) {
		handles := must(bus.OpenBucket[string](ctx, connect("ca"), bus.Handles))
		must(handles.Put(ctx, "handle", "nobody"))
		revision = must(handles.Put(ctx, "handle", "alice"))
		must(must(connect("ca").OpenLog(ctx, bus.Audit)).Append(ctx, []byte("{}\n")))
		must(must(connect("provider/idle").OpenLog(ctx, bus.Records)).Append(ctx, []byte("record")))
		must(must(bus.OpenBucket[string](ctx, connect("admin"), bus.Federation)).Put(ctx, "metadata", "members"))
	})
	old := filepath.Join(t.TempDir(), "old")
	must(0, os.CopyFS(old, os.DirFS(d.DataDir)))

	must(accountOf(t, d, "provider/idle").Stream(ctx, "ecl_shared_audit")) // a service that runs on would not make it
	if user, now, err := must(bus.OpenBucket[string](ctx, d.Bus("ca"), bus.Handles)).Get(ctx, "handle"); user != "alice" || now != revision {
		t.Errorf("the handle is %q at revision %d: %v", user, now, err)
	}
	if members, _, err := must(bus.OpenBucket[string](ctx, d.Bus(library), bus.Federation)).Get(ctx, "metadata"); members != "members" {
		t.Errorf("the federation's metadata: %v", err)
	}
	entries := map[string]int{}
	for _, c := range must(d.Bus("admin").Backup(ctx, new(bytes.Buffer))) {
		entries[c.Owner+" "+string(c.Store)] = c.Entries
	}
	testkit.Equal(t, "the backup, though one owner never connected", entries, map[string]int{
		"admin federation": 1, "ca handles": 1, "provider/idle records": 1, "shared audit": 1,
	})
	d.StopNATS()

	inOneAccount(t, d, d.DataDir, func(connect func(string) *bus.Bus) {
		if _, err := connect("ca").OpenLog(ctx, bus.Audit); err == nil || !strings.Contains(err.Error(), "upgrade ecl") {
			t.Errorf("under a server that knows no accounts, a service starts without its stores: %v", err)
		}
	})

	const handles = "nats/jetstream/$G/streams/KV_ecl_ca_handles"
	must(0, os.CopyFS(filepath.Join(d.DataDir, handles), os.DirFS(filepath.Join(old, handles))))
	_, err := bus.StartServer(bus.Config{}, bus.Options{Identity: mtls.NATS, DataDir: d.DataDir, Log: slog.New(slog.DiscardHandler)})
	if err == nil || !strings.Contains(err.Error(), "take one away") {
		t.Errorf("with two copies of a store: %v", err)
	}
}

func TestABackupGoesBetweenAccountsAndOneAccount(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	for _, identity := range []string{"ca", library} {
		must(must(d.Bus(identity).OpenLog(ctx, bus.Audit)).Append(ctx, []byte(identity)))
	}
	var file bytes.Buffer
	must(d.Bus("admin").Backup(ctx, &file))
	length := func(b *bus.Bus) uint64 { return must(must(b.OpenLog(ctx, bus.Audit)).Last(ctx)) }

	other := daemontest.New(t, pkitest.New(t))
	must(other.Bus("admin").Restore(ctx, bytes.NewReader(file.Bytes()), false))
	testkit.Equal(t, "each service's entries", []uint64{length(other.Bus("ca")), length(other.Bus(library))}, []uint64{1, 1})

	inOneAccount(t, d, t.TempDir(), func(connect func(string) *bus.Bus) {
		must(connect("admin").Restore(ctx, bytes.NewReader(file.Bytes()), false))
		testkit.Equal(t, "the entries in one account", length(connect("ca")), 2)
	})
}
