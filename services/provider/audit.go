package provider

import (
	"context"
	"errors"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// noteDecision counts and audits how a request ended, if it was allowed or denied. What was asked
// for is left out. An anonymous caller's reading is only counted: there is nobody to account for.
func (p *provider) noteDecision(ctx context.Context, op eclv1.Operation, caller *eclv1.Caller, err error) {
	if err != nil && !fault.Is(err, fault.Denied) && !fault.Is(err, fault.NotFound) && !fault.Is(err, fault.Conflict) {
		return
	}
	operation, decision, refused := protocol.OperationName(op), "allowed", ""
	if fault.Is(err, fault.Denied) || fault.Is(errors.Unwrap(err), fault.Denied) { // perhaps concealed
		decision, refused = "denied", string(fault.Denied)
	}
	p.metrics.decisions.WithLabelValues(operation, decision).Inc()
	if refused != "" || caller.GetProfile() != eclv1.Profile_PROFILE_ANONYMOUS {
		event := p.event(audit.Decide, caller, map[string]string{"operation": operation})
		event.Refused = refused
		p.note(ctx, event)
	}
}

// note audits what a request did, at its address's expense. The address is recorded only for an
// anonymous caller, of whom nothing else is known.
func (p *provider) note(ctx context.Context, event audit.Event) {
	if event.From = fair.TenantOf(ctx).Peer(); event.User == "" && event.Handle == "" {
		event.Caller = event.From
	}
	p.rt.Audit.Note(event)
}

func (p *provider) event(action audit.Action, caller *eclv1.Caller, details map[string]string) audit.Event {
	if member := caller.GetMember(); member != "" {
		details["member"] = member
	}
	return audit.Event{Action: action, Provider: p.fixed.GetId(), User: caller.GetUsername(), Handle: caller.GetHandle(), Details: details}
}
