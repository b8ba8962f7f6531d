// Package portal is the web site on which learners and teachers search an ECL federation.
//
// It is an ordinary client of a client-edge. A visitor's sign-in is in a sealed cookie and nowhere
// else, so any replica serves any request.
package portal

import (
	"context"
	"fmt"
	"net/url"

	"github.com/prometheus/client_golang/prometheus"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
)

const (
	self = "the portal"

	maxExports   = 16 // each is held in memory
	maxUploads   = 8  // each may fill limits.package of disk
	maxDownloads = 256
	largeReplies = 8 // from the client-edge, being read
)

// Run serves the portal until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := config.Validate(cfg); err != nil {
		return err
	}
	httpClient, err := outbound.New(outbound.Config{CAFile: cfg.CAFile}.Configured())
	if err != nil {
		return err
	}
	defer httpClient.CloseIdleConnections()
	s := &server{
		edge: edgeclient.ForApp(cfg.Edge, httpClient, cfg.Limits), title: cfg.Title, spoolDir: string(cfg.DataDir),
		answered: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "ecl_portal_requests_total", Help: "Requests answered, by their route and HTTP status.",
		}, []string{"route", "status"}),
	}
	if s.key, err = loadKey(string(cfg.Secret)); err != nil {
		return fmt.Errorf("secret: %w", err)
	}
	if s.locales, err = loadLocales(); err != nil {
		return err
	}
	if cfg.SignOn != nil {
		if s.campus, err = loadCampus(cfg); err != nil {
			return fmt.Errorf("sign_on: %w", err)
		}
	}
	return daemon.Run(ctx, mtls.App+"/portal", cfg.Config, func(ctx context.Context, rt *daemon.Runtime) (err error) {
		if s.url, err = url.Parse(rt.Addresses.URL); err != nil {
			return err
		}
		if s.campus != nil {
			if err := s.campus.follow(rt, httpClient); err != nil {
				return err
			}
		}
		s.limits, s.log, s.now = rt.Limits, rt.Log, rt.Now
		s.throttle, s.load = throttle.NewRequests(cfg.Throttle, rt.Now), rt.NewLoad(self)
		s.edge.SOAP.Reading = rt.Measured(soap.NewReading(self, largeReplies, rt.Limits))
		s.exports = rt.Measured(fair.NewPool("exports", maxExports, self, "too many exports at once"))
		s.uploads = rt.Measured(fair.NewPool("uploads", maxUploads, self, "too many uploads at once"))
		s.downloads = rt.Measured(fair.NewPool("downloads", maxDownloads, self, "too many downloads at once"))
		s.catalogue = &catalogue{life: ctx, edge: s.edge, now: rt.Now}
		rt.ServeWeb(s.handler())
		return rt.Metrics.Register(s.answered)
	})
}
