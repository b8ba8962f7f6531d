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

// target is a provider, as one user has chosen to use it.
type target struct {
	id, name string
	chosen   choice
}

// targets returns the named providers, or with no names those that the user has selected.
func (s *Session) targets(ctx context.Context, wanted []string) ([]target, error) {
	chosen, err := s.readChoices(ctx)
	if err != nil {
		return nil, err
	}
	named, known, err := s.resolve(ctx, wanted...)
	if err != nil {
		return nil, err
	}
	var targets []target
	for _, id := range known.ids {
		if named[id] || len(wanted) == 0 && s.selected(id, chosen[id]) {
			targets = append(targets, target{id, known.names[id], chosen[id]})
		}
	}
	return targets, nil
}

func (s *Session) target(ctx context.Context, name string) (target, error) {
	targets, err := s.targets(ctx, []string{name})
	if err != nil {
		return target{}, err
	}
	return targets[0], nil
}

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
	fresh, explainErr := s.explain(ctx, t.id)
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

func (s *Session) send(ctx context.Context, d *eclv1.ProviderDescription, chosen choice, r request) (*security.Reply, error) {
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

// followRollover takes up a new PNC as soon as it signs a reply, while the old one still decrypts.
func (s *Session) followRollover(ctx context.Context, d *eclv1.ProviderDescription, reply *security.Reply) {
	e := s.catalogue.get(d.GetId())
	if reply.Signer == nil || e.pnc == nil || !reply.Signer.NotBefore.After(e.pnc.NotBefore) {
		return
	}
	rolled := proto.CloneOf(e.description)
	rolled.Certificate = reply.Signer.Raw
	if _, err := s.catalogue.adopt(ctx, rolled, false); err != nil {
		s.log.WarnContext(ctx, "a provider's new PNC is not recorded", "provider", fullName(d.GetId()), "error", err)
	}
}

// explainRefusal adds what the user can do about it, which only our side knows.
func explainRefusal(err error, d *eclv1.ProviderDescription, p pass) error {
	f := fault.From(err)
	if f.Code == fault.FailedAuthentication && p.Username != "" {
		return needsAccount(d, "it did not accept the stored account")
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
