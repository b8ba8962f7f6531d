package connectorcore

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// approval is the operator's stored word on a provider.
type approval string

const (
	// granted is also that of a provider which came into use while none was required, so that
	// requiring approval cuts nobody off.
	granted   approval = ""
	awaited   approval = "awaited"
	withdrawn approval = "withdrawn"
)

func (c *catalogue) newcomer(id string, seen time.Time) *entry {
	e := &entry{history: history{ID: id, FirstSeen: seen}}
	if c.cautious {
		e.Approval = awaited
	}
	return e
}

// approvalOf applies the configuration to the stored word. A withdrawal outranks it.
func (c *catalogue) approvalOf(id string) approval {
	e := c.get(id)
	if e == nil {
		e = c.newcomer(id, time.Time{})
	}
	if e.Approval == awaited && (!c.cautious || c.approved[id]) {
		return granted
	}
	return e.Approval
}

func (c *catalogue) checkApproval(id string) error {
	switch c.approvalOf(id) {
	case granted:
		return nil
	case awaited:
		return fault.New(fault.InvalidToken, "your institution has not yet approved %s; ask its operator", fullName(id))
	default:
		return fault.New(fault.InvalidToken, "your institution has withdrawn its approval of %s; ask its operator", fullName(id))
	}
}

// Approvals lists the providers with their approval, after asking the registry for the latest.
func (c *Connector) Approvals(ctx context.Context) ([]*eclv1.Approval, error) {
	if err := c.Refresh(ctx); err != nil {
		return nil, err
	}
	var all []*eclv1.Approval
	for _, id := range c.catalogue.roll().ids {
		all = append(all, c.approval(id))
	}
	return all, nil
}

// Waiting counts the listed providers that await approval.
func (c *Connector) Waiting() (n int) {
	for _, id := range c.catalogue.roll().ids {
		if c.catalogue.approvalOf(id) == awaited {
			n++
		}
	}
	return n
}

// SetApproval approves a provider, or withdraws that, once record has succeeded with its ID. It takes
// only a full name, so that it cannot reach a namesake.
func (c *Connector) SetApproval(ctx context.Context, name string, approved bool, record func(id string) error) (*eclv1.Approval, error) {
	id := providerID(name)
	if id == "" {
		return nil, fault.New(fault.BadRequest, "write %.100q as name@member, like library@north.example", name)
	}
	if c.catalogue.get(id) == nil {
		if err := c.Refresh(ctx); err != nil {
			return nil, err
		}
	}
	if c.catalogue.get(id) == nil {
		return nil, fault.New(fault.NotFound, "no provider is called %s; the list of approvals gives their names", fullName(id))
	}
	if err := record(id); err != nil {
		return nil, err
	}
	_, err := c.catalogue.write(ctx, id, c.now(), func(e *entry) error {
		if e.Approval = withdrawn; approved {
			e.Approval = granted
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return c.approval(id), nil
}

func (c *Connector) approval(id string) *eclv1.Approval {
	e := c.catalogue.get(id)
	a := &eclv1.Approval{Provider: fullName(id), Description: c.catalogue.describe(id), Signed: e.Signed, State: map[approval]eclv1.ApprovalState{
		granted:   eclv1.ApprovalState_APPROVAL_STATE_APPROVED,
		awaited:   eclv1.ApprovalState_APPROVAL_STATE_WAITING,
		withdrawn: eclv1.ApprovalState_APPROVAL_STATE_WITHDRAWN,
	}[c.catalogue.approvalOf(id)]}
	if !e.FirstSeen.IsZero() {
		a.FirstSeen = timestamppb.New(e.FirstSeen)
	}
	return a
}
