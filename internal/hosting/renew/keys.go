// Package renew keeps a running service's certificates and its trust current, with no restart.
package renew

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/trust"
)

const (
	defaultOverlap = 5 * time.Minute
	defaultRefresh = 10 * time.Minute
	// tick is how often files and dates are looked at.
	tick = 250 * time.Millisecond
)

// Config is the section for the laa's LAAC or a provider's PNC.
type Config struct {
	// File of RSA keys, the same at every replica. The first is certified; the others still decrypt.
	Key config.Path `yaml:"key,omitempty"`
	// File of certificates, the first of which signs. Give it only where there is no ca to ask.
	Certificate config.Path `yaml:"certificate,omitempty"`
	// How long a new certificate waits, so that every replica has it and its key. Default 5m.
	Overlap time.Duration `yaml:"overlap,omitempty"`
	// How often the ca is asked whether there is a new certificate. Default 10m.
	Refresh time.Duration `yaml:"refresh,omitempty"`
}

// Enrolment says where a certificate comes from, and what it is for.
type Enrolment struct {
	CA string // the ca's gRPC address
	// Endpoint is a provider's URL. Without one the certificate is a LAAC.
	Endpoint string
	Trust    *trust.Store
}

func (e Enrolment) role() (role pki.Role, label string) {
	if e.Endpoint == "" {
		return pki.LAAC, "laac"
	}
	return pki.PNC, "pnc"
}

// fits reports whether cert is of the kind that is wanted, whoever issued it.
func (e Enrolment) fits(cert *x509.Certificate) bool {
	role, _ := e.role()
	return pki.RoleOf(cert) == role && (role == pki.LAAC || pki.NamesEndpoint(cert, e.Endpoint))
}

// Keys are a service's certificates with their keys. They are safe for concurrent use.
type Keys struct {
	held    atomic.Pointer[[]pki.Identity]
	changed chan struct{}
	log     *slog.Logger
}

// Current returns the identity that signs, and that the service publishes.
func (k *Keys) Current() pki.Identity { return k.All()[0] }

// All returns every identity that a client may know, the current one first. It must not be changed.
func (k *Keys) All() []pki.Identity { return *k.held.Load() }

// Changed signals, to one receiver, that there is a new current identity.
func (k *Keys) Changed() <-chan struct{} { return k.changed }

func (k *Keys) hold(identities []pki.Identity) {
	cert := identities[0].Certificate
	if before := k.held.Swap(&identities); before != nil && !(*before)[0].Certificate.Equal(cert) {
		k.log.Info("a new certificate is in use", "serial", cert.SerialNumber.Text(16), "expires", cert.NotAfter)
		select {
		case k.changed <- struct{}{}:
		default:
		}
	}
}

// Certificate returns the service's LAAC or PNC, and keeps it current until the service ends. It
// waits for the ca only if no replica has had a certificate before.
func Certificate(ctx context.Context, rt *daemon.Runtime, cfg Config, e Enrolment) (*Keys, error) {
	role, label := e.role()
	keys := &Keys{changed: make(chan struct{}, 1), log: rt.Log.With("certificate", label)}
	var err error
	switch {
	case cfg.Key == "":
		err = errors.New("its key file is not set; `ecl init` makes one")
	case cfg.Certificate != "":
		err = followFiles(rt, cfg, e, keys)
	case e.CA != "":
		err = enrol(ctx, rt, cfg, e, keys)
	default:
		err = errors.New("set the address of the ca that issues it, or name a certificate file")
	}
	if err != nil {
		return nil, fmt.Errorf("the %s: %w", role, err)
	}
	rt.WatchExpiry(label, func() *x509.Certificate { return keys.Current().Certificate })
	return keys, nil
}

func followFiles(rt *daemon.Runtime, cfg Config, e Enrolment, keys *Keys) error {
	files, err := pki.NewReloaded(func() ([]pki.Identity, error) {
		identities, err := pki.LoadIdentities(string(cfg.Certificate), string(cfg.Key))
		if err != nil || e.fits(identities[0].Certificate) {
			return identities, err
		}
		if role := pki.RoleOf(identities[0].Certificate); role != pki.PNC || e.Endpoint == "" {
			return nil, fmt.Errorf("the role of the certificate in %s is: %s", cfg.Certificate, role)
		}
		_, endpoint := pki.ProviderOf(identities[0].Certificate)
		return nil, fmt.Errorf("%s is for the endpoint %s, and soap.url is %s", cfg.Certificate, endpoint, e.Endpoint)
	}, string(cfg.Certificate), string(cfg.Key))
	if err != nil {
		return err
	}
	keys.hold(files.Get())
	complain := complainer(rt, "the certificate's files cannot be used; the last good ones stay in use")
	everyTick(rt, func(context.Context) {
		complain(files.Reload())
		keys.hold(files.Get())
	})
	return nil
}

func everyTick(rt *daemon.Runtime, do func(context.Context)) {
	rt.Go(func(ctx context.Context) error {
		for {
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(tick):
				do(ctx)
			}
		}
	})
}

// complainer returns a function that logs a failure when it begins, and hourly while it lasts.
func complainer(rt *daemon.Runtime, message string) func(error) {
	var last time.Time
	return func(err error) {
		if err == nil {
			last = time.Time{}
		} else if time.Since(last) > time.Hour && !errors.Is(err, context.Canceled) {
			last = time.Now()
			rt.Log.Warn(message, "error", err)
		}
	}
}

// backoff spaces out the calls that a lasting trouble would cause at every tick.
type backoff struct {
	pause time.Duration
	last  time.Time
}

// ready reports whether it is time for another attempt, and if so counts one.
func (b *backoff) ready() bool {
	if time.Since(b.last) < b.pause {
		return false
	}
	b.pause, b.last = min(max(2*b.pause, tick), time.Minute), time.Now()
	return true
}
