package oaipmh

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"
)

const progressVersion = 1

// progress is what any replica needs to carry a harvest on. It is saved after each page is stored.
type progress struct {
	Version int `json:"version"`
	// From is when the last whole pass began, by the repository's clock.
	From time.Time `json:"from,omitzero"`
	// Token continues the pass that began at Began, also by the repository's clock.
	Token string    `json:"token,omitempty"`
	Began time.Time `json:"began,omitzero"`
	// Harvested and Pruned are when each last finished, by our clock.
	Harvested time.Time `json:"harvested,omitzero"`
	Pruned    time.Time `json:"pruned,omitzero"`
}

// key names the harvest's lease and progress. Changing what is harvested, or where to, starts afresh.
func (c Config) key() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", []string{c.URL, c.MetadataPrefix, c.Set, c.Collection}))
	return fmt.Sprintf("harvest-%x", sum[:8])
}

func (h *Harvester) load(ctx context.Context) (*progress, error) {
	p := &progress{Version: progressVersion}
	saved, err := h.store.State(ctx, h.config.key())
	if err == nil && saved != nil {
		err = json.Unmarshal(saved, p)
	}
	if p.Version > progressVersion {
		return nil, fmt.Errorf("the harvest's progress has format version %d and this program reads up to %d; upgrade ECL", p.Version, progressVersion)
	}
	return p, err
}

func (h *Harvester) save(ctx context.Context, p *progress) error {
	saved, err := json.Marshal(p)
	if err != nil {
		return err
	}
	return h.store.SetState(ctx, h.config.key(), saved)
}
