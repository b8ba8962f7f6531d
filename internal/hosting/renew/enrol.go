package renew

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	statePrefix = "certificates"
	callTimeout = 10 * time.Second
)

var errKeyRevoked = errors.New("a certificate on its key was revoked, so that key is not certified again; replace it with `ecl rollover key`")

// record is a certificate in the state bucket. Replicas share it there, so that each can decrypt
// what is encrypted to any, and can start while the ca is away.
type record struct {
	Certificate []byte    `json:"certificate"`
	Obtained    time.Time `json:"obtained"`
}

// candidate is a certificate that might be used.
type candidate struct {
	pki.Identity
	obtained time.Time
	keyRank  int // the place of its key in the key file
}

// enroller asks the ca for certificates, and chooses among those that any replica was given.
type enroller struct {
	Enrolment
	rt      *daemon.Runtime
	config  Config
	ca      eclv1.CAServiceClient
	state   *bus.Bucket[record]
	keyFile *pki.Reloaded[[]crypto.Signer]
	keys    *Keys

	choosing sync.Mutex // keeps an earlier choice from overtaking a later

	mu    sync.Mutex
	known map[string]candidate // by fingerprint, without their keys
}

func enrol(ctx context.Context, rt *daemon.Runtime, cfg Config, enrolment Enrolment, keys *Keys) error {
	cfg.Overlap, cfg.Refresh = cmp.Or(cfg.Overlap, defaultOverlap), cmp.Or(cfg.Refresh, defaultRefresh)
	e := &enroller{Enrolment: enrolment, rt: rt, config: cfg, keys: keys, known: map[string]candidate{}}
	conn, err := rt.Dial(mtls.CA, enrolment.CA)
	if err != nil {
		return err
	}
	e.ca = eclv1.NewCAServiceClient(conn)
	if e.keyFile, err = pki.NewReloaded(func() ([]crypto.Signer, error) { return pki.LoadKeys(string(cfg.Key)) }, string(cfg.Key)); err != nil {
		return err
	}
	if e.state, err = bus.OpenBucket[record](ctx, rt.Bus, bus.State); err != nil {
		return err
	}
	if err := watch(ctx, rt, e.state, statePrefix, e.learn); err != nil {
		return err
	}
	if err := e.awaitFirst(ctx); err != nil {
		return err
	}
	everyTick(rt, func(context.Context) { e.choose() })
	everyTick(rt, e.renewer())
	return nil
}

// awaitFirst waits out a ca that is away, but not one that refuses.
func (e *enroller) awaitFirst(ctx context.Context) error {
	var refusal error
	err := daemon.Retry(ctx, e.rt.Log, "enrolling at the ca", func(ctx context.Context) error {
		if e.keys.held.Load() != nil {
			return nil
		}
		err := e.ask(ctx)
		if err != nil && fault.From(err).Retryable() {
			return err
		}
		refusal = err
		return nil
	})
	if err == nil && refusal == nil && e.keys.held.Load() == nil {
		return errors.New("the ca's certificate has already expired; check the clocks")
	}
	return cmp.Or(err, refusal)
}

// renewer asks the ca at each refresh, which is how a new issuing CA is found, and sooner when the
// newest key has no good certificate.
func (e *enroller) renewer() func(context.Context) {
	role, _ := e.role()
	complain := complainer(e.rt, fmt.Sprintf("the %s could not be renewed", role))
	var asked time.Time
	var urgent backoff
	return func(ctx context.Context) {
		keyErr := e.keyFile.Reload()
		if needed := keyErr == nil && e.needed(); !needed {
			urgent = backoff{}
			if time.Since(asked) < e.config.Refresh {
				return
			}
		} else if !urgent.ready() {
			return
		}
		asked = time.Now()
		complain(errors.Join(keyErr, e.ask(ctx)))
	}
}

func (e *enroller) needed() bool {
	now := e.rt.Now()
	return !slices.ContainsFunc(e.candidates(now), func(c candidate) bool {
		return c.keyRank == 0 && e.accepted(c, now) && now.Before(pki.HalfLife(c.Certificate))
	})
}

// ask has the newest key certified. The ca answers with the same certificate until one is due.
func (e *enroller) ask(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	key := e.keyFile.Get()[0]
	if slices.ContainsFunc(e.candidates(e.rt.Now()), func(c candidate) bool { return c.keyRank == 0 && e.Trust.Revoked(c.Certificate) }) {
		return errKeyRevoked
	}
	csr, err := pki.NewCSR(key)
	if err != nil {
		return err
	}
	response, err := e.ca.Enrol(ctx, &eclv1.EnrolRequest{Csr: csr, Endpoint: e.Endpoint})
	if err != nil {
		return err
	}
	cert, err := x509.ParseCertificate(response.GetCertificate())
	if err != nil || !e.fits(cert) || !pki.SameKey(key.Public(), cert.PublicKey) {
		return errors.Join(errors.New("the ca did not send the certificate that was asked for"), err)
	}
	now := e.rt.Now()
	obtained := record{Certificate: cert.Raw, Obtained: now}
	_, err = e.state.Expiring(cert.NotAfter.Sub(now)).Create(ctx, statePrefix+"/"+pki.Fingerprint(cert), obtained)
	if errors.Is(err, bus.ErrConflict) {
		obtained, _, err = e.state.Get(ctx, statePrefix+"/"+pki.Fingerprint(cert))
	}
	if err != nil {
		return err
	}
	return e.learn(obtained)
}

func (e *enroller) learn(records ...record) error {
	for _, r := range records {
		cert, err := x509.ParseCertificate(r.Certificate)
		if err != nil {
			return fmt.Errorf("a certificate in the state bucket: %w", err)
		}
		if e.fits(cert) {
			e.mu.Lock()
			e.known[pki.Fingerprint(cert)] = candidate{Identity: pki.Identity{Certificate: cert}, obtained: r.Obtained}
			e.mu.Unlock()
		}
	}
	e.choose()
	return nil
}

// candidates returns the unexpired certificates whose keys are here, the most wanted first.
func (e *enroller) candidates(now time.Time) []candidate {
	keys := e.keyFile.Get()
	e.mu.Lock()
	defer e.mu.Unlock()
	maps.DeleteFunc(e.known, func(_ string, c candidate) bool { return now.After(c.Certificate.NotAfter) })
	var candidates []candidate
	for _, c := range e.known {
		c.keyRank = slices.IndexFunc(keys, func(key crypto.Signer) bool { return pki.SameKey(key.Public(), c.Certificate.PublicKey) })
		if c.keyRank >= 0 {
			c.Key = keys[c.keyRank]
			candidates = append(candidates, c)
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.keyRank, b.keyRank), b.obtained.Compare(a.obtained), slices.Compare(a.Certificate.Raw, b.Certificate.Raw))
	})
	return candidates
}

// accepted does not hold our own stale metadata or CRLs against a certificate.
func (e *enroller) accepted(c candidate, now time.Time) bool {
	role, _ := e.role()
	_, err := e.Trust.Verify(c.Certificate, role, now)
	return !fault.Is(err, fault.InvalidToken)
}

// choose makes current the most wanted certificate that every replica has had time to learn of,
// or else the accepted one that has been known longest.
func (e *enroller) choose() {
	e.choosing.Lock()
	defer e.choosing.Unlock()
	now := e.rt.Now()
	candidates := e.candidates(now)
	if len(candidates) == 0 {
		return
	}
	current := 0
	for i, c := range candidates {
		if !e.accepted(c, now) {
			continue
		}
		current = i
		// A short-lived certificate must come into use before the one that it follows expires.
		if life := c.Certificate.NotAfter.Sub(c.Certificate.NotBefore); now.Sub(c.obtained) >= min(e.config.Overlap, life/8) {
			break
		}
	}
	identities := []pki.Identity{candidates[current].Identity}
	for _, c := range slices.Delete(candidates, current, current+1) {
		identities = append(identities, c.Identity)
	}
	e.keys.hold(identities)
}
