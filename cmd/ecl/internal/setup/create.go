package setup

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust"
)

const (
	year = 365 * 24 * time.Hour

	rootLife       = 20 * year
	memberCALife   = 5 * year
	signerLife     = 5 * year
	internalCALife = 20 * year
	// These two are long because a service may have no ca to renew them.
	internalLife      = 2 * year
	standalonePNCLife = 2 * year
)

// Keys are keys that exist already, as those in a PKCS#11 token do. Each that is nil is generated.
type Keys struct {
	// Root is not copied into the folder.
	Root crypto.Signer
	CA   crypto.Signer
}

// Create makes the keys and certificates of a plan in a new or empty folder. A deployment that
// founds a federation gets the trust file, with itself as a member if it is one. Any other gets a
// request to send to the operator. After a failure the folder is empty.
func Create(dir string, plan Plan, keys Keys, now func() time.Time) (*Folder, error) {
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		return nil, cmp.Or(err, fmt.Errorf("%s is not empty, and no key is ever overwritten; name a new folder", dir))
	}
	f := &Folder{Dir: dir, Plan: plan, Now: now}
	if err := f.create(keys); err != nil {
		return nil, errors.Join(err, f.empty())
	}
	return f, nil
}

func (f *Folder) empty() error {
	entries, err := os.ReadDir(f.Dir)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(f.path(entry.Name())))
	}
	return err
}

func (f *Folder) create(keys Keys) error {
	var group errgroup.Group // RSA keys are slow to make
	group.Go(f.createInternal)
	for _, identity := range f.Services() {
		if enrols(identity) {
			group.Go(func() error { return writeNewKey(f.Key(identity), pki.RSA2048) })
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := f.createTrust(keys); err != nil {
		return err
	}
	return config.Save(f.planFile(), f.Plan) // last, so that a folder with a plan is whole
}

func enrols(identity string) bool {
	return identity == mtls.LAA || mtls.Kind(identity) == mtls.Provider
}

func (f *Folder) createTrust(keys Keys) (err error) {
	if f.Federation != "" {
		if keys.Root, err = f.found(keys.Root); err != nil || f.Member == "" {
			return err
		}
	}
	if f.Runs(mtls.CA) {
		if err := pki.WriteFile(f.Secret(), []byte(rand.Text()+rand.Text()+"\n"), 0o600); err != nil {
			return err
		}
	}
	request, err := f.RequestCA(keys.CA)
	if err != nil || f.Federation == "" {
		return err
	}
	grant, err := f.Grant(request, keys.Root, false)
	if err != nil {
		return err
	}
	return f.Join(grant)
}

// found makes the root, the metadata signer and an empty list of members, and returns the root's key.
func (f *Folder) found(key crypto.Signer) (crypto.Signer, error) {
	var err error
	if key == nil {
		if key, err = pki.NewKey(pki.P256); err != nil {
			return nil, err
		}
		if err := pki.WriteKeys(f.RootKey(), key); err != nil {
			return nil, err
		}
	}
	root, err := pki.NewRoot(f.Federation, key, pki.ValidFor(f.Now(), rootLife))
	if err != nil {
		return nil, err
	}
	list := &trust.Federation{Name: f.Federation, Serial: 1, Anchors: []*x509.Certificate{root.Certificate}}
	if err := list.Save(f.TrustFile()); err != nil {
		return nil, err
	}
	return key, f.NewMetadataSigner(key)
}

func writeNewKey(path string, kind pki.KeyType) error {
	key, err := pki.NewKey(kind)
	if err != nil {
		return err
	}
	return pki.WriteKeys(path, key)
}

func (files Files) write(id pki.Identity) error {
	if err := pki.WriteKeys(files.Key, id.Key); err != nil {
		return err
	}
	return pki.WriteCertificates(files.Certificate, id.Certificate)
}
