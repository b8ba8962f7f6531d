package connector

import (
	"context"
	"testing"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/test/institution"
)

func TestLoginsAndTokensNeedHTTPSOffLoopback(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("library", "anonymous", "")
	// The URL is only what the client-edge says of itself. It is reached on loopback.
	knownAs := func(url string) edge {
		cfg := w.edge
		cfg.Config, cfg.CA, cfg.LAA = w.Config(mtls.ClientEdge), w.CA.GRPC, w.LAA.GRPC
		cfg.SOAP.URL = url
		running := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return clientedge.Run(ctx, cfg) })
		client, err := connector.Dial("http://"+running.SOAP+"/", w.HTTP())
		must(t, err)
		return edge{running, client, t}
	}
	alice, plain := knownAs("https://search.north.example/").login("alice"), knownAs("http://search.north.example/")
	answered(t, search(t, alice), "ok")

	_, err := plain.Login(t.Context(), connector.Credentials{User: "alice", Password: institution.Password})
	institution.Refused(t, "a login", err, fault.WeakProtection)
	institution.Refused(t, "a token", trySearch(t, plain.resume(alice)), fault.WeakProtection)
	answered(t, search(t, plain.Anonymous()), "ok")
}
