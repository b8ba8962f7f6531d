package setup

import (
	"cmp"
	"os"
	"path/filepath"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
)

func (f *Folder) createInternal() error {
	if err := f.NewInternalCA(); err != nil {
		return err
	}
	return f.IssueInternal(append(f.Services(), mtls.NATS, mtls.Admin)...)
}

// NewInternalCA replaces the internal CA, which voids every internal certificate.
func (f *Folder) NewInternalCA() error {
	key, err := pki.NewKey(pki.P256)
	if err != nil {
		return err
	}
	name := cmp.Or(f.Member, f.Federation)
	ca, err := pki.NewInternalCA(name, key, pki.ValidFor(f.Now(), internalCALife))
	if err != nil {
		return err
	}
	return f.InternalCA().write(pki.Identity(ca))
}

// IssueInternal gives each identity a new key and internal certificate.
func (f *Folder) IssueInternal(identities ...string) error {
	files := f.InternalCA()
	ca, err := pki.LoadIdentity(files.Certificate, files.Key)
	if err != nil {
		return err
	}
	hosts := []string{"localhost", "127.0.0.1", "::1"} // for NATS's own tools, which check the host
	for _, identity := range identities {
		key, err := pki.NewKey(pki.P256)
		if err != nil {
			return err
		}
		cert, err := pki.Issuer(ca).Internal(key.Public(), identity, hosts, pki.ValidFor(f.Now(), internalLife))
		if err != nil {
			return err
		}
		if err := f.Internal(identity).write(pki.Identity{Certificate: cert, Key: key}); err != nil {
			return err
		}
	}
	return nil
}

// InternalIdentities returns every identity that has an internal certificate in the folder.
func (f *Folder) InternalIdentities() ([]string, error) {
	entries, err := os.ReadDir(f.path("internal"))
	if err != nil {
		return nil, err
	}
	var identities []string
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".pem" {
			continue
		}
		certs, err := pki.LoadCertificates(f.path("internal", entry.Name()))
		if err != nil {
			return nil, err
		}
		identities = append(identities, pki.ServiceIdentity(certs[0]))
	}
	return identities, nil
}
