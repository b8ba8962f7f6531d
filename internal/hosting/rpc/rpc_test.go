package rpc

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// certify returns credentials issued by one federation's internal CA that trust another's.
func certify(t *testing.T, issuer, trusted *pkitest.Federation, identity string) *mtls.Credentials {
	certificate, key := pkitest.WriteIdentity(t, issuer.Internal(identity))
	ca := pkitest.WriteCertificates(t, trusted.InternalCA.Certificate)
	return must(mtls.Load(mtls.Config{CA: config.Path(ca), Certificate: config.Path(certificate), Key: config.Path(key)}, identity))
}

type registry struct {
	eclv1.UnimplementedRegistryServiceServer
	answer func(context.Context) error
}

func (r registry) Find(ctx context.Context, _ *eclv1.RegistryServiceFindRequest) (*eclv1.RegistryServiceFindResponse, error) {
	return &eclv1.RegistryServiceFindResponse{}, r.answer(ctx)
}

func (r registry) Watch(_ *eclv1.RegistryServiceWatchRequest, stream grpc.ServerStreamingServer[eclv1.RegistryServiceWatchResponse]) error {
	if err := stream.Send(&eclv1.RegistryServiceWatchResponse{}); err != nil {
		return err
	}
	<-stream.Context().Done()
	return nil
}

func serve(t *testing.T, creds *mtls.Credentials, address string, answer func(context.Context) error) (*Server, string) {
	listener := must(net.Listen("tcp", address))
	server := NewServer(creds, ServerOptions{})
	eclv1.RegisterRegistryServiceServer(server, registry{answer: answer})
	go func() { must(0, server.Serve(listener)) }()
	t.Cleanup(func() { server.Shutdown(t.Context()) })
	return server, listener.Addr().String()
}

func connect(t *testing.T, creds *mtls.Credentials, server, address string) eclv1.RegistryServiceClient {
	conn := must(Dial(creds, server, address, limits.Default()))
	t.Cleanup(func() { _ = conn.Close() })
	return eclv1.NewRegistryServiceClient(conn)
}

func find(t *testing.T, client eclv1.RegistryServiceClient) error {
	_, err := client.Find(t.Context(), &eclv1.RegistryServiceFindRequest{})
	return err
}

func TestEveryMethodIsInTheCallerTable(t *testing.T) {
	protoregistry.GlobalFiles.RangeFilesByPackage("ecl.v1", func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			service := file.Services().Get(i)
			for j := range service.Methods().Len() {
				if method := fmt.Sprintf("/%s/%s", service.FullName(), service.Methods().Get(j).Name()); len(rules()[method].callers) == 0 {
					t.Errorf("nobody may call %s", method)
				}
			}
		}
		return true
	})
}

func TestOnlyTheRightPeersMeet(t *testing.T) {
	ours, theirs := pkitest.New(t), pkitest.New(t)
	_, address := serve(t, certify(t, ours, ours, "registry"), "127.0.0.1:0", func(ctx context.Context) error {
		return fault.New(fault.NotFound, "hello %s", Caller(ctx))
	})
	for name, c := range map[string]struct {
		creds  *mtls.Credentials
		server string
		code   fault.Code
		text   string
	}{
		"allowed":        {certify(t, ours, ours, "client-edge"), "registry", fault.NotFound, "hello client-edge"},
		"not in table":   {certify(t, ours, ours, "provider/a"), "registry", fault.Denied, "provider/a may not call RegistryService/Find"},
		"foreign client": {certify(t, theirs, ours, "client-edge"), "registry", fault.Unavailable, "cannot be reached"},
		"foreign server": {certify(t, ours, theirs, "client-edge"), "registry", fault.Unavailable, "unknown authority"},
		"wrong server":   {certify(t, ours, ours, "client-edge"), "ca", fault.Unavailable, "not ca"},
	} {
		if err := find(t, connect(t, c.creds, c.server, address)); !fault.Is(err, c.code) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestARevokedPeerIsRefusedOnAConnectionThatIsOpen(t *testing.T) {
	f := pkitest.New(t)
	for _, stolen := range []string{"registry", "client-edge"} {
		var revoked atomic.Bool
		var calls atomic.Int32
		creds := map[string]*mtls.Credentials{"registry": certify(t, f, f, "registry"), "client-edge": certify(t, f, f, "client-edge")}
		for _, c := range creds {
			c.RefuseRevoked(func(peer *x509.Certificate) bool {
				return revoked.Load() && peer.Equal(creds[stolen].Current().Certificate)
			})
		}
		_, address := serve(t, creds["registry"], "127.0.0.1:0", func(context.Context) error { calls.Add(1); return nil })
		client := connect(t, creds["client-edge"], "registry", address)
		testkit.Must(t, find(t, client))
		revoked.Store(true)
		for _, err := range []error{find(t, client), find(t, connect(t, creds["client-edge"], "registry", address))} {
			if err == nil || !strings.Contains(err.Error(), "the internal certificate of "+stolen+" has been revoked") {
				t.Errorf("with a revoked %s: %v", stolen, err)
			}
		}
		if calls.Load() != 1 {
			t.Errorf("with a revoked %s, a call arrived", stolen)
		}
	}
}

func TestFaultsCrossWithoutTheirCauses(t *testing.T) {
	f := pkitest.New(t)
	public := fault.Error{Code: fault.Denied, Message: "no", MissingAttributes: []string{"mail"}, SignupURL: "https://a.example/", RetryAfter: 2 * time.Second, Limit: "query", Diagnostic: 10}
	for name, c := range map[string]struct {
		answer func(context.Context) error
		want   *fault.Error
	}{
		"fault": {func(context.Context) error { return fmt.Errorf("secret: %w", &public) }, &public},
		"cause": {func(context.Context) error { return fault.Wrap(errors.New("secret"), fault.Replay, "seen") }, fault.New(fault.Replay, "seen")},
		"error": {func(context.Context) error { return errors.New("secret") }, fault.From(errors.New(""))},
		"panic": {func(context.Context) error { panic("secret") }, fault.From(errors.New(""))},
	} {
		_, address := serve(t, certify(t, f, f, "registry"), "127.0.0.1:0", c.answer)
		err := find(t, connect(t, certify(t, f, f, "admin"), "registry", address))
		if diff := cmp.Diff(*c.want, *fault.From(err), cmpopts.IgnoreUnexported(fault.Error{})); diff != "" || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestShutdownFinishesCallsAndEndsWatches(t *testing.T) {
	f := pkitest.New(t)
	entered, release := make(chan struct{}), make(chan struct{})
	server, address := serve(t, certify(t, f, f, "registry"), "127.0.0.1:0", func(context.Context) error {
		close(entered)
		<-release
		return nil
	})
	client := connect(t, certify(t, f, f, "admin"), "registry", address)
	watch := must(client.Watch(t.Context(), &eclv1.RegistryServiceWatchRequest{}))
	must(watch.Recv())
	var tasks sync.WaitGroup
	tasks.Go(func() {
		if err := find(t, client); err != nil {
			t.Errorf("the call in progress: %v", err)
		}
	})
	<-entered
	tasks.Go(func() { server.Shutdown(t.Context()) })
	if _, err := watch.Recv(); !fault.Is(err, fault.Unavailable) {
		t.Errorf("the watch: %v", err)
	}
	close(release)
	tasks.Wait()
}

func TestCallsReachANewReplica(t *testing.T) {
	f := pkitest.New(t)
	var first, second atomic.Int32
	var hosts atomic.Value
	_, address := serve(t, certify(t, f, f, "registry"), "127.0.0.1:0", func(context.Context) error { first.Add(1); return nil })
	_, port, _ := net.SplitHostPort(address)
	hosts.Store([]string{"127.0.0.1"})
	lookup := func(context.Context, string) ([]string, error) { return hosts.Load().([]string), nil }
	conn := must(dial(certify(t, f, f, "admin"), "registry", &replicas{host: "registry.example", port: port, lookup: lookup}, limits.Default()))
	defer conn.Close()
	client := eclv1.NewRegistryServiceClient(conn)
	must(0, find(t, client))

	serve(t, certify(t, f, f, "registry"), net.JoinHostPort("::1", port), func(context.Context) error { second.Add(1); return nil })
	hosts.Store([]string{"127.0.0.1", "::1"})
	testkit.Eventually(t, "calls to alternate", func() error {
		first.Store(0)
		second.Store(0)
		for range 4 {
			must(0, find(t, client))
		}
		if first.Load() != 2 || second.Load() != 2 {
			return fmt.Errorf("the replicas took %d and %d", first.Load(), second.Load())
		}
		return nil
	})
}
