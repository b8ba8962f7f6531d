package daemon_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	health "google.golang.org/grpc/health/grpc_health_v1"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/test/testkit"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, identity string, cfg daemon.Config, build func(*daemon.Runtime)) *daemontest.Running {
	return daemontest.Start(t, &cfg, func(ctx context.Context) error {
		return daemon.Run(ctx, identity, cfg, func(_ context.Context, rt *daemon.Runtime) error {
			build(rt)
			return nil
		})
	})
}

// text returns a response's status and body, like "200 ok".
func text(response *http.Response, err error) string {
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	return fmt.Sprintf("%d %s", response.StatusCode, must(io.ReadAll(response.Body)))
}

func get(url string) string { return text(http.Get(url)) }

func post(url string) string {
	return text(http.Post(url, "text/xml", strings.NewReader(string(soap.V11.Envelope(nil, []byte("<a/>"))))))
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("want %q in:\n%s", want, got)
	}
}

func echo(during func()) *soap.Server {
	return &soap.Server{Handle: func(_ context.Context, r *soap.Request) (*soap.Response, error) {
		r.Operation = "Echo"
		during()
		return r.Reply("urn:echo", []byte("<b/>")), nil
	}}
}

func TestAdminPortAndThrottle(t *testing.T) {
	d, frozen := daemontest.New(t, pkitest.New(t)), time.Now()
	cfg := d.Config("laa")
	cfg.Throttle.Requests, cfg.Host.Now = 1, func() time.Time { return frozen }
	var broken atomic.Bool
	s := start(t, "laa", cfg, func(rt *daemon.Runtime) {
		rt.ServeSOAP(echo(func() {}))
		rt.ReadyWhen("index", func() error {
			if broken.Load() {
				return errors.New("catching up")
			}
			return nil
		})
	})
	expect(t, post(s.URL), "200 ")
	expect(t, post(s.URL), "200 ")
	expect(t, post(s.URL), "too many requests")
	admin := "http://" + s.Admin
	expect(t, get(admin+"/metrics"), `ecl_requests_total{code="OK",operation="Echo",transport="soap"} 2`)
	expect(t, get(admin+"/metrics"), `ecl_certificate_expiry_timestamp_seconds{certificate="internal"}`)
	expect(t, get(admin+"/debug/pprof/goroutine?debug=1"), "goroutine profile")
	expect(t, get(s.URL+"metrics"), "405 ")
	expect(t, get(admin+"/readyz"), "200 ok")
	expect(t, must(health.NewHealthClient(d.Dial("admin", "laa", s.GRPC)).Check(t.Context(), &health.HealthCheckRequest{})).String(), "status:SERVING")
	broken.Store(true)
	expect(t, get(admin+"/readyz"), "503 index: catching up")
	expect(t, get(admin+"/healthz"), "200 ok")
}

func TestShutdownFailsNoRequestAndLosesNoEvent(t *testing.T) {
	d := daemontest.New(t, pkitest.New(t))
	entered, release := make(chan struct{}), make(chan struct{})
	s := start(t, "ca", d.Config("ca"), func(rt *daemon.Runtime) {
		rt.ServeSOAP(echo(func() {
			close(entered)
			<-release
			must(0, rt.Audit.Record(context.Background(), audit.Event{Action: audit.Issue, User: "first"}))
			rt.Audit.Note(audit.Event{Action: audit.Decide, Handle: "second"})
		}))
	})
	answer := make(chan string)
	go func() { answer <- post(s.URL) }()
	<-entered
	go s.Stop()
	testkit.Eventually(t, "readiness to end", func() error {
		if got := get("http://" + s.Admin + "/readyz"); got != "503 stopping\n" {
			return errors.New(got)
		}
		return nil
	})
	close(release)
	expect(t, <-answer, "200 ")
	s.Stop()

	var got string
	must(0, audit.Read(t.Context(), d.Bus("admin"), time.Time{}, false, func(event audit.Event) error {
		got += fmt.Sprintf("%s %s %s%s;", event.Service, event.Action, event.User, event.Handle)
		return nil
	}))
	expect(t, got, "ca issue first;ca decide second;")
}

func TestOneServiceHostsNATSForAnotherThatStartedFirst(t *testing.T) {
	d, address := daemontest.New(t, pkitest.New(t)), testkit.FreeAddress(t)
	guest := daemon.Config{Internal: d.Internal("laa"), NATS: bus.Config{URL: "tls://" + address}, Admin: daemon.Listener{Listen: testkit.FreeAddress(t)}}
	guest.Host.Log = daemontest.Logger(t)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		done <- daemon.Run(ctx, "laa", guest, func(context.Context, *daemon.Runtime) error { return nil })
	}()
	becomes := func(want string) {
		testkit.Eventually(t, want, func() error {
			if got := get("http://" + guest.Admin.Listen + "/readyz"); got != want {
				return errors.New(got)
			}
			return nil
		})
	}
	becomes("503 starting\n")
	host := daemon.Config{DataDir: config.Path(t.TempDir()), Internal: d.Internal("ca"), NATS: bus.Config{Listen: address}, Host: guest.Host}
	start(t, "ca", host, func(*daemon.Runtime) {})
	becomes("200 ok\n")
	cancel()
	must(0, <-done)
}

func TestCertificatesReload(t *testing.T) {
	d := daemontest.New(t, pkitest.New(t))
	cfg := d.Config("ca")
	cfg.SOAP.TLS = daemon.TLS{Certificate: cfg.Internal.Certificate, Key: cfg.Internal.Key}
	s := start(t, "ca", cfg, func(rt *daemon.Runtime) { rt.ServeSOAP(echo(func() {})) })
	next := d.Internal("ca")
	want := must(tls.LoadX509KeyPair(string(next.Certificate), string(next.Key))).Leaf
	must(0, errors.Join(os.Rename(string(next.Certificate), string(cfg.Internal.Certificate)), os.Rename(string(next.Key), string(cfg.Internal.Key))))
	for _, address := range []string{s.SOAP, s.GRPC} {
		testkit.Eventually(t, "the new certificate", func() error {
			conn := must(tls.Dial("tcp", address, d.Credentials("admin").Client("ca")))
			defer conn.Close()
			if !conn.ConnectionState().PeerCertificates[0].Equal(want) {
				return errors.New("still the old one")
			}
			return nil
		})
	}
}

func TestAFailedTaskStopsTheService(t *testing.T) {
	broken := errors.New("broken")
	err := daemon.Run(t.Context(), "ca", daemontest.New(t, pkitest.New(t)).Config("ca"), func(_ context.Context, rt *daemon.Runtime) error {
		rt.Go(func(context.Context) error { return broken })
		return nil
	})
	if !errors.Is(err, broken) {
		t.Error(err)
	}
}

func TestCheckOnly(t *testing.T) {
	d, dir := daemontest.New(t, pkitest.New(t)), t.TempDir()
	for want, spoil := range map[string]func(*daemon.Config){
		"<nil>":                     func(*daemon.Config) {},
		`is for "laa"`:              func(c *daemon.Config) { c.Internal = d.Internal("laa") },
		"soap.listen":               func(c *daemon.Config) { c.SOAP.Listen = "8080" },
		"soap.url":                  func(c *daemon.Config) { c.SOAP.URL = "ca.example" },
		"soap.tls: ":                func(c *daemon.Config) { c.SOAP.TLS = daemon.TLS{Certificate: "/none", Key: "/none"} },
		"data_dir is needed":        func(c *daemon.Config) { c.DataDir = "" },
		"nats.replicas":             func(c *daemon.Config) { c.NATS.Replicas = 3 },
		"nats.url":                  func(c *daemon.Config) { c.NATS.URL = "nats.example:4222" },
		"ca, certificate and key":   func(c *daemon.Config) { c.Internal.Key = "" },
		"is neither text nor json":  func(c *daemon.Config) { c.Log.Format = "xml" },
		"the window is at most 24h": func(c *daemon.Config) { c.Throttle.Window = 25 * time.Hour },
	} {
		cfg := daemon.Config{DataDir: config.Path(dir), Internal: d.Internal("ca"), Host: daemon.Host{CheckOnly: true}}
		spoil(&cfg)
		expect(t, fmt.Sprint(daemon.Run(t.Context(), "ca", cfg, nil)), want)
	}
	if written := must(os.ReadDir(dir)); len(written) > 0 {
		t.Errorf("a check wrote %v", written)
	}
}
