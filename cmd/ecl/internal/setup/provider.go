package setup

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
)

// AddProvider makes the keys of one more provider.
func (f *Folder) AddProvider(name string) error {
	if err := f.needMember(); err != nil {
		return err
	}
	plan := f.Plan
	plan.Providers = append(slices.Clone(plan.Providers), name)
	if err := plan.Validate(); err != nil {
		return err
	}
	identity := ProviderIdentity(name)
	if !exists(f.Key(identity)) {
		if err := writeNewKey(f.Key(identity), pki.RSA2048); err != nil {
			return err
		}
	}
	if err := f.IssueInternal(identity); err != nil {
		return err
	}
	f.Plan = plan
	if err := f.certifyProviders(); err != nil {
		return err
	}
	return config.Save(f.planFile(), plan)
}

// RollKey gives the laa or a provider a new key, which is generated if it is nil. The present key
// is kept, since clients may still encrypt to it; those before it are dropped.
func (f *Folder) RollKey(identity string, key crypto.Signer) error {
	if !enrols(identity) || !f.Runs(identity) {
		return fmt.Errorf("%s is neither the %s nor one of the providers %v", shortName(identity), mtls.LAA, f.Providers)
	}
	present, err := pki.LoadKey(f.Key(identity))
	if err != nil {
		return err
	}
	if key == nil {
		if key, err = pki.NewKey(pki.RSA2048); err != nil {
			return err
		}
	}
	if _, ok := key.(crypto.Decrypter); !ok || pki.SameKey(key.Public(), present.Public()) {
		return errors.New("the key must be an RSA key, and not the one in use")
	}
	if err := pki.WriteKeys(f.Key(identity), key, present); err != nil {
		return err
	}
	return f.certifyProviders()
}

// certifyProviders does for a member with no ca what the ca would: it gives each provider's newest
// key a PNC from the CA in use.
func (f *Folder) certifyProviders() error {
	files := f.IssuingCA()
	if !f.ProvidersOnly || !exists(files.Certificate) {
		return nil
	}
	ca, err := pki.LoadIdentity(files.Certificate, files.Key)
	if err != nil {
		return err
	}
	for _, name := range f.Providers {
		if err := f.certifyProvider(name, pki.Issuer(ca)); err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) certifyProvider(name string, ca pki.Issuer) error {
	identity := ProviderIdentity(name)
	key, err := pki.LoadKey(f.Key(identity))
	if err != nil {
		return err
	}
	var present []*x509.Certificate
	if exists(f.PNC(identity)) {
		if present, err = pki.LoadCertificates(f.PNC(identity)); err != nil {
			return err
		}
		if pki.SameKey(key.Public(), present[0].PublicKey) && present[0].CheckSignatureFrom(ca.Certificate) == nil {
			return nil
		}
		present = present[:1] // clients may still encrypt to it
	}
	pnc, err := ca.PNC(key.Public(), name, f.ServiceURL(identity), pki.ValidFor(f.Now(), standalonePNCLife))
	if err != nil {
		return err
	}
	return pki.WriteCertificates(f.PNC(identity), append([]*x509.Certificate{pnc}, present...)...)
}
