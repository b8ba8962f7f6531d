package daemon

import (
	"cmp"
	"context"
	"crypto/x509"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
)

type requestMetrics struct {
	total    *prometheus.CounterVec
	duration *prometheus.HistogramVec
}

func (m requestMetrics) observer(transport string) func(string, fault.Code, time.Duration) {
	return func(operation string, code fault.Code, took time.Duration) {
		m.total.WithLabelValues(transport, operation, cmp.Or(string(code), "OK")).Inc()
		m.duration.WithLabelValues(transport, operation).Observe(took.Seconds())
	}
}

func (rt *Runtime) openMetrics() {
	rt.Metrics = prometheus.NewRegistry()
	rt.Metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	metrics := promauto.With(rt.Metrics)
	rt.requests.total = metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "ecl_requests_total", Help: "Requests answered, by the code of their fault or OK.",
	}, []string{"transport", "operation", "code"})
	rt.requests.duration = metrics.NewHistogramVec(prometheus.HistogramOpts{
		Name: "ecl_request_duration_seconds", Help: "Time taken to answer a request.",
		Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10},
	}, []string{"transport", "operation"})
	metrics.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "ecl_ready", Help: "Whether the replica is ready for requests.", ConstLabels: prometheus.Labels{"identity": rt.Identity},
	}, func() float64 { return truth(rt.unready() == nil) })
}

func (rt *Runtime) measureBus() {
	metrics := promauto.With(rt.Metrics)
	metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: "ecl_nats_connected", Help: "Whether the replica is connected to NATS."},
		func() float64 { return truth(rt.Bus.Conn().IsConnected()) })
	metrics.NewCounterFunc(prometheus.CounterOpts{Name: "ecl_audit_dropped_total", Help: "Audit events that were only counted, because NATS could not take them."},
		func() float64 { return float64(rt.Audit.Dropped()) })
	metrics.NewCounterFunc(prometheus.CounterOpts{Name: "ecl_audit_folded_total", Help: "Audit events that were only counted, because their source had had its share."},
		func() float64 { return float64(rt.Audit.Folded()) })
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (rt *Runtime) watchKeyring(name string, keys *pki.Keyring) {
	rt.WatchExpiry(name, func() *x509.Certificate { return keys.Current().Certificate })
}

// WatchExpiry publishes the validity of a certificate, such as "pnc", as metrics, and warns hourly
// in the last fifth of its life. Current may return nil. "internal" and "tls" are watched already.
func (rt *Runtime) WatchExpiry(name string, current func() *x509.Certificate) {
	gauge := func(metric, help string, moment func(*x509.Certificate) time.Time) {
		options := prometheus.GaugeOpts{Name: metric, Help: help, ConstLabels: prometheus.Labels{"certificate": name}}
		promauto.With(rt.Metrics).NewGaugeFunc(options, func() float64 {
			if cert := current(); cert != nil {
				return float64(moment(cert).Unix())
			}
			return 0
		})
	}
	gauge("ecl_certificate_start_timestamp_seconds", "When a certificate in use became valid.", func(c *x509.Certificate) time.Time { return c.NotBefore })
	gauge("ecl_certificate_expiry_timestamp_seconds", "When a certificate in use expires.", func(c *x509.Certificate) time.Time { return c.NotAfter })
	rt.Go(func(ctx context.Context) error {
		for {
			if cert := current(); cert != nil && cert.NotAfter.Sub(rt.Now()) < cert.NotAfter.Sub(cert.NotBefore)/5 {
				rt.Log.Warn("a certificate is near or past its end, and has not been renewed", "certificate", name, "expires", cert.NotAfter)
			}
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(time.Hour):
			}
		}
	})
}
