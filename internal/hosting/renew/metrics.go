package renew

import (
	"github.com/prometheus/client_golang/prometheus"

	"ecl.example/ecl/internal/identity/trust"
)

// trustMetrics are read from the store at each scrape, since members come and go.
type trustMetrics struct {
	store                       *trust.Store
	members, serial, list, crls *prometheus.Desc
}

func newTrustMetrics(store *trust.Store) trustMetrics {
	return trustMetrics{
		store:   store,
		members: prometheus.NewDesc("ecl_trust_members", "Members that are accepted.", nil, nil),
		serial:  prometheus.NewDesc("ecl_trust_serial", "Serial number of the list of members in force.", nil, nil),
		list:    prometheus.NewDesc("ecl_trust_metadata_expiry_timestamp_seconds", "When everyone is refused unless newer metadata comes.", nil, nil),
		crls:    prometheus.NewDesc("ecl_trust_crl_expiry_timestamp_seconds", "When a member is refused unless a newer CRL comes.", []string{"member"}, nil),
	}
}

func (m trustMetrics) Describe(out chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{m.members, m.serial, m.list, m.crls} {
		out <- description
	}
}

func (m trustMetrics) Collect(out chan<- prometheus.Metric) {
	federation := m.store.Federation()
	out <- prometheus.MustNewConstMetric(m.members, prometheus.GaugeValue, float64(len(m.store.Members())))
	out <- prometheus.MustNewConstMetric(m.serial, prometheus.GaugeValue, float64(federation.Serial))
	if end := federation.ValidUntil; !end.IsZero() {
		out <- prometheus.MustNewConstMetric(m.list, prometheus.GaugeValue, float64(end.Unix()))
	}
	for member, deadline := range m.store.CRLDeadlines() {
		out <- prometheus.MustNewConstMetric(m.crls, prometheus.GaugeValue, float64(deadline.Unix()), member)
	}
}
