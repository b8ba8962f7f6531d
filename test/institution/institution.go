// Package institution runs a member's ca and laa for a test, over real gRPC, SOAP and NATS.
package institution

import (
	"context"
	"crypto/rand"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/services/ca"
	"ecl.example/ecl/services/laa"
	"ecl.example/ecl/test/testkit"
)

// Password is that of both users: alice, who is faculty, and bob, a guest.
const Password = "pâss word, 🔑=1"

// Two providers of another member.
const (
	Library = "urn:ecl:provider:south.example:library"
	Museum  = "urn:ecl:provider:south.example:museum"
)

// Institution is north.example. Change its configurations, and then call Start.
type Institution struct {
	*daemontest.Deployment
	Federation *pkitest.Federation
	CAConfig   ca.Config
	LAAConfig  laa.Config
	Users      string // the directory file

	// The replicas that were started last.
	CA, LAA *daemontest.Running

	t      testing.TB
	tlsCA  string
	offset atomic.Int64
}

// New returns an institution that is not yet running.
func New(t testing.TB) *Institution {
	t.Helper()
	federation, dir := pkitest.New(t), t.TempDir()
	i := &Institution{Deployment: daemontest.New(t, federation), Federation: federation, Users: filepath.Join(dir, "users.yaml"), t: t}
	roster := &directory.Roster{Iterations: directory.MinIterations}
	testkit.Must(t, roster.Add("alice", Password, directory.Entry{Role: "faculty", Attributes: map[string]directory.Values{
		"eduPersonAffiliation": {"member", "faculty"}, "mail": {"alice@north.example"},
		"eduPersonEntitlement": {"urn:example:library", "urn:example:payroll"},
	}}))
	testkit.Must(t, roster.Add("bob", Password, directory.Entry{Role: "guest"}))
	testkit.Must(t, roster.Write(i.Users))
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "secret"), []byte(rand.Text()+rand.Text()), 0o600))
	testkit.Must(t, pki.WriteKeys(filepath.Join(dir, "laa.key"), pkitest.RSAKey(t, 0)))

	users := directory.Config{File: config.Path(i.Users)}
	i.CAConfig = ca.Config{
		Issuer: KeyPair(t, pki.Identity(federation.North.CA)), InternalIssuer: KeyPair(t, pki.Identity(federation.InternalCA)),
		Secret: config.Path(filepath.Join(dir, "secret")), Directory: users,
	}
	i.LAAConfig = laa.Config{Trust: trusttest.Config(t, federation), Directory: users}
	i.LAAConfig.LAAC.Key = config.Path(filepath.Join(dir, "laa.key"))
	i.CAConfig.Config, i.LAAConfig.Config = i.Config(mtls.CA), i.Config(mtls.LAA)
	i.CAConfig.Host.Now, i.LAAConfig.Host.Now = i.Now, i.Now
	i.tlsCA = pkitest.WriteCertificates(t, federation.InternalCA.Certificate)
	return i
}

// KeyPair writes an identity to files.
func KeyPair(t testing.TB, identity pki.Identity) ca.KeyPair {
	certificate, key := pkitest.WriteIdentity(t, identity)
	return ca.KeyPair{Certificate: config.Path(certificate), Key: config.Path(key)}
}

// Start runs a replica of the ca and one of the laa. Earlier replicas go on.
func (i *Institution) Start() *Institution {
	i.t.Helper()
	caConfig, laaConfig := i.CAConfig, i.LAAConfig
	caConfig.DataDir, laaConfig.DataDir = config.Path(i.t.TempDir()), config.Path(i.t.TempDir())
	i.CA = daemontest.Start(i.t, &caConfig.Config, func(ctx context.Context) error { return ca.Run(ctx, caConfig) })
	laaConfig.CA = i.CA.GRPC
	i.LAA = daemontest.Start(i.t, &laaConfig.Config, func(ctx context.Context) error { return laa.Run(ctx, laaConfig) })
	return i
}

// Now is the clock of the services and their clients.
func (i *Institution) Now() time.Time { return time.Now().Add(time.Duration(i.offset.Load())) }

// Advance moves the clock on.
func (i *Institution) Advance(d time.Duration) { i.offset.Add(int64(d)) }

// As returns a client of the ca that has the given internal identity.
func (i *Institution) As(identity string) eclv1.CAServiceClient {
	return eclv1.NewCAServiceClient(i.Dial(identity, mtls.CA, i.CA.GRPC))
}

// GRPC returns the client that a client-edge has.
func (i *Institution) GRPC() *issuance.GRPC {
	return &issuance.GRPC{CA: i.As(mtls.ClientEdge), LAA: eclv1.NewLAAServiceClient(i.Dial(mtls.ClientEdge, mtls.LAA, i.LAA.GRPC)), Now: i.Now}
}

// SOAP returns the client that a desktop program has.
func (i *Institution) SOAP() *issuance.SOAP {
	return &issuance.SOAP{Client: &soap.Client{HTTP: i.HTTP()}, CA: i.CA.URL, LAA: i.LAA.URL, Now: i.Now}
}

// HTTP returns a client that reaches loopback, and trusts the internal CA for TLS.
func (i *Institution) HTTP() *http.Client {
	client, err := outbound.New(outbound.Config{AllowHTTP: true, AllowLoopback: true, CAFile: config.Path(i.tlsCA)})
	testkit.Must(i.t, err)
	i.t.Cleanup(client.CloseIdleConnections)
	return client
}

// Get fetches a published document.
func (i *Institution) Get(url string) []byte {
	i.t.Helper()
	response, err := i.HTTP().Get(url)
	testkit.Must(i.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		i.t.Fatalf("GET %s: %s, %v", url, response.Status, err)
	}
	return body
}

// Audited returns the events with the action that are on disk.
func (i *Institution) Audited(action audit.Action) (events []audit.Event) {
	i.t.Helper()
	testkit.Must(i.t, audit.Read(i.t.Context(), i.Bus(mtls.Admin), time.Time{}, false, func(event audit.Event) error {
		if event.Action == action {
			events = append(events, event)
		}
		return nil
	}))
	return events
}

// Login returns a user's CNC, on a new key.
func Login(t testing.TB, client issuance.Authority, user string) pki.Identity {
	t.Helper()
	return LoginWith(t, client, issuance.Credentials{User: user, Password: Password})
}

// LoginWith is Login with any credentials.
func LoginWith(t testing.TB, client issuance.Authority, credentials issuance.Credentials) pki.Identity {
	t.Helper()
	key := pkitest.ECKey(t)
	grant, err := client.Login(t.Context(), credentials, key)
	testkit.Must(t, err)
	return pki.Identity{Certificate: grant.Certificate, Key: key}
}

// Released returns what the laa releases to Library, by name.
func Released(t testing.TB, client issuance.Authority, holder pki.Identity, required ...string) map[string][]string {
	t.Helper()
	assertion, err := client.Assert(t.Context(), holder, issuance.AssertionRequest{Provider: Library, Required: required})
	testkit.Must(t, err)
	released := map[string][]string{}
	for _, attribute := range assertion.Released {
		released[attribute.GetName()] = attribute.GetValues()
	}
	return released
}

// Refused fails the test unless err is a fault with the code.
func Refused(t testing.TB, what string, err error, code fault.Code) {
	t.Helper()
	if !fault.Is(err, code) {
		t.Errorf("%s: got %#v, want %s", what, err, code)
	}
}
