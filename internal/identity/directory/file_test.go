package directory

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
)

// pencil is the verifier behind the example exchange of RFC 7677 section 3.
const pencil = "SCRAM-SHA-256$4096:W22ZaJ0SNY7soEsUEjb6gQ==$WG5d8oPm3OtcPnkdi4Uo7BkeZkBFzpcXkuLmtbsT4qY=:wfPLwcE6nTWhTAmQ7tl2KeoiWGPlZqQxSrmfPwDl2dU="

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFile(t *testing.T) (*Roster, string, Directory) {
	t.Helper()
	roster, path := &Roster{Iterations: MinIterations}, filepath.Join(t.TempDir(), "users.yaml")
	must(t, roster.Add("Alice", "correct horse", Entry{Role: "Faculty", Attributes: map[string]Values{"mail": {"alice@north.example"}}}))
	must(t, roster.Add("Zoë", "caf\u00e9", Entry{}))
	must(t, roster.Add("emoji", "caf\u00e9 🔑", Entry{}))
	must(t, roster.Add("gone", "secret", Entry{Disabled: true}))
	must(t, roster.Add("kerberos", "", Entry{}))
	must(t, roster.Write(path))
	dir, err := Open(Config{File: config.Path(path)})
	must(t, err)
	return roster, path, dir
}

func TestAuthenticate(t *testing.T) {
	_, path, dir := newFile(t)
	for _, c := range []struct{ name, password, id string }{
		{"alice", "correct horse", "alice"},
		{" ALICE ", "correct\u00a0horse", "alice"},
		{"ZOE\u0308", "cafe\u0301", "zoë"},
		{"emoji", "cafe\u0301 🔑", "emoji"},
		{"alice", "Correct horse", ""},
		{"alice", "", ""},
		{"nobody", "correct horse", ""},
		{"gone", "secret", ""},
		{"kerberos", "", ""},
	} {
		user, err := dir.Authenticate(t.Context(), c.name, c.password)
		if c.id != "" && (err != nil || user.ID != c.id) {
			t.Errorf("%q: got %v, %v; want %s", c.name, user, err, c.id)
		}
		if c.id == "" && (!fault.Is(err, fault.FailedAuthentication) || err.Error() != WrongPassword().Error()) {
			t.Errorf("%q with %q: got %v, want the one refusal", c.name, c.password, err)
		}
	}
	data, err := os.ReadFile(path)
	must(t, err)
	if bytes.Contains(data, []byte("horse")) {
		t.Error("the file holds a password")
	}
}

func TestUnknownUserLooksLikeAKnownOne(t *testing.T) {
	_, _, dir := newFile(t)
	verifier := func(name string) Verifier {
		v, err := dir.(*File).Verifier(name, []byte("key"))
		must(t, err)
		return v
	}
	known, decoy := verifier("alice"), verifier("nobody")
	if decoy.Iterations != known.Iterations || len(decoy.Salt) != len(known.Salt) {
		t.Errorf("decoy %+v differs in shape from %+v", decoy, known)
	}
	if !bytes.Equal(decoy.Salt, verifier("NOBODY").Salt) || bytes.Equal(decoy.Salt, verifier("other").Salt) {
		t.Error("a decoy's salt must depend on the folded name alone")
	}
}

func TestChangesTakeHoldThroughTheCache(t *testing.T) {
	roster, path, source := newFile(t)
	dir := Cached(source, time.Now)
	expect := func(password string, want fault.Code) {
		t.Helper()
		_, err := dir.Authenticate(t.Context(), "alice", password)
		if want == "" && err != nil || want != "" && !fault.Is(err, want) {
			t.Fatalf("%q: got %v, want %q", password, err, want)
		}
	}
	expect("correct horse", "")
	expect("wrong", fault.FailedAuthentication)

	must(t, roster.SetPassword("ALICE", "new"))
	must(t, roster.Write(path))
	expect("correct horse", fault.FailedAuthentication)
	expect("new", "")

	must(t, os.WriteFile(path, []byte("users: ["), 0o600))
	expect("new", fault.Unavailable)
	must(t, roster.Write(path))
	expect("new", "")
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	clean := "version: 1\nusers:\n  Zoë:\n    verifier: " + pencil + "\n    attributes:\n      eduPersonAffiliation: [member, Student]\n      ou: 1984\n"
	utf16 := []byte{0xff, 0xfe}
	for _, r := range clean {
		utf16 = append(utf16, byte(r), byte(r>>8))
	}
	want := &User{ID: "zoë", Role: "student", Attributes: map[string][]string{"eduPersonAffiliation": {"member", "Student"}, "ou": {"1984"}}}
	for form, text := range map[string]string{
		"clean": clean, "BOM": "\ufeff" + clean, "CRLF": strings.ReplaceAll(clean, "\n", "\r\n"), "UTF-16": string(utf16),
	} {
		path := filepath.Join(t.TempDir(), "users.yaml")
		must(t, os.WriteFile(path, []byte(text), 0o600))
		dir, err := Open(Config{File: config.Path(path)})
		must(t, err)
		got, err := dir.Authenticate(t.Context(), "zoë", "pencil")
		if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(User{}, "Stamp")); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", form, err, diff)
		}
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                            "version: 1",
		"version: 2\nfuture: true":                    "upgrade ecl",
		"version: 1\niterations: 1":                   "outside the range",
		"version: 1\nusers: {Al: , al: }":             `already a user "al"`,
		"version: 1\nusers: {Zo\xeb: }":               "UTF-8",
		"version: 1\nusers: {a: {role: a b}}":         "one word",
		"version: 1\nusers: {a: {password: hunter2}}": "field password not found",
		"version: 1\nusers: {a: {verifier: hunter2}}": "ecl user password",
	} {
		_, err := parseRoster([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzRoster(f *testing.F) {
	f.Add([]byte("version: 1\nusers: {a: {verifier: '" + pencil + "', attributes: {ou: [x]}}}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		roster, err := parseRoster(data)
		if err != nil {
			return
		}
		for id, entry := range roster.Users {
			if id == "" || entry == nil {
				t.Errorf("accepted user %q with entry %v", id, entry)
			}
		}
	})
}

func TestEditsLoseNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "users.yaml")
	must(t, os.WriteFile(path, []byte("# Staff only\nversion: 1\nusers:\n  # On leave\n  Bob:\n    attributes:\n      ou: Maths # until June\n"), 0o640))
	var editors sync.WaitGroup
	for i := range 10 {
		editors.Go(func() {
			if err := Edit(path, func(r *Roster) error { return r.Add(fmt.Sprint("user", i), "", Entry{}) }); err != nil {
				t.Error(err)
			}
		})
	}
	editors.Wait()
	roster, err := ReadRoster(path)
	must(t, err)
	data, err := os.ReadFile(path)
	must(t, err)
	if len(roster.Users) != 11 || bytes.Count(data, []byte("# ")) != 3 {
		t.Errorf("want 11 users and 3 comments in:\n%s", data)
	}
}

func TestNamesAndPasswordsAreBounded(t *testing.T) {
	roster := &Roster{Iterations: MinIterations}
	name, password := strings.Repeat("n", maxName), strings.Repeat("p", maxPassword)
	must(t, roster.Add(name, password, Entry{}))
	for _, err := range []error{roster.Add(name+"n", password, Entry{}), roster.Add("bob", password+"p", Entry{})} {
		if err == nil || !strings.Contains(err.Error(), "longer than") {
			t.Errorf("got %v, want the limit", err)
		}
	}
}

func TestFoldingTwiceChangesNothing(t *testing.T) {
	for _, name := range []string{"ÉLODIE", "J\u030cane", "İpek", " Ａnn  Lee "} {
		if once := Fold(name); Fold(once) != once {
			t.Errorf("%+q folds to %+q and then to %+q", name, once, Fold(once))
		}
	}
}
