// Package srugateway lets library software search an ECL federation by SRU 1.1, 1.2 and 2.0.
//
// It is an ordinary client of a client-edge, with no state and no credentials of its own. A request
// is anonymous unless it brings a user's name and password by HTTP Basic authentication.
package srugateway

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
)

const (
	self         = "the gateway"
	defaultTitle = "ECL federated search"
	largeReplies = 8 // from the client-edge, being read
)

// Config is the gateway's configuration. Its listener is the one under "soap".
type Config struct {
	daemon.Config `yaml:",inline"`

	// The URL of the client-edge.
	Edge string `yaml:"edge"`
	// PEM file of CA certificates to trust for the client-edge's TLS, besides the system's.
	CAFile config.Path `yaml:"ca_file,omitempty"`
	// What the explain record calls this database.
	Title string `yaml:"title,omitempty"`
	// The providers to search. By default they are the user's own, or else those open to everyone.
	Providers []string `yaml:"providers,omitempty"`
	// Wait for providers no longer than this. By default the client-edge decides.
	Wait time.Duration `yaml:"wait,omitempty"`
}

// Validate reports every mistake in the gateway's own settings.
func (c Config) Validate() error {
	var problems []error
	if c.SOAP.Listen == "" {
		problems = append(problems, errors.New("soap.listen: give the address to listen on, like :8443"))
	}
	return errors.Join(append(problems, edgeclient.CheckURL(c.Edge))...)
}

// Run serves the gateway until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	httpClient, err := outbound.New(outbound.Config{CAFile: cfg.CAFile}.Configured())
	if err != nil {
		return err
	}
	defer httpClient.CloseIdleConnections()
	edge := edgeclient.ForApp(cfg.Edge, httpClient, cfg.Limits)
	return daemon.Run(ctx, mtls.App+"/sru-gateway", cfg.Config, func(_ context.Context, rt *daemon.Runtime) error {
		edge.SOAP.Reading = rt.Measured(soap.NewReading(self, largeReplies, rt.Limits))
		g := &gateway{
			url: rt.Addresses.URL, title: cmp.Or(cfg.Title, defaultTitle), providers: cfg.Providers, wait: cfg.Wait,
			limits: rt.Limits, log: rt.Log, sessions: newSessions(edge, rt.Now),
			throttle: throttle.NewRequests(cfg.Throttle, rt.Now),
			load:     rt.NewLoad(self),
			answered: prometheus.NewCounterVec(prometheus.CounterOpts{
				Name: "ecl_sru_requests_total", Help: "SRU requests, by the diagnostic that they got, or 0.",
			}, []string{"diagnostic"}),
		}
		rt.ServeWeb(g)
		return rt.Metrics.Register(g.answered)
	})
}
