//go:build bench

// Command fixedreply is a federated provider that gives one answer to every request, as WSS4J's
// serve command does. All before the repository is the product's: the service runtime, the SOAP
// server, the Guard, and NATS, which runs in this process so that its time is counted.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "fixedreply:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	var cfg daemon.Config
	flag.StringVar(&cfg.SOAP.Listen, "listen", "", "the `address` to serve at")
	flag.StringVar(&cfg.Admin.Listen, "admin", "", "an `address` for profiles")
	flag.StringVar((*string)(&cfg.DataDir), "data", "", "the `folder` for NATS")
	trustFile := flag.String("trust", "", "the trust `file`")
	certificate, key := flag.String("cert", "", "the PNC's `file`"), flag.String("key", "", "its key's `file`")
	bodyFile := flag.String("body", "", "the `file` that holds the answer")
	flag.Parse()
	cfg.Throttle.Requests = 1 << 30 // counted, but never reached
	cfg.Host.Ready = func(addresses daemon.Addresses) { fmt.Println("ready at", addresses.URL) }

	keys, err := pki.LoadIdentities(*certificate, *key)
	if err != nil {
		return err
	}
	store, err := trust.Open(trust.Config{File: config.Path(*trustFile)}, trust.Options{})
	if err != nil {
		return err
	}
	text, err := os.ReadFile(*bodyFile)
	if err != nil {
		return err
	}
	body, err := xmltree.Parse(text, cfg.Limits.OrDefault().XMLDepth)
	if err != nil {
		return err
	}
	provider := &eclv1.ProviderDescription{Profile: eclv1.Profile_PROFILE_FEDERATED, Protection: &eclv1.Protection{Signed: true, Encrypted: true}}
	provider.Id, provider.Endpoint = pki.ProviderOf(keys[0].Certificate)
	guard := &security.Guard{Provider: provider, Keys: func() []pki.Identity { return keys }, Trust: store}
	return daemon.Run(ctx, "provider/library", cfg, func(ctx context.Context, rt *daemon.Runtime) error {
		return serve(ctx, rt, guard, body.Canonical())
	})
}

func serve(ctx context.Context, rt *daemon.Runtime, guard *security.Guard, answer []byte) (err error) {
	if guard.Replays, err = rt.Bus.OpenReplay(ctx); err != nil {
		return err
	}
	contexts, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Contexts)
	if err != nil {
		return err
	}
	guard.Contexts = contexts.Shared(security.ContextLifetime)
	rt.ServeSOAP(&soap.Server{Understands: security.Headers(), Handle: func(ctx context.Context, request *soap.Request) (*soap.Response, error) {
		admission, err := guard.Admit(ctx, request)
		if err != nil {
			return nil, err
		}
		return admission.Reply(ctx, answer, nil)
	}})
	return nil
}
