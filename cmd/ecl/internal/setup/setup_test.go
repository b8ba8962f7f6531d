package setup_test

import (
	"crypto"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

type operator struct {
	*setup.Folder
	t    *testing.T
	root crypto.Signer
}

func create(t *testing.T, plan setup.Plan) *setup.Folder {
	t.Helper()
	f, err := setup.Create(t.TempDir(), plan, setup.Keys{}, time.Now)
	ok(t, err)
	return f
}

func found(t *testing.T) operator {
	f := create(t, setup.Plan{Federation: "Example", URL: "https://{service}.federation.example"})
	root, err := pki.LoadKey(f.RootKey())
	ok(t, err)
	return operator{f, t, root}
}

func (o operator) grant(member *setup.Folder, replace bool) (*trust.Federation, error) {
	request, err := setup.ReadRequest(member.RequestFile())
	ok(o.t, err)
	return o.Grant(request, o.root, replace)
}

func (o operator) admit(member *setup.Folder) *trust.Federation {
	o.t.Helper()
	grant, err := o.grant(member, false)
	ok(o.t, err)
	ok(o.t, member.Join(grant))
	return grant
}

func (o operator) list() *trust.Federation {
	list, err := trust.Load(o.TrustFile())
	ok(o.t, err)
	return list
}

func issuingCAs(t *testing.T, f *setup.Folder) []pki.Identity {
	t.Helper()
	cas, err := pki.LoadIdentities(f.IssuingCA().Certificate, f.IssuingCA().Key)
	ok(t, err)
	return cas
}

func TestOneFolderCanBeOperatorAndMember(t *testing.T) {
	f := create(t, setup.Plan{Federation: "Example", Member: "north.example", Providers: []string{"library"}})
	list, err := trust.Load(f.TrustFile())
	ok(t, err)
	if m := list.Member("north.example"); m == nil || !m.CAs[0].Equal(issuingCAs(t, f)[0].Certificate) || !m.InScope("north.example") {
		t.Errorf("the member is listed as %+v", m)
	}
	for _, identity := range []string{"ca", "laa", "registry", "client-edge", "provider/library", "nats", "admin"} {
		id, err := pki.LoadIdentity(f.Internal(identity).Certificate, f.Internal(identity).Key)
		if err != nil || pki.ServiceIdentity(id.Certificate) != identity {
			t.Errorf("%s: %v", identity, err)
		}
	}
	ok(t, filepath.Walk(f.Dir, func(path string, info fs.FileInfo, err error) error {
		if ext := filepath.Ext(path); (ext == ".key" || ext == ".secret") && info.Mode().Perm() != 0o600 {
			t.Errorf("%s has the mode %s", path, info.Mode())
		}
		return err
	}))

	_, err = setup.Create(f.Dir, f.Plan, setup.Keys{}, time.Now)
	wantError(t, err, "no key is ever overwritten")
	reopened, err := setup.Open(f.Dir, time.Now)
	ok(t, err)
	wantError(t, reopened.AddProvider("library"), "already a provider")
	if _, err := setup.Open(t.TempDir(), time.Now); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestFailedCreationLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	_, err := setup.Create(dir, setup.Plan{Federation: strings.Repeat("long ", 20)}, setup.Keys{}, time.Now)
	wantError(t, err, "100 characters")
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		t.Errorf("left %v", entries)
	}
}

func TestJoiningMovesNoPrivateKey(t *testing.T) {
	o, north := found(t), create(t, setup.Plan{Member: "north.example", URL: "https://ecl.north.example:8400"})
	request, err := os.ReadFile(north.RequestFile())
	ok(t, err)
	grant := o.admit(north)
	sent, err := grant.Marshal()
	ok(t, err)
	if text := string(request) + string(sent); strings.Contains(text, "PRIVATE") {
		t.Errorf("a key was sent:\n%s", text)
	}
	m := o.list().Member("north.example")
	if grant.MetadataURL != "https://registry.federation.example/?metadata" || m.CRL != "https://ecl.north.example:8400/?crl" || m.Authority != "https://ecl.north.example:8410/" {
		t.Errorf("metadata at %s, member %+v", grant.MetadataURL, m)
	}
	if grant.ValidUntil.IsZero() || !o.list().ValidUntil.IsZero() {
		t.Error("a copy of the list must expire, and the original must not")
	}

	wantError(t, create(t, setup.Plan{Member: "south.example"}).Join(grant), "no CA for the key of south.example")
	other := found(t)
	_, err = north.RequestCA(nil)
	ok(t, err)
	foreign, err := other.grant(north, false)
	ok(t, err)
	wantError(t, north.Join(foreign), "another root")
	o.root = other.root
	_, err = o.grant(north, false)
	wantError(t, err, "not the root key")
}

func TestNobodyIsGrantedAnothersNames(t *testing.T) {
	o := found(t)
	o.admit(create(t, setup.Plan{Member: "north.example"}))
	before := o.list().Serial
	_, err := o.grant(create(t, setup.Plan{Member: "south.example", Scopes: []string{"north.example"}}), false)
	wantError(t, err, "scope north.example already belongs to north.example")
	namesake := create(t, setup.Plan{Member: "north.example"})
	_, err = o.grant(namesake, false)
	wantError(t, err, "none of its CAs has endorsed")
	if o.list().Serial != before {
		t.Error("a refused request changed the list")
	}

	grant, err := o.grant(namesake, true)
	ok(t, err)
	ok(t, namesake.Join(grant))
	if cas := o.list().Member("north.example").CAs; len(cas) != 1 || !cas[0].Equal(issuingCAs(t, namesake)[0].Certificate) {
		t.Errorf("after a replacement the member has %d CAs, or the wrong one", len(cas))
	}
}

func TestFingerprintCoversTheRequestHoweverItIsSaved(t *testing.T) {
	north := create(t, setup.Plan{Member: "north.example"})
	clean, err := os.ReadFile(north.RequestFile())
	ok(t, err)
	fingerprint := func(text string) string {
		ok(t, os.WriteFile(north.RequestFile(), []byte(text), 0o600))
		request, err := setup.ReadRequest(north.RequestFile())
		ok(t, err)
		return request.Fingerprint()
	}
	want := fingerprint(string(clean))
	if got := fingerprint("\uFEFF" + strings.ReplaceAll(string(clean), "\n", "\r\n")); !setup.SameFingerprint(strings.ToUpper(got), want) {
		t.Errorf("got %s, want %s", got, want)
	}
	if setup.SameFingerprint(fingerprint(strings.Replace(string(clean), "- north.example", "- south.example", 1)), want) {
		t.Error("the fingerprint does not cover the scopes")
	}
}

func TestCARollover(t *testing.T) {
	o, north := found(t), create(t, setup.Plan{Member: "north.example"})
	first := o.admit(north)
	old := issuingCAs(t, north)[0].Certificate
	_, err := north.ActivateCA(0)
	wantError(t, err, "no new CA is waiting")
	wantError(t, o.Retire("north.example"), "only one CA")

	north.Scopes = []string{"wider.example"}
	for range 2 { // asking again must not strand the first request's key
		_, err = north.RequestCA(nil)
		ok(t, err)
		_, err = o.grant(north, false)
		ok(t, err)
	}
	o.admit(north)
	if m := o.list().Member("north.example"); len(m.CAs) != 2 || !slices.Equal(m.Scopes, []string{"north.example"}) {
		t.Fatalf("%d CAs and the scopes %v", len(m.CAs), m.Scopes)
	}
	if cas := issuingCAs(t, north); len(cas) != 2 || !cas[0].Certificate.Equal(old) {
		t.Error("the new CA came into use before it was activated")
	}
	wantError(t, north.Join(first), "older than the trust file")

	_, err = north.ActivateCA(setup.ActivationWait)
	wantError(t, err, "may not know the new CA")
	next, err := north.ActivateCA(0)
	ok(t, err)
	if cas := issuingCAs(t, north); len(cas) != 2 || !cas[0].Certificate.Equal(next) || next.Equal(old) {
		t.Error("the new CA is not in use")
	}

	ok(t, o.Retire("north.example"))
	_, err = north.RequestCA(nil)
	ok(t, err)
	o.admit(north)
	keys, err := pki.LoadKeys(north.IssuingCA().Key)
	ok(t, err)
	if len(keys) != 2 || !pki.SameKey(keys[0].Public(), next.PublicKey) {
		t.Errorf("%d keys are kept, or the retired one is", len(keys))
	}
}

func TestRollKeyKeepsOnlyThePresentKey(t *testing.T) {
	north := create(t, setup.Plan{Member: "north.example"})
	ok(t, north.RollKey("laa", pkitest.RSAKey(t, 1)))
	ok(t, north.RollKey("laa", pkitest.RSAKey(t, 2)))
	keys, err := pki.LoadKeys(north.Key("laa"))
	ok(t, err)
	if len(keys) != 2 || !pki.SameKey(keys[0].Public(), pkitest.RSAKey(t, 2).Public()) || !pki.SameKey(keys[1].Public(), pkitest.RSAKey(t, 1).Public()) {
		t.Errorf("%d keys, or in the wrong order", len(keys))
	}
	wantError(t, north.RollKey("laa", pkitest.ECKey(t)), "must be an RSA key")
	wantError(t, north.RollKey("provider/absent", nil), "absent is neither")
}

func TestMistakesInAPlanAreNamed(t *testing.T) {
	for want, plan := range map[string]setup.Plan{
		"name a federation":     {},
		"cannot name a member":  {Member: "North College"},
		"only a member has":     {Federation: "F", Providers: []string{"library"}},
		"name of a service":     {Member: "a.example", Providers: []string{"laa"}},
		"use https":             {Member: "a.example", URL: "http://ecl.a.example:7400"},
		"an address of its own": {Member: "a.example", URL: "https://ecl.a.example"},
		"is not a URL like":     {Member: "a.example", URL: "ecl.a.example"},
		"start from a lower":    {Member: "a.example", URL: "https://ecl.a.example:65530"},
		"go together":           {Member: "a.example", URL: "https://ecl.a.example:7400", TLSKey: "tls.key"},
	} {
		wantError(t, plan.Validate(), want)
	}
}

func TestMemberWithNoCAHasItsProvidersCertified(t *testing.T) {
	o, south := found(t), create(t, setup.Plan{Member: "south.example", Providers: []string{"library"}, ProvidersOnly: true, URL: "https://{service}.south.example"})
	if m := o.admit(south).Member("south.example"); m.CRL != "" || m.Authority != "" {
		t.Errorf("the member promises services that it does not run: %+v", m)
	}
	ok(t, south.AddProvider("museum"))
	ok(t, south.RollKey("provider/library", pkitest.RSAKey(t, 1)))
	store, err := trust.Open(trust.Config{File: config.Path(south.TrustFile())}, trust.Options{})
	ok(t, err)
	for name, want := range map[string]int{"library": 2, "museum": 1} {
		identity := setup.ProviderIdentity(name)
		pncs, err := pki.LoadIdentities(south.PNC(identity), south.Key(identity))
		ok(t, err)
		_, err = store.VerifyProvider(pncs[0].Certificate, pki.ProviderID("south.example", name), "https://"+name+".south.example/", time.Now())
		if err != nil || len(pncs) != want {
			t.Errorf("%s has %d PNCs: %v", name, len(pncs), err)
		}
	}
}
