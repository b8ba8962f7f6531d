package institution

import (
	"context"
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type approvalsCommand struct {
	List     approvalsListCommand     `cmd:"" default:"withargs" help:"List the providers, and which await approval."`
	Grant    approvalsGrantCommand    `cmd:"" help:"Let your users reach a provider. It is audited."`
	Withdraw approvalsWithdrawCommand `cmd:"" help:"Send a provider nothing more. It is audited."`
}

func (approvalsCommand) Help() string {
	return `New providers wait for approval if the client-edge has require_approval. A change holds at every replica within a second.

  ecl approvals list --waiting --config admin.yaml
  ecl approvals grant archive@south.example --config admin.yaml`
}

// edgeFlags are those of the commands that speak to a running client-edge.
type edgeFlags struct {
	Config string `required:"" type:"path" placeholder:"FILE" help:"The operator's configuration, admin.yaml."`
}

func (f edgeFlags) withEdge(use func(eclv1.ApprovalServiceClient) error) error {
	deployment, err := adminclient.Open(f.Config)
	if err != nil {
		return err
	}
	defer deployment.Close()
	conn, err := deployment.Dial(mtls.ClientEdge)
	if err != nil {
		return err
	}
	return use(eclv1.NewApprovalServiceClient(conn))
}

type approvalsListCommand struct {
	edgeFlags
	Waiting bool `help:"List only those that await approval."`
	JSON    bool `name:"json" help:"Print a line of JSON for each provider."`
}

func (c approvalsListCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withEdge(func(edge eclv1.ApprovalServiceClient) error {
		response, err := edge.ListApprovals(ctx, &eclv1.ListApprovalsRequest{})
		if err != nil {
			return err
		}
		if !response.GetRequired() {
			con.Notef("New providers need no approval here; require_approval in the client-edge's configuration changes that.")
		}
		approvals := slices.DeleteFunc(response.GetApprovals(), func(a *eclv1.Approval) bool {
			return c.Waiting && a.GetState() != eclv1.ApprovalState_APPROVAL_STATE_WAITING
		})
		if c.JSON {
			return console.PrintEach(con, approvals, approvalJSON)
		}
		if len(approvals) == 0 {
			con.Notef("No provider matches.")
			return nil
		}
		rows := [][]string{{"PROVIDER", "STATE", "FIRST SEEN (UTC)", "PROFILE", "ASKS FOR", "ADDRESS", "TITLE"}}
		for _, a := range approvals {
			d := a.GetDescription()
			rows = append(rows, []string{
				a.GetProvider(), stateName(a), firstSeen(a, time.DateTime), protocol.Security(d),
				strings.Join(d.GetRequiredAttributes(), ", "), d.GetEndpoint(), d.GetTitle(),
			})
		}
		return con.PrintTable(rows)
	})
}

func stateName(a *eclv1.Approval) string {
	return strings.ToLower(strings.TrimPrefix(a.GetState().String(), "APPROVAL_STATE_"))
}

func firstSeen(a *eclv1.Approval, layout string) string {
	if a.GetFirstSeen() == nil {
		return ""
	}
	return a.GetFirstSeen().AsTime().Format(layout)
}

func approvalJSON(a *eclv1.Approval) console.Object {
	d := a.GetDescription()
	return console.Object{
		"provider": a.GetProvider(), "state": stateName(a), "first_seen": firstSeen(a, time.RFC3339), "description_signed": a.GetSigned(),
		"title": d.GetTitle(), "endpoint": d.GetEndpoint(), "profile": protocol.ProfileName(d.GetProfile()),
		"required_attributes": console.List(d.GetRequiredAttributes()),
	}
}

type approvalArgument struct {
	Provider string `arg:"" help:"The provider, as name@member."`
	edgeFlags
	Reason string `placeholder:"TEXT" help:"Why, for the audit stream."`
}

// set reports the change with the provider's name in place of %s.
func (a approvalArgument) set(ctx context.Context, con *console.Console, approved bool, done string) error {
	return a.withEdge(func(edge eclv1.ApprovalServiceClient) error {
		response, err := edge.SetApproval(ctx, &eclv1.SetApprovalRequest{Provider: a.Provider, Approved: approved, Reason: a.Reason})
		if err == nil {
			con.Notef(done, console.Printable(response.GetApproval().GetProvider()))
		}
		return err
	})
}

type approvalsGrantCommand struct{ approvalArgument }

func (c approvalsGrantCommand) Run(ctx context.Context, con *console.Console) error {
	return c.set(ctx, con, true, "Approved %s.")
}

type approvalsWithdrawCommand struct{ approvalArgument }

func (c approvalsWithdrawCommand) Run(ctx context.Context, con *console.Console) error {
	return c.set(ctx, con, false, "Nothing more is sent to %s.")
}
