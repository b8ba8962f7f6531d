package provider

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	decisions    *prometheus.CounterVec
	policyBroken atomic.Bool
	unpublished  atomic.Bool
}

func newMetrics() *metrics {
	return &metrics{decisions: prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "ecl_provider_decisions_total", Help: "Requests that the policy allowed or denied.",
	}, []string{"operation", "decision"})}
}

func (p *provider) registerMetrics() {
	gauge := func(name, help string, value func() float64) {
		p.rt.Metrics.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "ecl_provider_" + name, Help: help}, value))
	}
	flag := func(name, help string, set func() bool) {
		gauge(name, help, func() float64 {
			if set() {
				return 1
			}
			return 0
		})
	}
	p.rt.Metrics.MustRegister(p.metrics.decisions)
	flag("policy_broken", "1 while the policy file is unusable and an earlier policy is in force.", func() bool {
		p.policy.Policy()
		return p.metrics.policyBroken.Load()
	})
	flag("unpublished", "1 while the registry does not take the provider's description.", p.metrics.unpublished.Load)
	if p.store == nil {
		return
	}
	flag("detached", "1 while the replica cannot follow the record log.", p.store.Detached)
	gauge("records", "Live records in the built-in repository.", func() (total float64) {
		for _, size := range p.store.Sizes() {
			total += float64(size)
		}
		return total
	})
}
