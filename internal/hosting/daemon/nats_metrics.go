package daemon

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"ecl.example/ecl/internal/hosting/bus"
)

func (rt *Runtime) measureQuota() {
	metrics := promauto.With(rt.Metrics)
	metrics.NewCounterFunc(prometheus.CounterOpts{Name: "ecl_nats_refused_writes_total", Help: "Writes refused because a store or the quota was full."},
		func() float64 { return float64(rt.Bus.RefusedWrites()) })
	for space, of := range map[string]func() bus.Space{
		"memory": func() bus.Space { return rt.Bus.Usage().Memory },
		"disk":   func() bus.Space { return rt.Bus.Usage().Disk },
	} {
		labels := prometheus.Labels{"space": space}
		metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: "ecl_nats_used_bytes", Help: "What the service's NATS account holds.", ConstLabels: labels},
			func() float64 { return float64(of().Used) })
		metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: "ecl_nats_quota_bytes", Help: "What it may hold, or 0 if it has no quota.", ConstLabels: labels},
			func() float64 { return float64(of().Quota) })
	}
}

func (rt *Runtime) measureNATS(server *bus.Server) {
	promauto.With(rt.Metrics).NewGaugeFunc(prometheus.GaugeOpts{Name: "ecl_nats_accounts", Help: "Whether each service has its own NATS account."},
		func() float64 { return truth(server.HasAccounts()) })
}
