package setup

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/gofrs/flock"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust"
)

// change edits the operator's list of members, and gives it the next serial number.
func (f *Folder) change(edit func(*trust.Federation) error) (list *trust.Federation, err error) {
	if err := f.needOperator(); err != nil {
		return nil, err
	}
	// Without the lock, a grant could undo a removal that was made at the same moment.
	lock := flock.New(f.path(".lock"))
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()
	if list, err = trust.Load(f.TrustFile()); err != nil {
		return nil, err
	}
	if err := edit(list); err != nil {
		return nil, err
	}
	list.Serial++
	return list, list.Save(f.TrustFile())
}

func (f *Folder) changeMember(id string, edit func(*trust.Federation, *trust.Member) error) error {
	_, err := f.change(func(list *trust.Federation) error {
		member := list.Member(id)
		if member == nil {
			return fmt.Errorf("%s has no member %q; `ecl members list` shows them", list.Name, id)
		}
		return edit(list, member)
	})
	return err
}

func rootOf(list *trust.Federation, key crypto.Signer) (pki.Issuer, error) {
	for _, anchor := range list.Anchors {
		if pki.SameKey(key.Public(), anchor.PublicKey) {
			return pki.Issuer{Certificate: anchor, Key: key}, nil
		}
	}
	return pki.Issuer{}, fmt.Errorf("that is not the root key of %s", list.Name)
}

// Grant admits a member, or gives one a further CA, and returns the copy of the trust file that the
// member takes up. A further CA changes nothing else, and needs the endorsement of a present one.
// With replace, the request takes the place of all that is listed for the member.
func (f *Folder) Grant(request *Request, rootKey crypto.Signer, replace bool) (*trust.Federation, error) {
	key, err := request.key()
	if err != nil {
		return nil, err
	}
	list, err := f.change(func(list *trust.Federation) error {
		root, err := rootOf(list, rootKey)
		if err != nil {
			return err
		}
		member, err := admit(list, request, replace)
		if err != nil || hasKey(member, key) { // a grant that was lost can be made again
			return err
		}
		ca, err := root.MemberCA(key, member.ID, pki.ValidFor(f.Now(), memberCALife))
		member.CAs = append(member.CAs, ca)
		return err
	})
	if err != nil {
		return nil, err
	}
	return f.copyOf(list), nil
}

// admit returns the entry in the list that is to get the CA.
func admit(list *trust.Federation, request *Request, replace bool) (*trust.Member, error) {
	asked, listed := request.member(), list.Member(request.Member)
	key, _ := request.key() // Grant has read it
	switch {
	case listed == nil:
		list.Members = append(list.Members, asked)
		return asked, nil
	case listed.Suspended:
		return nil, fmt.Errorf("%s is suspended; resume or remove it first", listed.ID)
	case replace:
		asked.CAs = slices.DeleteFunc(listed.CAs, func(ca *x509.Certificate) bool { return !pki.SameKey(key, ca.PublicKey) })
		*listed = *asked
		return listed, nil
	case hasKey(listed, key) || slices.ContainsFunc(listed.CAs, request.endorsedBy):
		return listed, nil
	default:
		return nil, fmt.Errorf("%s is already a member, and none of its CAs has endorsed this request; if it has lost its key, confirm that with its administrator and add --replace", listed.ID)
	}
}

func hasKey(member *trust.Member, key crypto.PublicKey) bool {
	return slices.ContainsFunc(member.CAs, func(ca *x509.Certificate) bool { return pki.SameKey(key, ca.PublicKey) })
}

// copyOf returns the list as others hold it: good until the metadata takes over.
func (f *Folder) copyOf(list *trust.Federation) *trust.Federation {
	copied := *list
	copied.Members = slices.DeleteFunc(slices.Clone(list.Members), func(m *trust.Member) bool { return m.Suspended })
	if copied.MetadataURL = f.documentURL(mtls.Registry, "metadata"); copied.MetadataURL != "" {
		copied.ValidUntil = f.Now().Add(trust.DefaultValidFor)
	}
	return &copied
}

// Suspend stops a member being accepted, or with false lets it be accepted again.
func (f *Folder) Suspend(id string, suspended bool) error {
	return f.changeMember(id, func(_ *trust.Federation, m *trust.Member) error {
		m.Suspended = suspended
		return nil
	})
}

// Remove takes a member off the list, and frees its names.
func (f *Folder) Remove(id string) error {
	return f.changeMember(id, func(list *trust.Federation, m *trust.Member) error {
		list.Members = slices.DeleteFunc(list.Members, func(other *trust.Member) bool { return other == m })
		return nil
	})
}

// Retire ends a rollover: it drops all of a member's CAs but the one granted last.
func (f *Folder) Retire(id string) error {
	return f.changeMember(id, func(_ *trust.Federation, m *trust.Member) error {
		if len(m.CAs) == 1 {
			return fmt.Errorf("%s has only one CA, so there is none to retire", id)
		}
		m.CAs = m.CAs[len(m.CAs)-1:]
		return nil
	})
}

// Amend changes how a member is listed.
func (f *Folder) Amend(id string, edit func(*trust.Member)) error {
	return f.changeMember(id, func(_ *trust.Federation, m *trust.Member) error {
		edit(m)
		return nil
	})
}

// NewMetadataSigner replaces the key that signs the metadata. A member that has seen its signature
// accepts no earlier signer's.
func (f *Folder) NewMetadataSigner(rootKey crypto.Signer) error {
	_, err := f.change(func(list *trust.Federation) error {
		root, err := rootOf(list, rootKey)
		if err != nil {
			return err
		}
		key, err := pki.NewKey(pki.P256)
		if err != nil {
			return err
		}
		cert, err := root.MetadataSigner(key.Public(), pki.ValidFor(f.Now(), signerLife))
		if err != nil {
			return err
		}
		return f.MetadataSigner().write(pki.Identity{Certificate: cert, Key: key})
	})
	return err
}

// Metadata returns the list of members, signed.
func (f *Folder) Metadata() ([]byte, error) {
	if err := f.needOperator(); err != nil {
		return nil, err
	}
	files := f.MetadataSigner()
	signer, err := pki.LoadIdentity(files.Certificate, files.Key)
	if err != nil {
		return nil, err
	}
	list, err := trust.Load(f.TrustFile())
	if err != nil {
		return nil, err
	}
	return list.SignMetadata(signer, f.Now(), trust.DefaultValidFor)
}
