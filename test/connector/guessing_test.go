package connector

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"google.golang.org/grpc/metadata"

	srugateway "ecl.example/ecl/apps/sru-gateway"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/throttle"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

// startGateway returns a function that searches as alice from an address, through an SRU gateway and
// a client-edge that both believe X-Forwarded-For.
func (w *world) startGateway() (ask func(address, password string) string) {
	proxied := throttle.Config{TrustedProxies: []throttle.Network{{Prefix: netip.MustParsePrefix("127.0.0.0/8")}}}
	edge := w.edge
	edge.Config, edge.CA, edge.LAA = w.Config(mtls.ClientEdge), w.CA.GRPC, w.LAA.GRPC
	edge.Host.Now, edge.Throttle = w.Now, proxied
	cfg := srugateway.Config{Edge: daemontest.Start(w.t, &edge.Config, func(ctx context.Context) error { return clientedge.Run(ctx, edge) }).URL}
	cfg.SOAP.Listen, cfg.SOAP.URL, cfg.Throttle, cfg.Host.Log = "127.0.0.1:0", "https://sru.north.example/", proxied, daemontest.Logger(w.t)
	gateway := daemontest.Start(w.t, &cfg.Config, func(ctx context.Context) error { return srugateway.Run(ctx, cfg) })
	return func(address, password string) string {
		request, err := http.NewRequestWithContext(w.t.Context(), http.MethodGet, "http://"+gateway.SOAP+"/?query=tides", nil)
		must(w.t, err)
		request.SetBasicAuth("alice", password)
		request.Header.Set("X-Forwarded-For", address)
		response, err := w.HTTP().Do(request)
		must(w.t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		must(w.t, err)
		return fmt.Sprint(response.StatusCode, " ", string(body))
	}
}

func says(t *testing.T, answer, want string) {
	t.Helper()
	if !strings.Contains(answer, want) {
		t.Errorf("want %q in %s", want, answer)
	}
}

const (
	oneRecord = "numberOfRecords>1<"
	mustWait  = "too many failed logins"
)

func TestTheGatewaysLoginsDoNotAnswerAGuesser(t *testing.T) {
	w := newWorld(t)
	w.CAConfig.Throttle.Off = false
	w.Start()
	w.addProvider("library", "federated", "")
	ask := w.startGateway()
	const owner, guesser = "192.0.2.1", "192.0.2.2"
	guessFrom := func(address string) {
		for n := range 10 {
			says(t, ask(address, fmt.Sprint("guess ", n)), "401 ")
		}
		says(t, ask(address, "one more"), mustWait)
		says(t, ask(address, institution.Password), mustWait)
	}
	says(t, ask(owner, institution.Password), oneRecord)
	guessFrom(guesser)
	says(t, ask(owner, institution.Password), oneRecord)
	equal(t, "assertions: the owner's login was kept", len(w.Audited(audit.Release)), 1)

	guessFrom(owner)
	testkit.Eventually(t, "the displaced login to end", func() error {
		if n := len(w.Audited(audit.Logout)); n != 1 {
			return fmt.Errorf("%d logouts", n)
		}
		return nil
	})
}

func TestAProgramNamesItsUsersDeviceByGRPC(t *testing.T) {
	w := newWorld(t)
	w.CAConfig.Throttle.Off, w.CAConfig.Throttle.AccountFailures = false, 1
	w.Start()
	w.addProvider("museum", "anonymous", "")
	client := eclv1.NewEdgeServiceClient(w.Dial(mtls.App+"/lms", mtls.ClientEdge, w.startEdge().GRPC))
	login := func(device, password string) error {
		ctx := metadata.AppendToOutgoingContext(t.Context(), "ecl-device", device)
		_, err := client.Login(ctx, &eclv1.EdgeServiceLoginRequest{User: "alice", Password: password})
		return err
	}
	must(t, login("hers", institution.Password))
	institution.Refused(t, "a guess", login("his", "guess"), fault.FailedAuthentication)
	institution.Refused(t, "the guesser's device", login("his", institution.Password), fault.Throttled)
	institution.Refused(t, "a huge device", login(strings.Repeat("x", 129), institution.Password), fault.BadRequest)
	must(t, login("hers", institution.Password))
}
