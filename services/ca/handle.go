package ca

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// standing returns a CNC's record and login, or an InvalidToken fault unless both are in force.
func (c *certifier) standing(ctx context.Context, handle string) (*record, *login, error) {
	r, err := c.ledger.byHandle(ctx, handle)
	if fault.Is(err, fault.NotFound) || err == nil && (!r.Revoked.IsZero() || c.now().After(r.Expires)) {
		return nil, nil, loginOver()
	} else if err != nil {
		return nil, nil, err
	}
	in, err := c.ledger.activeLogin(ctx, r.Subject, r.Login)
	return r, in, err
}

// standingOf needs no chain: the certificate must be the very one that is on record.
func (c *certifier) standingOf(ctx context.Context, cnc *x509.Certificate) (*record, *login, error) {
	r, in, err := c.standing(ctx, pki.HolderOf(cnc).Handle)
	if err == nil && r.Fingerprint != pki.Fingerprint(cnc) {
		return nil, nil, loginOver()
	}
	return r, in, err
}

func (c *certifier) accept(ctx context.Context, cnc *x509.Certificate) error {
	_, _, err := c.standingOf(ctx, cnc)
	return err
}

// resolve tells the laa whose a handle is, while it is in force.
func (c *certifier) resolve(ctx context.Context, caller, handle, provider string) (*eclv1.ResolveResponse, error) {
	r, in, err := c.standing(ctx, handle)
	if err != nil {
		return nil, err
	}
	if _, err := c.currentRole(ctx, r, in); err != nil {
		return nil, err
	}
	if err := c.quota.assertion(r.Subject, provider); err != nil {
		return nil, err
	}
	resolved := &eclv1.ResolveResponse{Certificate: r.proto(), PairwiseId: c.secret.pairwiseID(r.Subject, provider), SignOn: len(in.SignOn) > 0}
	if resolved.GetSignOn() {
		var attributes map[string][]string
		data, err := c.secret.sealer.Open(in.ID, in.SignOn)
		if err != nil || json.Unmarshal(data, &attributes) != nil {
			return nil, loginOver() // the secret has changed
		}
		for _, name := range slices.Sorted(maps.Keys(attributes)) {
			resolved.Attributes = append(resolved.Attributes, &eclv1.Attribute{Name: name, Values: attributes[name]})
		}
	}
	return resolved, c.audit.Record(ctx, audit.Event{Action: audit.Resolve, Caller: caller, User: r.Subject, Handle: handle, Provider: provider})
}

// trace tells an operator whose a handle is or was.
func (c *certifier) trace(ctx context.Context, caller, handle, provider, reason string) (*eclv1.ResolveResponse, error) {
	if strings.TrimSpace(reason) == "" {
		return nil, fault.New(fault.BadRequest, "give the reason for tracing the handle; it goes into the audit stream")
	}
	event := audit.Event{Action: audit.Resolve, Caller: caller, Handle: handle, Provider: provider, Details: map[string]string{"reason": reason}}
	r, err := c.ledger.byHandle(ctx, handle)
	if err != nil {
		event.Refused = string(fault.From(err).Code)
		c.audit.Note(event)
		return nil, err
	}
	event.User = r.Subject
	return &eclv1.ResolveResponse{Certificate: r.proto()}, c.audit.Record(ctx, event)
}
