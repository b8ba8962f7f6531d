package bus_test

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// revokeAndAwait connects with a new certificate, revokes it, and waits until it is put out.
func revokeAndAwait(t *testing.T, d *daemontest.Deployment) {
	t.Helper()
	stolen := bus.Options{Identity: library, Credentials: d.Credentials(library), FailFast: true}
	thief, cert := must(bus.Open(t.Context(), d.NATS(), stolen)), stolen.Credentials.Current().Certificate
	defer thief.Close()
	revocations := must(bus.OpenBucket[*eclv1.Revocation](t.Context(), d.Bus("ca"), bus.Revocations))
	must(revocations.Put(t.Context(), cert.SerialNumber.Text(16), &eclv1.Revocation{
		IssuerKeyId: cert.AuthorityKeyId, Serial: cert.SerialNumber.Bytes(), Expires: timestamppb.New(cert.NotAfter),
	}))
	testkit.Until(t, "the connection to end", func() bool { return !thief.Conn().IsConnected() })
}

// A restore numbers the revocations afresh, under a server that keeps running.
func TestARevocationCountsAfterARestore(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	revocations := must(bus.OpenBucket[*eclv1.Revocation](ctx, d.Bus("ca"), bus.Revocations))
	var file bytes.Buffer
	must(d.Bus("admin").Backup(ctx, &file))
	for i := range 3 {
		must(revocations.Put(ctx, strconv.Itoa(i), &eclv1.Revocation{}))
	}
	revokeAndAwait(t, d)

	must(d.Bus("admin").Restore(ctx, bytes.NewReader(file.Bytes()), true))
	honest := d.Bus(library)
	revokeAndAwait(t, d)
	if err := honest.Conn().Flush(); err != nil || honest.Conn().Stats().Reconnects > 0 {
		t.Errorf("another certificate was put out too: %v", err)
	}
}

// The ca does not revoke what has expired, so nothing else would end such a connection.
func TestAConnectionEndsWithItsCertificate(t *testing.T) {
	t.Parallel()
	federation := pkitest.New(t)
	d := daemontest.New(t, federation)
	lasting, files, key := d.Bus(library), d.Internal(library), pkitest.ECKey(t)
	cert := must(federation.InternalCA.Internal(key.Public(), library, []string{mtls.ServerName}, pki.ValidFor(time.Now(), 8*time.Second)))
	certificateFile, keyFile := pkitest.WriteIdentity(t, pki.Identity{Certificate: cert, Key: key})
	files.Certificate, files.Key = config.Path(certificateFile), config.Path(keyFile)
	expiring := must(bus.Open(t.Context(), d.NATS(), bus.Options{Identity: library, Credentials: must(mtls.Load(files, library)), FailFast: true}))
	defer expiring.Close()
	testkit.Until(t, "the connection to end", func() bool { return !expiring.Conn().IsConnected() })
	renewed := d.Internal(library)
	must(0, errors.Join(os.Rename(string(renewed.Key), keyFile), os.Rename(string(renewed.Certificate), certificateFile)))
	testkit.Until(t, "its return with a new certificate", expiring.Conn().IsConnected)
	if err := lasting.Conn().Flush(); err != nil || lasting.Conn().Stats().Reconnects > 0 {
		t.Errorf("a certificate in force was put out too: %v", err)
	}
}

func TestAServerRefusesRevocationsOfALaterRelease(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	must(bus.OpenBucket[*eclv1.Revocation](ctx, d.Bus("ca"), bus.Revocations))
	d.StopNATS()
	d.StartNATS()
	setFormatOfRevocations(t, d.Bus("ca"), "2")
	d.StopNATS()

	started := make(chan error, 1)
	go func() {
		s, err := bus.StartServer(bus.Config{}, bus.Options{Identity: mtls.NATS, DataDir: d.DataDir, Log: slog.New(slog.DiscardHandler)})
		if err == nil {
			s.Stop()
		}
		started <- err
	}()
	select {
	case err := <-started:
		if err == nil || !strings.Contains(err.Error(), "upgrade ecl") {
			t.Errorf("the server said: %v", err)
		}
	case <-time.After(testkit.Patience):
		t.Error("the server neither starts nor says why")
	}
}

// Only a client could remove the entry, so a server that refused to start would never start again.
func TestADamagedRevocationHidesNoOther(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	must(must(bus.OpenBucket[[]byte](ctx, d.Bus("ca"), bus.Revocations)).Put(ctx, "damaged", []byte{0xff}))
	revokeAndAwait(t, d)
	d.StopNATS()
	d.StartNATS()
	revokeAndAwait(t, d)
}

func TestAServerThatCannotFollowRevocationsIsNotHealthy(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	options := bus.Options{Identity: mtls.NATS, Credentials: d.Credentials(mtls.NATS), DataDir: t.TempDir(), Log: daemontest.Logger(t)}
	nats := must(bus.StartServer(bus.Config{Listen: "127.0.0.1:0"}, options))
	defer nats.Stop()
	ca := must(bus.Open(ctx, bus.Config{URL: nats.URL()}, bus.Options{Identity: "ca", Credentials: d.Credentials("ca")}))
	defer ca.Close()
	must(bus.OpenBucket[*eclv1.Revocation](ctx, ca, bus.Revocations))
	must(0, nats.Healthy())
	setFormatOfRevocations(t, ca, "2")
	testkit.Until(t, "the server to say so", func() bool {
		err := nats.Healthy()
		return err != nil && strings.Contains(err.Error(), "upgrade ecl")
	})
	setFormatOfRevocations(t, ca, "1")
	testkit.Eventually(t, "health", nats.Healthy)
}

func setFormatOfRevocations(t *testing.T, ca *bus.Bus, format string) {
	settings := must(ca.JetStream().Stream(t.Context(), "KV_ecl_ca_revocations")).CachedInfo().Config
	settings.Metadata["ecl.format"] = format
	must(ca.JetStream().UpdateStream(t.Context(), settings))
}
