package provider

import (
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// proofLife is how long one signature answers Explain. Anyone may ask, so each request cannot have
// its own; but connectors go by the newest, so a replica that has stopped must soon be outdone.
const proofLife = time.Second

// lastProof is the description that this replica signed last.
type lastProof struct {
	mu            sync.Mutex
	plain, signed *eclv1.ProviderDescription
	issued        time.Time
}

// sign returns the description with a proof, or as it is if there is no PNC.
func (p *provider) sign(d *eclv1.ProviderDescription) (*eclv1.ProviderDescription, error) {
	if p.keys == nil {
		return d, nil
	}
	last := &p.lastProof
	last.mu.Lock()
	defer last.mu.Unlock()
	now := p.rt.Now()
	if now.Sub(last.issued).Abs() < proofLife && proto.Equal(d, last.plain) {
		return last.signed, nil
	}
	signed, err := protocol.SignDescription(d, p.keys.Current(), now)
	if err == nil {
		last.plain, last.signed, last.issued = d, signed, now
	}
	return signed, err
}
