package renew

import (
	"context"
	"crypto/x509"
	"math/big"
	"path/filepath"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ecl.example/ecl/internal/bus"
	"ecl.example/ecl/internal/service"
	"ecl.example/ecl/internal/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// firstFetchWait bounds how long a start is put off for news from outside the deployment.
const firstFetchWait = 2 * time.Second

// Trust opens the store of a "trust" section, and keeps it current until the service ends: from
// the file, the federation's metadata, the members' CRLs and the deployment's NATS. It returns
// once it knows what the deployment has revoked.
func Trust(ctx context.Context, rt *service.Runtime, cfg trust.Config) (*trust.Store, error) {
	var cacheDir string
	if rt.DataDir != "" {
		cacheDir = filepath.Join(rt.DataDir, "trust")
	}
	store, err := trust.Open(cfg, trust.Options{CacheDir: cacheDir, Limits: rt.Limits, Log: rt.Log, Now: rt.Now})
	if err != nil {
		return nil, err
	}
	if rt.Bus != nil {
		if err := followBus(ctx, rt, store); err != nil {
			return nil, err
		}
	}
	// A replica with no cache should not begin by accepting what others have long refused.
	first, cancel := context.WithTimeout(ctx, firstFetchWait)
	defer cancel()
	_ = store.Refresh(first) // Run tries again, and reports a failure
	rt.Go(store.Run)
	rt.WatchExpiry("root", func() *x509.Certificate { return store.Federation().Anchors[0] })
	return store, rt.Metrics.Register(newTrustMetrics(store))
}

func followBus(ctx context.Context, rt *service.Runtime, store *trust.Store) error {
	revocations, err := bus.OpenBucket[*eclv1.Revocation](ctx, rt.Bus, bus.Revocations)
	if err != nil {
		return err
	}
	err = watch(ctx, rt, revocations, "", func(revocations ...*eclv1.Revocation) error {
		for _, r := range revocations {
			store.Revoke(r.GetIssuerKeyId(), new(big.Int).SetBytes(r.GetSerial()), r.GetExpires().AsTime())
		}
		return nil
	})
	if err != nil {
		return err
	}
	announced, err := bus.OpenBucket[[]byte](ctx, rt.Bus, bus.Federation)
	if err != nil {
		return err
	}
	return watch(ctx, rt, announced, "", func(documents ...[]byte) error {
		for _, document := range documents {
			// An old announcement is to be expected, once the trust file has caught up with it.
			if err := store.AcceptMetadata(document); err != nil {
				rt.Log.Debug("an announced list of members was passed over", "error", err)
			}
		}
		return nil
	})
}

// Announce gives every service of a deployment the federation's signed metadata at once.
func Announce(ctx context.Context, b *bus.Bus, metadata []byte) error {
	announced, err := bus.OpenBucket[[]byte](ctx, b, bus.Federation)
	if err != nil {
		return err
	}
	_, err = announced.Put(ctx, "metadata", metadata)
	return err
}

// watch hands over a bucket's values until the service ends, and returns when it has handed over
// those that are there now.
func watch[T any](ctx context.Context, rt *service.Runtime, bucket *bus.Bucket[T], prefix string, take func(...T) error) error {
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	rt.Go(func(ctx context.Context) error {
		return bucket.Watch(ctx, prefix, func(update bus.Update[T]) error {
			var values []T
			for _, entry := range update.Entries {
				if !entry.Deleted {
					values = append(values, entry.Value)
				}
			}
			if err := take(values...); err != nil {
				return err
			}
			markLoaded()
			return nil
		})
	})
	select {
	case <-loaded:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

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
