package bus_test

import (
	"crypto/tls"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/test/testkit"
)

func TestExistingNATS(t *testing.T) {
	web := httptest.NewTLSServer(nil) // for its certificate, which is from no CA of ours
	defer web.Close()
	ca := config.Path(pkitest.WriteCertificates(t, web.Certificate()))
	open := func(maxPayload int32, ca config.Path) error {
		stock := must(server.NewServer(&server.Options{
			Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir(), MaxPayload: maxPayload,
			TLSConfig: &tls.Config{Certificates: web.TLS.Certificates}, TLSTimeout: testkit.Patience.Seconds(),
		}))
		stock.Start()
		defer stock.WaitForShutdown()
		defer stock.Shutdown()
		stock.ReadyForConnections(testkit.Patience)
		b, err := bus.Open(t.Context(), bus.Config{URL: stock.ClientURL(), CA: ca}, bus.Options{Identity: library, FailFast: true})
		if err != nil {
			return err
		}
		defer b.Close()
		_, err = must(bus.OpenBucket[string](t.Context(), b, bus.State)).Put(t.Context(), "key", "value")
		return err
	}
	must(0, open(bus.MaxPayload, ca))
	if err := open(1<<20, ca); err == nil || !strings.Contains(err.Error(), "set its max_payload to 8MB") {
		t.Errorf("with NATS's default max_payload: %v", err)
	}
	if err := open(bus.MaxPayload, ""); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("without nats.ca: %v", err)
	}
}
