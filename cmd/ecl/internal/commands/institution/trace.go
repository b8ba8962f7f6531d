package institution

import (
	"context"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type traceCommand struct {
	Handle string `arg:"" help:"The handle that a provider reported."`
	caFlags
	Reason   string `required:"" placeholder:"TEXT" help:"Why, for the audit stream."`
	Provider string `placeholder:"ID" help:"The provider that reported it, for the audit stream."`
	certificateFormat
}

func (traceCommand) Help() string {
	return `Only the member that issued a handle can trace it, and only while its ca keeps the record (90 days after expiry, by default).

  ecl trace 4vqzk3n7w2xhf6c5tjy2mrbdea --config admin.yaml --reason "complaint of 3 May"`
}

func (c *traceCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withCA(func(ca eclv1.CAServiceClient) error {
		traced, err := ca.Resolve(ctx, &eclv1.ResolveRequest{Handle: typedHandle(c.Handle), Provider: c.Provider, Reason: c.Reason})
		if err != nil {
			return err
		}
		return c.print(con, traced.GetCertificate())
	})
}

// typedHandle forgives what copying a handle out of a letter does to it.
func typedHandle(text string) string { return strings.ToLower(strings.TrimSpace(text)) }
