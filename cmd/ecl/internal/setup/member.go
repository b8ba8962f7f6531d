package setup

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/trust"
)

// ActivationWait is how long a new CA is listed before it is safe to issue from: many times the
// default interval at which members fetch the metadata.
const ActivationWait = time.Hour

// RequestCA writes a request for an issuing CA on the key. For a nil key it uses the one that an
// earlier request left waiting, or else makes one.
func (f *Folder) RequestCA(key crypto.Signer) (*Request, error) {
	if err := f.needMember(); err != nil {
		return nil, err
	}
	cas, keys, err := f.issuingCAs()
	if err != nil {
		return nil, err
	}
	if key == nil {
		if key, err = waitingKey(cas, keys); err != nil {
			return nil, err
		}
	}
	if certifies(cas, key) {
		return nil, errors.New("that key already belongs to one of the member's CAs; a rollover needs a new one")
	}
	csr, err := pki.NewCSR(key)
	if err != nil {
		return nil, err
	}
	m := f.member()
	request := &Request{Member: m.ID, Name: m.Name, EntityID: m.EntityID, Scopes: m.Scopes, CRL: m.CRL, Authority: m.Authority, CSR: string(pki.EncodeCSR(csr))}
	if len(cas) > 0 {
		if err := request.endorse(cas[0].Key); err != nil {
			return nil, err
		}
	}
	if !holds(keys, key.Public()) {
		if err := pki.WriteKeys(f.IssuingCA().Key, append(keys, key)...); err != nil {
			return nil, err
		}
	}
	return request, config.Save(f.RequestFile(), request)
}

// issuingCAs returns the member's CAs, the one in use first, and every key that it has for a CA.
func (f *Folder) issuingCAs() (cas []pki.Identity, keys []crypto.Signer, err error) {
	files := f.IssuingCA()
	if exists(files.Key) {
		keys, err = pki.LoadKeys(files.Key)
	}
	if err == nil && exists(files.Certificate) {
		cas, err = pki.LoadIdentities(files.Certificate, files.Key)
	}
	return cas, keys, err
}

func waitingKey(cas []pki.Identity, keys []crypto.Signer) (crypto.Signer, error) {
	if n := len(keys); n > 0 && !certifies(cas, keys[n-1]) {
		return keys[n-1], nil
	}
	return pki.NewKey(pki.P256)
}

func certifies(cas []pki.Identity, key crypto.Signer) bool {
	return slices.ContainsFunc(cas, func(ca pki.Identity) bool { return pki.SameKey(key.Public(), ca.Key.Public()) })
}

func holds(keys []crypto.Signer, public crypto.PublicKey) bool {
	return slices.ContainsFunc(keys, func(key crypto.Signer) bool { return pki.SameKey(key.Public(), public) })
}

// Join takes up a grant: its list of members, and the CAs in it whose keys are here. The CA in use
// stays in use while the grant lists it.
func (f *Folder) Join(grant *trust.Federation) error {
	if err := errors.Join(f.needMember(), f.checkGrant(grant)); err != nil {
		return err
	}
	present, keys, err := f.issuingCAs()
	if err != nil {
		return err
	}
	var cas []*x509.Certificate
	if member := grant.Member(f.Member); member != nil {
		cas = slices.DeleteFunc(slices.Clone(member.CAs), func(ca *x509.Certificate) bool { return !holds(keys, ca.PublicKey) })
	}
	if len(cas) == 0 {
		return fmt.Errorf("the grant has no CA for the key of %s; send the operator %s", f.Member, f.RequestFile())
	}
	if len(present) > 0 {
		cas = putFirst(cas, present[0].Certificate)
	}
	if f.Federation == "" { // the operator's own list is the original
		if err := grant.Save(f.TrustFile()); err != nil {
			return err
		}
	}
	if err := f.installCAs(cas); err != nil {
		return err
	}
	if !slices.ContainsFunc(cas, func(ca *x509.Certificate) bool { return pki.SameKey(keys[len(keys)-1].Public(), ca.PublicKey) }) {
		return nil // the latest request is still to be granted
	}
	return errors.Join(f.dropKeysExcept(cas, keys), os.RemoveAll(f.RequestFile()))
}

// dropKeysExcept forgets the keys of CAs that the federation has retired.
func (f *Folder) dropKeysExcept(cas []*x509.Certificate, keys []crypto.Signer) error {
	return pki.WriteKeys(f.IssuingCA().Key, slices.DeleteFunc(keys, func(key crypto.Signer) bool {
		return !slices.ContainsFunc(cas, func(ca *x509.Certificate) bool { return pki.SameKey(key.Public(), ca.PublicKey) })
	})...)
}

// checkGrant keeps a later grant from changing the federation, or undoing what an earlier one said.
func (f *Folder) checkGrant(grant *trust.Federation) error {
	if !f.Joined() {
		return nil
	}
	present, err := trust.Load(f.TrustFile())
	switch {
	case err != nil:
		return err
	case RootFingerprint(present) != RootFingerprint(grant):
		return fmt.Errorf("the grant is from another root than that of %s; to leave for another federation, remove %s first", present.Name, f.TrustFile())
	case grant.Serial < present.Serial:
		return fmt.Errorf("the grant (serial %d) is older than the trust file (serial %d); ask the operator for a new one", grant.Serial, present.Serial)
	default:
		return nil
	}
}

func putFirst(certs []*x509.Certificate, first *x509.Certificate) []*x509.Certificate {
	if i := slices.IndexFunc(certs, first.Equal); i > 0 {
		return slices.Concat(certs[i:i+1], certs[:i], certs[i+1:])
	}
	return certs
}

// ActivateCA makes the ca issue from the CA that was granted last, unless that has been listed for
// less than wait. The earlier CAs go on signing their CRLs.
func (f *Folder) ActivateCA(wait time.Duration) (*x509.Certificate, error) {
	if err := f.needMember(); err != nil {
		return nil, err
	}
	cas, keys, err := f.issuingCAs()
	if err != nil {
		return nil, err
	}
	// Keys are in the order in which they were asked for.
	i := slices.IndexFunc(cas, func(ca pki.Identity) bool { return pki.SameKey(keys[len(keys)-1].Public(), ca.Key.Public()) })
	if i < 1 {
		return nil, errors.New("no new CA is waiting; get one with `ecl rollover ca`, and take up its grant with `ecl join`")
	}
	next := cas[i].Certificate
	if ready := next.NotBefore.Add(wait); f.Now().Before(ready) {
		return nil, fmt.Errorf("other members may not know the new CA before %s, and would refuse its certificates; wait, or add --now", ready.Format(time.RFC3339))
	}
	certs := make([]*x509.Certificate, len(cas))
	for i, ca := range cas {
		certs[i] = ca.Certificate
	}
	return next, f.installCAs(putFirst(certs, next))
}

func (f *Folder) installCAs(cas []*x509.Certificate) error {
	if err := pki.WriteCertificates(f.IssuingCA().Certificate, cas...); err != nil {
		return err
	}
	return f.certifyProviders()
}
