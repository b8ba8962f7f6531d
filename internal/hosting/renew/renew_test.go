package renew_test

import (
	"context"
	"crypto/x509"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

const (
	identity = "provider/library"
	endpoint = "https://library.example/"
	life     = 100 * 24 * time.Hour
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// world is a deployment whose clock can be put forward, with a ca that issues whatever is asked.
type world struct {
	eclv1.UnimplementedCAServiceServer
	*pkitest.Federation
	t          *testing.T
	deployment *daemontest.Deployment
	ahead      atomic.Int64
	away       atomic.Bool
	ca         string
	trust      trust.Config
	config     renew.Config

	mu     sync.Mutex
	issued map[string]*x509.Certificate
}

func newWorld(t *testing.T) *world {
	w := &world{Federation: pkitest.New(t), t: t, issued: map[string]*x509.Certificate{}}
	w.deployment, w.trust = daemontest.New(t, w.Federation), trusttest.Config(t, w.Federation)
	w.ca = w.deployment.Serve("ca", func(r grpc.ServiceRegistrar) { eclv1.RegisterCAServiceServer(r, w) })
	w.config.Key = config.Path(t.TempDir() + "/provider.key")
	ok(t, pki.WriteKeys(string(w.config.Key), pkitest.RSAKey(t, 1)))
	return w
}

func (w *world) now() time.Time          { return time.Now().Add(time.Duration(w.ahead.Load())) }
func (w *world) advance(d time.Duration) { w.ahead.Add(int64(d)) }

func (w *world) Enrol(_ context.Context, request *eclv1.EnrolRequest) (*eclv1.EnrolResponse, error) {
	key, err := pki.ParseCSR(request.GetCsr())
	if err != nil || w.away.Load() {
		return nil, fault.New(fault.Unavailable, "away")
	}
	// As the ca does, it gives a key the same certificate until half its life has passed.
	slot := string(pki.KeyID(key))
	w.mu.Lock()
	defer w.mu.Unlock()
	if last := w.issued[slot]; last != nil && w.now().Before(pki.HalfLife(last)) {
		return &eclv1.EnrolResponse{Certificate: last.Raw}, nil
	}
	cert, err := w.North.CA.PNC(key, "library", request.GetEndpoint(), pki.ValidFor(w.now(), life))
	if err != nil {
		return nil, fault.New(fault.BadRequest, "%v", err)
	}
	w.issued[slot] = cert
	return &eclv1.EnrolResponse{Certificate: cert.Raw}, nil
}

func (w *world) RenewInternal(ctx context.Context, request *eclv1.RenewInternalRequest) (*eclv1.RenewInternalResponse, error) {
	key, err := pki.ParseCSR(request.GetCsr())
	if err != nil {
		return nil, err
	}
	// TLS goes by the real clock, so the certificate must be valid by both.
	cert, err := w.InternalCA.Internal(key, rpc.Caller(ctx), nil, pki.Validity{NotBefore: w.Now.Add(-time.Hour), NotAfter: w.now().Add(10 * life)})
	if err != nil {
		return nil, err
	}
	return &eclv1.RenewInternalResponse{Certificate: cert.Raw}, nil
}

type replica struct {
	*renew.Keys
	rt    *daemon.Runtime
	store *trust.Store
	files daemon.Config
	stop  func()
}

func (w *world) run(ctx context.Context, r *replica) error {
	return daemon.Run(ctx, identity, r.files, func(ctx context.Context, rt *daemon.Runtime) (err error) {
		r.rt = rt
		if r.store, err = renew.Trust(ctx, rt, w.trust); err != nil {
			return err
		}
		if r.Keys, err = renew.Certificate(ctx, rt, w.config, renew.Enrolment{CA: w.ca, Endpoint: endpoint, Trust: r.store}); err != nil {
			return err
		}
		return renew.Internal(rt, r.files.Internal, w.ca)
	})
}

func (w *world) start() *replica {
	r := &replica{files: w.deployment.Config(identity)}
	r.files.Host.Now = w.now
	r.stop = daemontest.Start(w.t, &r.files, func(ctx context.Context) error { return w.run(ctx, r) }).Stop
	return r
}

func (w *world) eventually(what string, holds func() bool) {
	w.t.Helper()
	testkit.Eventually(w.t, what, func() error {
		if !holds() {
			return errors.New("not yet")
		}
		return nil
	})
}

func (w *world) revoke(cert *x509.Certificate) {
	bucket, err := bus.OpenBucket[*eclv1.Revocation](w.t.Context(), w.deployment.Bus("ca"), bus.Revocations)
	ok(w.t, err)
	_, err = bucket.Put(w.t.Context(), cert.SerialNumber.String(), &eclv1.Revocation{
		IssuerKeyId: cert.AuthorityKeyId, Serial: cert.SerialNumber.Bytes(), Expires: timestamppb.New(cert.NotAfter),
	})
	ok(w.t, err)
}

func (r *replica) holds(cert *x509.Certificate) bool {
	return slices.ContainsFunc(r.All(), func(id pki.Identity) bool { return id.Certificate.Equal(cert) })
}

func TestReplicaStartsWhileTheCAIsAway(t *testing.T) {
	w := newWorld(t)
	first := w.start()
	first.stop()
	w.away.Store(true)
	if second := w.start(); !second.Current().Certificate.Equal(first.Current().Certificate) {
		t.Error("the second replica has another certificate")
	}
}

func TestRenewalWaitsOutTheCAAndTheOverlap(t *testing.T) {
	w := newWorld(t)
	r := w.start()
	old := r.Current().Certificate
	w.away.Store(true)
	w.advance(life * 6 / 10)
	time.AfterFunc(400*time.Millisecond, func() { w.away.Store(false) })
	w.eventually("a second certificate", func() bool { return len(r.All()) == 2 })
	if !r.Current().Certificate.Equal(old) {
		t.Error("the new certificate came into use before other replicas could know it")
	}
	w.advance(5 * time.Minute)
	<-r.Changed()
	if !r.Current().Certificate.NotAfter.After(old.NotAfter) || !r.holds(old) {
		t.Error("want a later certificate in use, and the old one kept for decryption")
	}
}

func TestKeyRolloverReachesAReplicaThatCannotAskTheCA(t *testing.T) {
	w := newWorld(t)
	a := w.start()
	w.ca = testkit.FreeAddress(t)
	b := w.start()
	old, key := a.Current().Certificate, pkitest.RSAKey(t, 2)
	ok(t, pki.WriteKeys(string(w.config.Key), key, pkitest.RSAKey(t, 1)))
	w.eventually("both replicas to hold both", func() bool { return len(a.All()) == 2 && len(b.All()) == 2 })
	w.advance(5 * time.Minute)
	for _, r := range []*replica{a, b} {
		<-r.Changed()
		if !pki.SameKey(r.Current().Certificate.PublicKey, key.Public()) || !r.holds(old) {
			t.Error("want the new key in use, and the old one kept for decryption")
		}
	}
}

func TestRevokedKeyIsNotCertifiedAgainAndItsSuccessorDoesNotWait(t *testing.T) {
	w := newWorld(t)
	r := w.start()
	revoked := r.Current().Certificate
	w.revoke(revoked)
	w.eventually("the revocation", func() bool { return r.store.Revoked(revoked) })
	if late := w.start(); !late.store.Revoked(revoked) {
		t.Error("a replica served before it knew of the revocation")
	}
	w.advance(life * 6 / 10)
	time.Sleep(600 * time.Millisecond) // long enough to ask, if it would
	if len(r.All()) != 1 {
		t.Error("the revoked key was certified again")
	}
	ok(t, pki.WriteKeys(string(w.config.Key), pkitest.RSAKey(t, 2), pkitest.RSAKey(t, 1)))
	<-r.Changed()
}

func TestGivenFilesNeedNoCA(t *testing.T) {
	w := newWorld(t)
	old, next := w.North.PNC("library", endpoint), w.North.PNC("library", endpoint)
	certificate, key := pkitest.WriteIdentity(t, old)
	w.ca, w.config = "", renew.Config{Certificate: config.Path(certificate), Key: config.Path(key)}
	r := w.start()
	ok(t, pki.WriteKeys(key, next.Key, old.Key))
	ok(t, pki.WriteCertificates(certificate, next.Certificate, old.Certificate))
	<-r.Changed()
	if !r.Current().Certificate.Equal(next.Certificate) || !r.holds(old.Certificate) {
		t.Error("the files were not followed")
	}
}

func TestUnsoundSettingsStopTheStart(t *testing.T) {
	w := newWorld(t)
	files := func(id pki.Identity) renew.Config {
		certificate, key := pkitest.WriteIdentity(t, id)
		return renew.Config{Certificate: config.Path(certificate), Key: config.Path(key)}
	}
	for want, cfg := range map[string]renew.Config{
		"key file is not set":     {},
		"is for the endpoint":     files(w.North.PNC("library", "https://elsewhere.example/")),
		"is: LAAC":                files(w.North.LAAC()),
		"a PNC needs an RSA key,": {Key: files(w.Internal("ca")).Key},
	} {
		w.config = cfg
		if err := w.run(t.Context(), &replica{files: w.deployment.Config(identity)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestInternalCertificateIsRenewedInItsFile(t *testing.T) {
	w := newWorld(t)
	r := w.start()
	old := r.rt.Credentials.Current().Certificate
	w.advance(pki.HalfLife(old).Sub(w.now()))
	w.eventually("a new internal certificate", func() bool { return r.rt.Credentials.Current().Certificate.NotAfter.After(old.NotAfter) })
	onDisk, err := pki.LoadIdentity(string(r.files.Internal.Certificate), string(r.files.Internal.Key))
	if err != nil || onDisk.Certificate.Equal(old) {
		t.Errorf("the file was not renewed: %v", err)
	}
}

func TestAnnouncedRemovalTakesHold(t *testing.T) {
	w := newWorld(t)
	r, list := w.start(), trusttest.Federation(w.Federation)
	list.Serial, list.Members = 2, list.Members[:1]
	metadata, err := list.SignMetadata(w.MetadataSigner(), w.Now, time.Hour)
	ok(t, err)
	ok(t, renew.Announce(t.Context(), w.deployment.Bus("admin"), metadata))
	w.eventually("the removal", func() bool { return r.store.Member("south.example") == nil })

	gauges := map[string]float64{}
	families, err := r.rt.Metrics.Gather()
	ok(t, err)
	for _, family := range families {
		gauges[family.GetName()] = family.GetMetric()[0].GetGauge().GetValue()
	}
	if gauges["ecl_trust_members"] != 1 || gauges["ecl_trust_serial"] != 2 {
		t.Errorf("gauges = %v", gauges)
	}
}

func TestNewReplicaKnowsTheMembersWhileTheRegistryIsAway(t *testing.T) {
	w := newWorld(t)
	list := trusttest.Federation(w.Federation)
	list.Serial, list.Members = 2, list.Members[:1]
	metadata, err := list.SignMetadata(w.MetadataSigner(), w.Now, time.Hour)
	ok(t, err)
	registry := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, _ *http.Request) { _, _ = out.Write(metadata) }))
	defer registry.Close()
	granted := trusttest.Federation(w.Federation)
	granted.MetadataURL, granted.ValidUntil = registry.URL, w.Now.Add(-time.Hour)
	ok(t, granted.Save(string(w.trust.File)))
	w.trust.Outbound.AllowHTTP, w.trust.Outbound.AllowLoopback = true, true

	first := w.start()
	w.eventually("the metadata", func() bool { return first.store.Federation().Serial == 2 })
	first.stop()
	registry.Close()
	second := w.start()
	if _, err := second.store.Verify(second.Current().Certificate, pki.PNC, w.Now); err != nil || second.store.Member("south.example") != nil {
		t.Errorf("the new replica went by its old trust file: %v", err)
	}
}
