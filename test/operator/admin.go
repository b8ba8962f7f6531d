package operator

import (
	"path/filepath"
	"testing"
	"time"

	"google.golang.org/grpc"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/test/testkit"
)

// Dial connects to a service as the operator of the folder that ecl init made, until the test ends.
func Dial(tb testing.TB, folder, identity, address string) *grpc.ClientConn {
	tb.Helper()
	conn, err := rpc.Dial(adminCredentials(tb, folder), identity, address, limits.Limits{})
	testkit.Must(tb, err)
	tb.Cleanup(func() { _ = conn.Close() })
	return conn
}

// Bus is Dial for the deployment's NATS.
func Bus(tb testing.TB, folder, url string, now func() time.Time) *bus.Bus {
	tb.Helper()
	options := bus.Options{Identity: mtls.Admin, Credentials: adminCredentials(tb, folder), Now: now, FailFast: true}
	b, err := bus.Open(tb.Context(), bus.Config{URL: url}, options)
	testkit.Must(tb, err)
	tb.Cleanup(b.Close)
	return b
}

// Bus connects to the deployment's NATS as its operator.
func (d *Deployment) Bus(now func() time.Time) *bus.Bus {
	d.t.Helper()
	return Bus(d.t, d.Dir, d.setting("admin", "nats", "url"), now)
}

func adminCredentials(tb testing.TB, folder string) *mtls.Credentials {
	tb.Helper()
	file := func(name string) config.Path { return config.Path(filepath.Join(folder, name)) }
	credentials, err := mtls.Load(mtls.Config{CA: file("keys/internal-ca.pem"), Certificate: file("internal/admin.pem"), Key: file("internal/admin.key")}, mtls.Admin)
	testkit.Must(tb, err)
	return credentials
}
