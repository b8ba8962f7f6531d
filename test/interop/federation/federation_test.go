//go:build interop

package federation_test

import (
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/directory"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/peers/slapd"
	"ecl.example/ecl/test/testkit"
)

const title = "Plate tectonics in an afternoon"

// person searches the other member's provider.
type person struct{ user, home, provider, url string }

var (
	nora = person{"nora", "north", "library@south.example", "http://127.0.0.1:7640/"}
	sam  = person{"sam", "south", "museum@north.example", "http://127.0.0.1:7540/"}
)

func (p person) search() string {
	return fmt.Sprintf("ecl search --config %s/client.yaml --user %s --provider %s tectonics", p.home, p.user, p.provider)
}

type federation struct {
	*shell
	*guide
	t *testing.T

	askAndJoin string // the commands that get North another CA
}

func TestOperatorsGuide(t *testing.T) {
	f := &federation{shell: newShell(t, testkit.Binary(t)), guide: readGuide(t), t: t}
	for _, step := range []struct {
		name string
		do   func()
	}{
		{"set up", f.setUp}, {"check", f.check}, {"a handle", f.trace}, {"scopes", f.scopes},
		{"a new provider", f.addProvider}, {"metadata", f.metadata},
		{"a provider's key", f.rollKey}, {"issuing CAs", f.rollCAs}, {"other keys", f.rollOthers},
		{"the centre away", f.centreAway}, {"revocation", f.revoke}, {"removal", f.remove}, {"return", f.rejoin},
	} {
		began := time.Now()
		step.do()
		t.Logf("%s: %s", step.name, time.Since(began).Round(100*time.Millisecond))
	}
	f.finish()
}

func (f *federation) setUp() {
	ldap := slapd.Start(f.t, slapd.Person{UID: "nora", Password: password, Attributes: map[string][]string{"eduPersonAffiliation": {"faculty"}}})
	ok(f.t, config.Save(f.path("ldap.yaml"), directory.Config{LDAP: ldap.Config()}))
	for _, heading := range []string{"Found a federation", "Found a federation", "Prepare a member", "Admit a member", "Join", "Join", "Search across members"} {
		f.run(f.next(heading))
	}
	f.eventually(f.next("Search across members"), title)
	f.run("ecl records import records.csv --config north/admin.yaml")
	f.eventually(sam.search(), title)
	f.eventually(nora.search()+" --direct", title)

	// Every private key is in one party's folder alone, and the root's is in none.
	owners := map[string]string{}
	for _, party := range []string{"operator", "north", "south", "safe"} {
		for path := range strings.FieldsSeq(f.run("grep -rl 'PRIVATE KEY' " + party)) {
			key, err := pki.LoadKey(f.path(path))
			ok(f.t, err)
			id := string(pki.KeyID(key.Public()))
			if other, shared := owners[id]; shared {
				f.t.Errorf("%s and %s are one key", path, other)
			}
			owners[id] = path
		}
	}
}

func (f *federation) holds(text string, patterns ...string) {
	f.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			f.t.Errorf("nothing matches %q in:\n%s", pattern, text)
		}
	}
}

func (f *federation) check() {
	f.holds(f.run(f.next("Check an endpoint")), `ok +chain +the PNC is from south`, `ok +search`, `ok +refuses a replay`)
}

func (f *federation) trace() {
	const heading = "Trace a handle"
	held, decisions := f.enrol(nora), f.next(heading)
	handle := pki.HolderOf(held.cnc.Certificate).Handle
	ok(f.t, f.call(f.explain(nora), held))
	f.eventually(decisions, handle)
	abroad := f.run("ecl audit --config south/admin.yaml")
	f.holds(abroad, "decide .*"+handle+".*north.example", "issue +ca .*library.*kind=pnc")
	if strings.Contains(abroad, "nora") {
		f.t.Errorf("South knows her name:\n%s", abroad)
	}

	f.env = append(f.env, "handle="+handle)
	f.eventually(`ecl audit --config north/admin.yaml --handle "$handle"`, "release")
	script := f.next(heading)
	f.holds(f.run(script), `cnc +nora`, `login +ca user=nora .*kind=cnc`, `release +laa .*library.*eduPersonScopedAffiliation`,
		`resolve +ca user=nora .*caller=laa`, `resolve +ca user=nora .*caller=admin reason="complaint from South"`)
	if _, err := f.try(strings.ReplaceAll(script, "north/", "south/")); err == nil || !strings.Contains(err.Error(), "did not issue the handle") {
		f.t.Errorf("South traced the handle: %v", err)
	}
}

func (f *federation) addProvider() {
	f.run(f.next("Add a provider"))
	f.run(f.next("Add a provider"))
	f.run("ecl records import records.csv --config south/admin.yaml --provider maps")
	f.eventually(strings.Replace(nora.search(), "library", "maps", 1), title)
	ok(f.t, f.services["south/provider-maps.yaml"].Stop())
}

func (f *federation) metadata() {
	if got := f.run(f.next("SAML metadata")); !strings.Contains(got, `"member":"south.example","roles":["aa"],"scopes":["south.example"]`) {
		f.t.Errorf("the metadata lists:\n%s", got)
	}
}

// login returns a search within one lasting login, at the client-edge or with none.
func (f *federation) login(p person, direct bool) func() error {
	file := f.path(p.home + "/client.yaml")
	client, err := connector.Open(file)
	if direct {
		f.t.Setenv("XDG_CONFIG_HOME", f.t.TempDir())
		f.t.Setenv("ECL_TRUST_REFRESH", "1s")
		f.t.Setenv("ECL_WAIT", "30s")
		client, err = connector.OpenDirect(f.t.Context(), file)
	}
	ok(f.t, err)
	session, err := client.Login(f.t.Context(), connector.Credentials{User: p.user, Password: password})
	ok(f.t, err)
	return func() error {
		response, err := session.Search(f.t.Context(), &eclv1.SearchRequest{Query: "tectonics", Providers: []string{p.provider}})
		if err == nil && len(response.GetResults()) != 1 {
			return fmt.Errorf("%s found nothing: %v", p.user, response.GetProviders())
		}
		return err
	}
}

// anew returns a search that logs in each time.
func (f *federation) anew(p person, flags string) func() error {
	return func() error {
		_, err := f.try(p.search() + flags)
		return err
	}
}

// underSearches makes a change while each search is repeated, and goes on for some time after.
func (f *federation) underSearches(change func(), searches ...func() error) {
	f.t.Helper()
	var done atomic.Bool
	var running sync.WaitGroup
	counts, failures := make([]atomic.Int64, len(searches)), make([]error, len(searches))
	for i, search := range searches {
		running.Go(func() {
			for ; !done.Load(); time.Sleep(200 * time.Millisecond) {
				failures[i] = errors.Join(failures[i], search())
				counts[i].Add(1)
			}
		})
	}
	defer func() {
		done.Store(true)
		running.Wait()
		if err := errors.Join(failures...); err != nil {
			f.t.Fatalf("searches failed: %.3000v", err)
		}
	}()
	twoMore := func() (total int64) {
		for i := range counts {
			for goal := counts[i].Load() + 2; counts[i].Load() < goal; {
				time.Sleep(10 * time.Millisecond)
			}
			total += counts[i].Load()
		}
		return total
	}
	twoMore()
	change()
	f.t.Logf("%d searches", twoMore())
}

func (f *federation) everyWay() []func() error {
	return []func() error{f.login(nora, false), f.login(nora, true), f.login(sam, false), f.anew(nora, ""), f.anew(nora, " --direct")}
}

func (f *federation) until(what string, holds func() bool) {
	f.t.Helper()
	testkit.Eventually(f.t, what, func() error {
		if !holds() {
			return errors.New("not yet")
		}
		return nil
	})
}

func (f *federation) rollKey() {
	old, held := f.explain(nora), f.enrol(nora)
	f.underSearches(func() {
		f.run(f.next("Roll over a provider's key"))
		key, err := pki.LoadKey(f.path("south/keys/provider-library.key"))
		ok(f.t, err)
		f.until("the new key is in use", func() bool { return pki.SameKey(f.pnc(nora).PublicKey, key.Public()) })

		f.run("ecl rollover key laa --dir north")
		f.until("the laa's new key is in use", func() bool { return !pki.SameKey(f.enrol(nora).laac.PublicKey, held.laac.PublicKey) })
	}, append(f.everyWay(), func() error { return f.call(old, held) })...)
}

// settled waits until every service that verifies certificates has the operator's list.
func (f *federation) settled() {
	serial := strings.Fields(f.run("grep ^serial: operator/trust.yaml"))[1]
	for _, port := range []int{7422, 7512, 7532, 7542, 7612, 7632, 7642} {
		f.eventually(fmt.Sprintf("curl -sS http://127.0.0.1:%d/metrics", port), "\necl_trust_serial "+serial+"\n")
	}
	time.Sleep(2 * time.Second) // for the connector in this process, which has no metrics
}

func (f *federation) rollCAs() {
	const heading = "Roll over an issuing CA"
	both := func(script string) { f.run(script + strings.ReplaceAll(script, "north", "south")) }
	f.askAndJoin = f.next(heading)
	isNew := func(cert *x509.Certificate, member string) bool {
		cas, err := pki.LoadCertificates(f.path(member + "/keys/issuing-ca.pem"))
		return err == nil && len(cas) == 2 && cert.CheckSignatureFrom(cas[0]) == nil
	}
	old := f.enrol(nora)
	f.underSearches(func() {
		both(f.askAndJoin)
		f.settled()
		both(f.next(heading))
		for p, other := range map[person]string{nora: "south", sam: "north"} {
			f.until("the new CAs are in use", func() bool {
				held := f.enrol(p)
				return isNew(held.cnc.Certificate, p.home) && isNew(held.laac, p.home) && isNew(f.pnc(p), other)
			})
		}
	}, append(f.everyWay(), func() error { return f.call(f.explain(nora), old) })...)

	// The day that the guide waits would have ended the logins above.
	f.underSearches(func() {
		both(f.next(heading))
		f.settled()
	}, f.everyWay()...)
	f.wantRefusal(f.call(f.explain(nora), old), "not issued by a member")
}

func (f *federation) rollOthers() {
	f.underSearches(func() {
		f.run(f.next("Replace other keys"))
		f.settled()
	}, f.everyWay()...)
	f.run("ecl records status --config north/admin.yaml")
}

func (f *federation) centreAway() {
	restart := func(kind, file string) { f.run(fmt.Sprintf("ecl serve %s --config %s &", kind, file)) }
	held, searches := f.enrol(nora), []func() error{f.login(nora, false), f.login(nora, true)}
	centre := map[string]string{"operator/registry.yaml": "registry", "north/ca.yaml": "ca", "north/laa.yaml": "laa", "south/ca.yaml": "ca", "south/laa.yaml": "laa"}
	f.underSearches(func() {
		for file := range centre {
			f.services[file].Kill()
		}
		time.Sleep(3 * time.Second) // several refreshes fail
	}, searches...)

	ok(f.t, f.services["south/provider-library.yaml"].Stop())
	ok(f.t, os.RemoveAll(f.path("south/data/provider-library")))
	restart("provider", "south/provider-library.yaml")
	ok(f.t, f.call(f.explain(nora), held))
	for file, kind := range centre {
		restart(kind, file)
	}
	f.eventually(nora.search(), title)
	f.eventually(sam.search(), title)
}

func (f *federation) revoke() {
	atHome := person{"sam", "south", nora.provider, nora.url}
	home, abroad, search := f.enrol(atHome), f.enrol(sam), f.login(sam, false)
	ok(f.t, errors.Join(f.call(f.explain(atHome), home), f.call(f.explain(sam), abroad), search()))

	// With the CRL out of reach, only NATS can tell the provider at home.
	ok(f.t, f.services["south/provider-library.yaml"].Stop())
	f.run("env ECL_TRUST_REFRESH=1h ecl serve provider --config south/provider-library.yaml &")
	ok(f.t, f.call(f.explain(atHome), home))
	f.run(f.next("Revoke a user"))
	began := time.Now()
	f.awaitRefusal(atHome, home, "revoked")
	f.t.Logf("refused at home after %s", time.Since(began))
	f.awaitRefusal(sam, abroad, "revoked")
	if search() == nil || f.anew(sam, "")() == nil {
		f.t.Error("a revoked user searched")
	}
	ok(f.t, f.services["south/provider-library.yaml"].Stop())
	f.run("ecl serve provider --config south/provider-library.yaml &")
	f.eventually(nora.search(), title)
}

func (f *federation) remove() {
	const heading = "Suspend or remove a member"
	held := f.enrol(nora)
	f.run(f.next(heading))
	f.awaitRefusal(nora, held, "not issued by a member")
	f.run(f.next(heading))
	f.settled()
	ok(f.t, f.call(f.explain(nora), held))

	searches := []func() error{f.login(nora, false), f.login(nora, true), f.anew(nora, ""), f.anew(nora, " --direct")}
	for _, search := range searches {
		ok(f.t, search())
	}
	f.run(f.next(heading))
	// What she already holds is refused by the other member itself, whatever her own services do.
	f.awaitRefusal(nora, held, "not issued by a member")
	for i, search := range searches {
		if search() == nil {
			f.t.Errorf("search %d succeeded after the removal", i)
		}
	}
	if got := f.run("ecl members list --dir south --save; cat south/trust.yaml"); strings.Contains(got, "north.example") {
		f.t.Errorf("South still lists North:\n%s", got)
	}
}

func (f *federation) rejoin() {
	f.run(f.askAndJoin)
	f.eventually(nora.search(), title)
}
