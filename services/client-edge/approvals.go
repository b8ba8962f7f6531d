package clientedge

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/rpc"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// approvals serves the operator.
type approvals struct {
	eclv1.UnimplementedApprovalServiceServer
	connector *connectorcore.Connector
	audit     *audit.Trail
	required  bool
}

func newApprovals(rt *daemon.Runtime, connector *connectorcore.Connector, required bool) *approvals {
	promauto.With(rt.Metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "ecl_edge_providers_waiting", Help: "Listed providers that await the operator's approval.",
	}, func() float64 { return float64(connector.Waiting()) })
	return &approvals{connector: connector, audit: rt.Audit, required: required}
}

func (a *approvals) ListApprovals(ctx context.Context, _ *eclv1.ListApprovalsRequest) (*eclv1.ListApprovalsResponse, error) {
	all, err := a.connector.Approvals(ctx)
	return &eclv1.ListApprovalsResponse{Approvals: all, Required: a.required}, err
}

func (a *approvals) SetApproval(ctx context.Context, request *eclv1.SetApprovalRequest) (*eclv1.SetApprovalResponse, error) {
	event := audit.Event{Action: audit.Disapprove, Caller: rpc.Caller(ctx)}
	if request.GetApproved() {
		event.Action = audit.Approve
	}
	if reason := request.GetReason(); reason != "" {
		event.Details = map[string]string{"reason": reason}
	}
	approval, err := a.connector.SetApproval(ctx, request.GetProvider(), request.GetApproved(), func(id string) error {
		event.Provider = id
		return a.audit.Record(ctx, event)
	})
	return &eclv1.SetApprovalResponse{Approval: approval}, err
}
