package trust_test

import (
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
)

const day = 24 * time.Hour

// remote is a member's store, and a server for what the rest of the federation publishes.
type remote struct {
	*pkitest.Federation
	t         *testing.T
	original  *trust.Federation
	signer    pki.Identity
	server    *httptest.Server
	documents sync.Map
	config    trust.Config
	options   trust.Options
	store     *trust.Store
	cnc       *x509.Certificate // from the south
}

func newRemote(t *testing.T) *remote {
	r := &remote{Federation: pkitest.New(t), t: t}
	r.original, r.signer, r.cnc = trusttest.Federation(r.Federation), r.MetadataSigner(), r.South.CNC("staff").Certificate
	r.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if data, found := r.documents.Load(request.URL.RawQuery); found {
			_, _ = w.Write(data.([]byte))
		}
	}))
	t.Cleanup(r.server.Close)
	south := r.original.Members[1]
	south.Name, south.CRL, south.Authority = "South", r.server.URL+"?crl", "https://laa.south.example/"

	copied := *r.original
	copied.MetadataURL, copied.ValidUntil = r.server.URL+"?metadata", r.Now.Add(day)
	r.config = trust.Config{
		File:     config.Path(filepath.Join(t.TempDir(), "trust.yaml")),
		Outbound: outbound.Config{AllowHTTP: true, AllowLoopback: true},
	}
	r.options.CacheDir = t.TempDir()
	ok(t, copied.Save(string(r.config.File)))
	r.restart()
	ok(t, r.publishCRL(r.South.CA, r.Now.Add(-time.Hour), r.publishMetadata))
	return r
}

func (r *remote) restart() {
	var err error
	r.store, err = trust.Open(r.config, r.options)
	ok(r.t, err)
}

func (r *remote) refresh() error { return r.store.Refresh(r.t.Context()) }

func (r *remote) publishMetadata() error {
	data, err := r.original.SignMetadata(r.signer, r.Now, trust.DefaultValidFor)
	ok(r.t, err)
	r.documents.Store("metadata", data)
	return r.refresh()
}

func (r *remote) publishCRL(ca pki.Issuer, at time.Time, then func() error, revoked ...*x509.Certificate) error {
	var entries []x509.RevocationListEntry
	for _, cert := range revoked {
		entries = append(entries, x509.RevocationListEntry{SerialNumber: cert.SerialNumber, RevocationTime: at})
	}
	der, err := ca.CRL(entries, pki.Validity{NotBefore: at, NotAfter: at.Add(time.Hour)})
	ok(r.t, err)
	r.documents.Store("crl", pki.EncodeCRL(der))
	return then()
}

func TestMetadataCarriesTheWholeList(t *testing.T) {
	r := newRemote(t)
	west := r.NewMember("west.example")
	r.original.Serial, r.original.Members = 2, append(r.original.Members, trust.NewMember(west.CA.Certificate))
	ok(t, r.publishMetadata())
	ok(t, verify(r.store, west.CNC("staff").Certificate, r.Now))
	if diff := cmp.Diff(r.original.Members, r.store.Members()); diff != "" {
		t.Error(diff)
	}
}

func TestRemovalSurvivesARestartAndOldMetadata(t *testing.T) {
	r := newRemote(t)
	ok(t, verify(r.store, r.cnc, r.Now))
	r.original.Serial, r.original.Members[1].Suspended = 2, true
	ok(t, r.publishMetadata())
	wantFault(t, verify(r.store, r.cnc, r.Now), fault.InvalidToken, "not issued by a member")

	r.restart()
	r.original.Serial, r.original.Members[1].Suspended = 1, false
	wantError(t, r.publishMetadata(), "older than the copy in use")
	wantFault(t, verify(r.store, r.cnc, r.Now), fault.InvalidToken, "not issued by a member")

	r.original.Serial = 3
	ok(t, r.publishMetadata())
	ok(t, verify(r.store, r.cnc, r.Now))
}

func TestOnlyTheNewestSignerSpeaksForTheFederation(t *testing.T) {
	r := newRemote(t)
	stranger := pkitest.New(t)
	foreign, err := trusttest.Federation(stranger).SignMetadata(stranger.MetadataSigner(), r.Now, day)
	ok(t, err)
	wantError(t, r.store.AcceptMetadata(foreign), "not signed by a metadata signer")
	_, err = r.original.SignMetadata(r.North.LAAC(), r.Now, day)
	wantError(t, err, "not a metadata signer")

	stolen := r.signer
	r.original.Serial, r.original.Members[1].Suspended = 1000, true
	ok(t, r.publishMetadata())

	r.Now = r.Now.Add(time.Minute)
	r.signer, r.original.Serial, r.original.Members[1].Suspended = r.MetadataSigner(), 2, false
	ok(t, r.publishMetadata())
	r.signer, r.original.Serial, r.original.Members[1].Suspended = stolen, 1001, true
	wantError(t, r.publishMetadata(), "superseded signer")
	ok(t, verify(r.store, r.cnc, r.Now))
}

func TestSignerCannotAdmitACAThatTheRootDidNotMake(t *testing.T) {
	r := newRemote(t)
	r.original.Serial, r.original.Members[0].CAs[0] = 2, pkitest.New(t).North.CA.Certificate
	wantError(t, r.publishMetadata(), "not a member CA made by one of the anchors")
}

func TestRevocationByCRLSurvivesARestartAndOldLists(t *testing.T) {
	r := newRemote(t)
	ok(t, r.publishCRL(r.South.CA, r.Now, r.refresh))
	ok(t, verify(r.store, r.cnc, r.Now))
	ok(t, r.publishCRL(r.South.CA, r.Now, r.refresh, r.cnc))
	wantFault(t, verify(r.store, r.cnc, r.Now), fault.InvalidToken, "revoked")

	r.restart()
	ok(t, r.publishCRL(r.South.CA, r.Now.Add(-time.Minute), r.refresh))
	wantError(t, r.publishCRL(r.North.CA, r.Now.Add(time.Minute), r.refresh), "no list from any of the member's CAs")
	impostor := pki.Issuer{Certificate: new(*r.South.CA.Certificate), Key: r.North.CA.Key}
	impostor.Certificate.PublicKey = impostor.Key.Public()
	wantError(t, r.publishCRL(impostor, r.Now.Add(time.Minute), r.refresh), "does not bear its CA's signature")
	wantFault(t, verify(r.store, r.cnc, r.Now), fault.InvalidToken, "revoked")
	ok(t, verify(r.store, r.South.CNC("staff").Certificate, r.Now))
}

func TestShortOutageStopsNobodyAndALongOneRefuses(t *testing.T) {
	r := newRemote(t)
	north, south := r.North.LAAC().Certificate, r.South.LAAC().Certificate
	r.server.Close()
	r.restart()
	wantError(t, r.refresh(), "metadata from")

	ok(t, verify(r.store, south, r.Now.Add(71*time.Hour)))
	wantFault(t, verify(r.store, south, r.Now.Add(73*time.Hour)), fault.Unavailable, "CRL of south.example has been overdue")
	ok(t, verify(r.store, north, r.Now.Add(13*day)))
	wantFault(t, verify(r.store, north, r.Now.Add(15*day)), fault.Unavailable, "list of the members")
	if got, want := r.store.CRLDeadlines()["south.example"], r.Now.Add(72*time.Hour).Truncate(time.Second); !got.Equal(want) {
		t.Errorf("the deadline is %s, want %s", got, want)
	}
}

func TestCRLThatNeverCameIsOverdueToo(t *testing.T) {
	r := newRemote(t)
	r.documents.Delete("crl")
	r.options.CacheDir = ""
	r.restart()
	wantError(t, r.refresh(), "the CRL of south.example")
	south := r.South.LAAC().Certificate
	ok(t, verify(r.store, south, r.Now.Add(2*day)))
	wantFault(t, verify(r.store, south, r.Now.Add(4*day)), fault.Unavailable, "overdue")
}

func TestPublisherSignsAgainWhenTheListChangesOrAges(t *testing.T) {
	f := pkitest.New(t)
	cfg, now := trusttest.Config(t, f), f.Now
	store, err := trust.Open(cfg, trust.Options{})
	ok(t, err)
	certificate, key := pkitest.WriteIdentity(t, f.MetadataSigner())
	publisher, err := trust.NewPublisher(trust.PublisherConfig{Certificate: config.Path(certificate), Key: config.Path(key)}, store, func() time.Time { return now })
	ok(t, err)
	editions := map[string]bool{}
	wantEditions := func(n int) {
		t.Helper()
		data, err := publisher.Metadata()
		ok(t, err)
		if editions[string(data)] = true; len(editions) != n {
			t.Errorf("%d editions, want %d", len(editions), n)
		}
	}
	wantEditions(1)
	wantEditions(1)
	now = now.Add(day)
	wantEditions(2)
	ok(t, trusttest.Federation(f).Save(string(cfg.File)))
	ok(t, store.Reload())
	wantEditions(3)
}

func TestOversizedDocumentsLeaveTheLastCopiesInUse(t *testing.T) {
	r := newRemote(t)
	ok(t, r.publishCRL(r.South.CA, r.Now, r.refresh, r.cnc))
	r.options.Limits = limits.Limits{Metadata: 64 * limits.KiB, CRL: 32 * limits.KiB}
	r.restart()
	ok(t, r.refresh())
	r.documents.Store("metadata", make([]byte, 65*limits.KiB))
	r.documents.Store("crl", make([]byte, 33*limits.KiB))
	err := r.refresh()
	wantError(t, err, "larger than 64KiB (limit metadata)")
	wantError(t, err, "larger than 32KiB (limit crl)")
	wantFault(t, verify(r.store, r.cnc, r.Now), fault.InvalidToken, "revoked")
	ok(t, verify(r.store, r.South.CNC("staff").Certificate, r.Now))
}
