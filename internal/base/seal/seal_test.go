package seal

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func key(t *testing.T, secret, purpose string) *Key {
	t.Helper()
	k, err := NewKey([]byte(strings.Repeat(secret, 32)), purpose)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

func TestOpensOnlyAsSealed(t *testing.T) {
	sealed := key(t, "a", "login").Seal("name", []byte("password"))
	if bytes.Contains(sealed, []byte("password")) {
		t.Error("the plaintext shows")
	}
	if got, err := key(t, "a", "login").Open("name", sealed); err != nil || string(got) != "password" {
		t.Errorf("got %q, %v", got, err)
	}

	altered := bytes.Clone(sealed)
	altered[len(altered)-1] ^= 1
	for name, open := range map[string]func() ([]byte, error){
		"another secret":  func() ([]byte, error) { return key(t, "b", "login").Open("name", sealed) },
		"another purpose": func() ([]byte, error) { return key(t, "a", "choices").Open("name", sealed) },
		"another name":    func() ([]byte, error) { return key(t, "a", "login").Open("other", sealed) },
		"altered":         func() ([]byte, error) { return key(t, "a", "login").Open("name", altered) },
		"cut short":       func() ([]byte, error) { return key(t, "a", "login").Open("name", sealed[:3]) },
	} {
		if _, err := open(); !errors.Is(err, errBroken) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestLaterFormatIsNamed(t *testing.T) {
	if _, err := key(t, "a", "login").Open("name", []byte{2, 0}); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func TestSecretFileAsEditorsSaveIt(t *testing.T) {
	secret, path := strings.Repeat("s", minSecretFile), filepath.Join(t.TempDir(), "secret")
	for text, want := range map[string]string{secret: secret, "\ufeff" + secret + "\r\n": secret, secret[1:] + "\n": ""} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadSecret(path); string(got) != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}
