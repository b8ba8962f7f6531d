package registry

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// metrics counts the listed providers at each scrape.
type metrics struct {
	catalogue *catalogue
	providers *prometheus.Desc
}

func newMetrics(c *catalogue) metrics {
	return metrics{c, prometheus.NewDesc("ecl_registry_providers", "Listed providers, by whether they answer Explain.", []string{"answers"}, nil)}
}

func (m metrics) Describe(out chan<- *prometheus.Desc) { out <- m.providers }

func (m metrics) Collect(out chan<- prometheus.Metric) {
	counts := map[string]float64{"true": 0, "false": 0, "unknown": 0}
	for _, r := range m.catalogue.view().providers {
		if r.Answers == nil {
			counts["unknown"]++
		} else {
			counts[strconv.FormatBool(r.GetAnswers())]++
		}
	}
	for answers, n := range counts {
		out <- prometheus.MustNewConstMetric(m.providers, prometheus.GaugeValue, n, answers)
	}
}
