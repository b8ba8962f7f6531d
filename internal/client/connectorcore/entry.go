package connectorcore

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// entry is all that is known of one provider. It outlives the provider's listing, and once in the
// catalogue it is replaced, never changed.
type entry struct {
	history
	description *eclv1.ProviderDescription // nil until there is one
	pnc         *x509.Certificate          // nil if the description has none
	size        limits.Bytes               // of the description
}

// history is what an entry holds besides the description.
type history struct {
	ID string `json:"id"`
	// Revision orders the copies that come from the store and from other replicas.
	Revision uint64 `json:"revision"`
	// FirstSeen decides who has a short name. It is zero if the provider was in use before this was noted.
	FirstSeen time.Time `json:"first_seen,omitzero"`
	Listed    bool      `json:"listed,omitempty"` // in the registry
	// OfMember says that the member in its ID has been in the federation.
	OfMember bool     `json:"of_member,omitempty"`
	Approval approval `json:"approval,omitempty"`
	// Issued is the time of its newest signed description, or zero if it has not been seen to sign.
	Issued time.Time `json:"issued,omitzero"`
	Signed bool      `json:"signed,omitempty"` // whether the present description was
	// Explained is when Explain was last heard.
	Explained time.Time `json:"explained,omitzero"`
	// Hearsay says that only the registry vouches for the description, and nothing was sent under it.
	Hearsay bool `json:"hearsay,omitempty"`
}

func (e *entry) setDescription(d *eclv1.ProviderDescription) {
	// A certificate that cannot be read is no certificate; verify says whether one is needed.
	e.pnc, _ = x509.ParseCertificate(d.GetCertificate())
	e.description, e.size = d, protocol.DescriptionSize(d)
}

// census is what the store holds about no one provider. It exists once the first release's entries
// have been taken over.
type census struct {
	// Began is when providers were first found.
	Began time.Time `json:"began,omitzero"`
}

// shelved is any value in the store of descriptions.
//
// The first release rewrites its entries without what it does not know, so ours have keys of their
// own. It reads each of them as a provider with no name that is not listed, which does no harm.
type shelved struct {
	Provider *shelvedProvider `json:"provider,omitempty"`
	Census   *census          `json:"census,omitempty"`

	// These three are an entry of the first release.
	Description []byte    `json:"description,omitempty"`
	Listed      bool      `json:"listed,omitempty"`
	Recorded    time.Time `json:"recorded,omitzero"`
}

type shelvedProvider struct {
	history
	Description []byte `json:"description,omitempty"`
}

const censusKey = "census"

func entryKey(id string) string {
	digest := sha256.Sum256([]byte(id))
	return "provider-" + hex.EncodeToString(digest[:16])
}

func decodeShelved(data []byte) (shelved, error) {
	return decode[shelved]("provider description", data)
}

func (p *shelvedProvider) entry() (*entry, error) {
	e := &entry{history: p.history}
	if len(p.Description) == 0 {
		return e, nil
	}
	var d eclv1.ProviderDescription
	if err := proto.Unmarshal(p.Description, &d); err != nil {
		return nil, err
	}
	e.setDescription(&d)
	return e, nil
}

func (e *entry) encode() ([]byte, error) {
	description, err := proto.Marshal(e.description)
	if err != nil {
		return nil, err
	}
	return encode(shelved{Provider: &shelvedProvider{e.history, description}})
}
