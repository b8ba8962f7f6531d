//go:build interop

package directory_test

import (
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/test/peers/slapd"
)

func start(t *testing.T) *slapd.Server {
	t.Helper()
	return slapd.Start(t,
		slapd.Person{UID: "Alice", Password: "pässwörd 🔑", Attributes: map[string][]string{
			"eduPersonAffiliation": {"member", "faculty"}, "mail": {"alice@north.example", "shared@north.example"},
			"givenName": {"Alice"}, "employeeType": {"Professor", "Unmapped"},
		}},
		slapd.Person{UID: `o'brien (*)\`, Password: "pässwörd 🔑", Attributes: map[string][]string{"mail": {"shared@north.example"}}},
	)
}

func open(t *testing.T, cfg *directory.LDAPConfig) directory.Directory {
	t.Helper()
	dir, err := directory.Open(directory.Config{LDAP: cfg})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(dir.Close)
	return dir
}

func expect(t *testing.T, dir directory.Directory, name, password string, want fault.Code) {
	t.Helper()
	_, err := dir.Authenticate(t.Context(), name, password)
	if want == "" && err != nil || want != "" && !fault.Is(err, want) {
		t.Errorf("%.40q with %.40q: got %v, want %q", name, password, err, want)
	}
}

func TestLogin(t *testing.T) {
	server := start(t)
	for _, url := range []string{server.URL, server.SecureURL} {
		cfg := server.Config()
		cfg.URLs, cfg.LoginAttributes = []string{url}, []string{"mail"}
		dir := open(t, cfg)
		for _, name := range []string{"alice", " ALICE ", "alice@north.example", `o'brien (*)\`} {
			expect(t, dir, name, "pässwörd 🔑", "")
			expect(t, dir, name, "wrong", fault.FailedAuthentication)
			expect(t, dir, name, "", fault.FailedAuthentication)
		}
		for _, name := range []string{"nobody", "ali*", "alice)(uid=*", "shared@north.example", "", "a\x00", "\xff"} {
			expect(t, dir, name, "pässwörd 🔑", fault.FailedAuthentication)
		}
	}
}

func TestNamesBeyondASCIIAndHowTheyMayBeSpelt(t *testing.T) {
	cfg := slapd.Start(t, slapd.Person{UID: "Élodie", Password: "pässwörd", Attributes: map[string][]string{"telephoneNumber": {"555-0100"}}}).Config()
	cfg.LoginAttributes = []string{"telephoneNumber"}
	dir := open(t, cfg)
	for _, name := range []string{"élodie", "ÉLODIE", "E\u0301lodie", "555-0100"} {
		if user, err := dir.Authenticate(t.Context(), name, "pässwörd"); err != nil || user.ID != "élodie" {
			t.Errorf("%+q: got %v, %v", name, user, err)
		}
	}
	// slapd ignores hyphens in a number, so there would be no end of spellings to guess under.
	expect(t, dir, "5-55--0100", "pässwörd", fault.FailedAuthentication)
	// slapd hangs up on a message this long, which is no reason to fail over.
	expect(t, dir, strings.Repeat("n", 5<<20), "pässwörd", fault.FailedAuthentication)
	expect(t, dir, "élodie", strings.Repeat("p", 5<<20), fault.FailedAuthentication)
}

func TestAnIDThatTwoEntriesShareLogsNobodyIn(t *testing.T) {
	person := func(uid, mail string) slapd.Person {
		return slapd.Person{UID: uid, Password: "secret", Attributes: map[string][]string{"mail": {mail}}}
	}
	cfg := slapd.Start(t, person("lee", "ann@north.example"), person("Lee", "ben@north.example"), person("cal", "cal@north.example")).Config()
	cfg.LoginAttributes = []string{"mail"}
	dir := open(t, cfg)
	expect(t, dir, "cal@north.example", "secret", "")
	expect(t, dir, "ben@north.example", "secret", fault.Unavailable)
	expect(t, dir, "ben@north.example", "wrong", fault.FailedAuthentication)
}

func TestAttributesAreMapped(t *testing.T) {
	cfg := start(t).Config()
	cfg.Attributes = []directory.Mapping{
		{Name: "eduPersonAffiliation"},
		{Name: "displayName", From: "GIVENNAME"},
		{Name: "eduPersonEntitlement", From: "employeeType", Values: map[string]string{"professor": "urn:example:teaches"}},
	}
	dir := open(t, cfg)
	want := &directory.User{ID: "alice", Role: "faculty", Attributes: map[string][]string{
		"eduPersonAffiliation": {"faculty", "member"}, "displayName": {"Alice"}, "eduPersonEntitlement": {"urn:example:teaches"},
	}}
	got, err := dir.Lookup(t.Context(), "alice")
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
	if _, err := dir.Lookup(t.Context(), "nobody"); !fault.Is(err, fault.NotFound) {
		t.Errorf("got %v, want NotFound", err)
	}
}

func TestTroubleIsNotAWrongPassword(t *testing.T) {
	server := start(t)
	for name, spoil := range map[string]func(*directory.LDAPConfig){
		"untrusted StartTLS": func(c *directory.LDAPConfig) { c.CAFile = "" },
		"untrusted LDAPS":    func(c *directory.LDAPConfig) { c.CAFile, c.URLs = "", []string{server.SecureURL} },
		"TLS required":       func(c *directory.LDAPConfig) { c.Plaintext = true },
		"wrong account":      func(c *directory.LDAPConfig) { c.BindDN = "cn=other,dc=example" },
		"wrong base":         func(c *directory.LDAPConfig) { c.BaseDN = "ou=staff,dc=example" },
	} {
		t.Run(name, func(t *testing.T) {
			cfg := server.Config()
			spoil(cfg)
			expect(t, open(t, cfg), "alice", "pässwörd 🔑", fault.Unavailable)
		})
	}

	dir := open(t, server.Config())
	expect(t, dir, "alice", "pässwörd 🔑", "")
	server.Stop()
	server.Resume(t)
	expect(t, dir, "alice", "pässwörd 🔑", "") // on a pooled connection that has died
	server.Stop()
	expect(t, dir, "alice", "pässwörd 🔑", fault.Unavailable)
	server.Resume(t)
	expect(t, dir, "alice", "pässwörd 🔑", "")
}

func TestFailover(t *testing.T) {
	first, second := start(t), start(t)
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()

	cfg := first.Config()
	cfg.URLs, cfg.Timeout = []string{"ldap://" + silent.Addr().String(), first.URL, second.SecureURL}, 2*time.Second
	a, errA := os.ReadFile(first.CAFile)
	b, errB := os.ReadFile(second.CAFile)
	cfg.CAFile += ".both"
	if err := os.WriteFile(string(cfg.CAFile), append(a, b...), 0o600); err != nil || errA != nil || errB != nil {
		t.Fatal(err, errA, errB)
	}
	dir := open(t, cfg)
	expect(t, dir, "alice", "pässwörd 🔑", "")
	first.Stop()
	expect(t, dir, "alice", "pässwörd 🔑", "")
}

// One user's bind must never be taken for another's when they share connections.
func TestPoolUnderConcurrentLogins(t *testing.T) {
	cfg := start(t).Config()
	cfg.Connections = 2
	dir := open(t, cfg)
	var group sync.WaitGroup
	for range 30 {
		group.Go(func() { expect(t, dir, "alice", "pässwörd 🔑", "") })
		group.Go(func() { expect(t, dir, "alice", "wrong", fault.FailedAuthentication) })
	}
	group.Wait()
}
