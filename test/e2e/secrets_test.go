package e2e

import (
	"bytes"
	"encoding/base64"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/test/testkit"
)

// rsaKeyStart is in every RSA-2048 private key in DER, whether PKCS#1 or PKCS#8, and in no public one.
const rsaKeyStart = "\x02\x01\x00\x02\x82\x01\x01\x00"

// spellings returns a secret as it is, and as base64 shows it at each of the three alignments.
func spellings(secret string) []string {
	all := []string{secret}
	for skip := range 3 {
		rest := secret[skip:]
		all = append(all, base64.StdEncoding.EncodeToString([]byte(rest[:len(rest)/3*3])))
	}
	return all
}

func filesHolding(t *testing.T, dir, secret string) (files []string) {
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content := []byte(read(t, path))
		if slices.ContainsFunc(spellings(secret), func(s string) bool { return bytes.Contains(content, []byte(s)) }) {
			files = append(files, filepath.Base(path))
		}
		return nil
	}))
	return files
}

func TestNoUsersKeyOrPasswordIsKept(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	own := filepath.Join(t.TempDir(), "own.pem")
	must(t, pki.WriteKeys(own, pkitest.RSAKey(t, 0)))
	succeeds(t, d.As(t, "alice", "enroll", "--key", own, "--provider", "federated", "--out", filepath.Join(d.Dir, "enrolled")))
	for _, flags := range hosts() {
		equal(t, search(t, d, "alice", append(flags, "plate")...).statuses(), allOK())
		succeeds(t, d.As(t, "bob", append([]string{"providers", "select", "members", "--account", "reader"}, flags...)...))
	}
	const mistyped = "a mistyped password"
	fails(t, testkit.ECL(t, []string{"ECL_PASSWORD=" + mistyped}, "login", "--config", d.ClientConfig, "--user", "alice"), 3, "wrong")
	// This login is still open when the services stop.
	succeeds(t, d.As(t, "alice", "login"))
	equal(t, search(t, d, "", "plate").statuses(), allOK())
	must(t, d.Stop())

	// The files that are found show that the scan can find things.
	for _, password := range []string{d.Users["alice"].Password, d.Users["bob"].Password, d.Providers["members"].Password} {
		equal(t, filesHolding(t, d.Dir, password), []string{"demo.json"})
		equal(t, strings.Contains(d.Output(), password), false)
	}
	equal(t, filesHolding(t, d.Dir, mistyped), nil)
	equal(t, filesHolding(t, d.Dir, rsaKeyStart), []string{"laa.key", "provider-federated.key", "provider-members.key", "provider-open.key"})
}
