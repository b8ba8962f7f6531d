package connectorcore

import (
	"context"
	"io"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// request is one operation for one provider.
type request struct {
	operation  eclv1.Operation
	body       []byte
	attachment io.Reader
}

// call sends a request under the provider's profile. If the provider's refusal suggests that our
// description of it is out of date, and Explain confirms it, the request is sent once more.
func (s *Session) call(ctx context.Context, t target, r request) (*security.Reply, error) {
	d, err := s.description(ctx, t.id)
	if err != nil {
		return nil, err
	}
	reply, err := s.send(ctx, d, t.chosen, r)
	if err == nil || !mayBeStale(d, fault.From(err)) {
		return reply, err
	}
	end, refused := s.begin(ctx, t.id, 0) // Explain too comes out of what the provider allows us
	if refused != nil {
		return nil, err
	}
	fresh, explainErr := s.explain(ctx, t.id)
	end()
	if fault.Is(explainErr, fault.WeakProtection) || fault.Is(explainErr, fault.InvalidToken) {
		return nil, explainErr // it has changed in a way that we refuse, which is the real cause
	}
	if explainErr != nil || proto.Equal(fresh, d) {
		return nil, err
	}
	if r.attachment != nil {
		return nil, fault.Wrap(err, fault.Unavailable, "the provider has changed its key or its profile; send the package again")
	}
	return s.send(ctx, fresh, t.chosen, r)
}

func mayBeStale(d *eclv1.ProviderDescription, f *fault.Error) bool {
	switch f.Code {
	case fault.FailedCheck, fault.WeakProtection, fault.InvalidSecurity, fault.Unsupported:
		return true
	case fault.NeedsCredentials, fault.FailedAuthentication:
		return d.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS
	case fault.Denied:
		return slices.ContainsFunc(f.MissingAttributes, func(name string) bool {
			return !slices.Contains(d.GetRequiredAttributes(), name)
		})
	default:
		return false
	}
}

func (s *Session) begin(ctx context.Context, id string, size int) (end func(), err error) {
	if s.beginCall == nil {
		return func() {}, nil
	}
	return s.beginCall(ctx, s.user, id, size)
}

// send keeps within the user's share of the provider.
func (s *Session) send(ctx context.Context, d *eclv1.ProviderDescription, chosen choice, r request) (*security.Reply, error) {
	end, err := s.begin(ctx, d.GetId(), len(r.body))
	if err != nil {
		return nil, err
	}
	reply, err := s.sendNow(ctx, d, chosen, r)
	if err == nil && r.operation == eclv1.Operation_OPERATION_REQUEST {
		context.AfterFunc(ctx, end) // until then a package may still be coming
	} else {
		end()
	}
	return reply, err
}

func (s *Session) sendNow(ctx context.Context, d *eclv1.ProviderDescription, chosen choice, r request) (*security.Reply, error) {
	name := protocol.OperationName(r.operation)
	if !slices.Contains(d.GetOperations(), r.operation) {
		return nil, fault.New(fault.Unsupported, "%s does not offer %s", fullName(d.GetId()), name)
	}
	p, err := s.pass(ctx, d, chosen)
	if err != nil {
		return nil, err
	}
	send := func(ctx context.Context) (*security.Reply, error) {
		return s.exchange.Call(ctx, security.Call{
			Provider: d, Credentials: p.Credentials, Action: protocol.Action(name), Body: r.body, Attachment: r.attachment,
			Conversation: s.conversation(d.GetId()),
		})
	}
	if p.Username != "" && s.tries.Most > 0 {
		// Asked first, since patience would take this refusal for the provider's answer.
		if err := s.mayTry(d, chosen); err != nil {
			return nil, err
		}
		send = s.onTrial(d, chosen, r.attachment != nil, send)
	}
	var reply *security.Reply
	if r.operation == eclv1.Operation_OPERATION_SEARCH {
		reply, err = s.patience.call(ctx, d.GetId(), send)
	} else {
		reply, err = send(ctx)
	}
	if err != nil {
		return nil, explainRefusal(err, d, p)
	}
	s.followRollover(ctx, d, reply)
	return reply, nil
}

// explainRefusal adds what the user can do about it, which only our side knows.
func explainRefusal(err error, d *eclv1.ProviderDescription, p pass) error {
	f := fault.From(err)
	if f.Code == fault.FailedAuthentication && p.Username != "" {
		return accountRefused(d)
	}
	if f.Code != fault.Denied || p.assertion == nil {
		return err
	}
	explained := *f
	notes := []string{strings.TrimSuffix(f.Message, ".")}
	for _, withheld := range p.assertion.Withheld {
		if slices.Contains(f.MissingAttributes, withheld.GetName()) {
			notes = append(notes, withheld.GetName()+" "+WhyWithheld(withheld.GetReason()))
		}
	}
	explained.Message = strings.Join(notes, "; ")
	return &explained
}

// readWhole reads a reply that should have no attachment.
func readWhole[Req, Resp any](op protocol.Operation[Req, Resp], reply *security.Reply) (*Resp, error) {
	defer reply.Close()
	return readReply(op, reply)
}

func readReply[Req, Resp any](op protocol.Operation[Req, Resp], reply *security.Reply) (*Resp, error) {
	response, err := op.ReadResponse(reply.Payload)
	if err != nil {
		return nil, fault.New(fault.Internal, "the provider's reply is not valid: %s", fault.From(err).Message)
	}
	return response, nil
}
