package provider

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/policy"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// maxNamedCollections bounds the work that one request can ask of the policy.
const maxNamedCollections = 256

// authorise returns what the caller may read, among the named collections if there are any. The
// answer depends on a name and never on whether it exists. With a denial, the access is empty.
func (p *provider) authorise(ctx context.Context, op eclv1.Operation, caller *eclv1.Caller, named []string) (*eclv1.Access, error) {
	if len(named) > maxNamedCollections {
		return nil, fault.New(fault.BadRequest, "a request may name at most %d collections; name none to have all", maxNamedCollections)
	}
	held, err := p.collectionsFor(ctx, op)
	if err != nil {
		return nil, err
	}
	candidates := held
	if len(named) > 0 {
		candidates = named
	}
	decision, access := p.policy.Policy().Decide(op, caller, candidates), &eclv1.Access{Caller: caller}
	if !decision.Admitted || len(named) > 0 && len(decision.Collections) == 0 {
		return access, denial(op, decision, len(named) > 0)
	}
	if access.Collections = decision.Collections; len(named) > 0 {
		access.Collections = slices.DeleteFunc(access.Collections, func(name string) bool { return !slices.Contains(held, name) })
	}
	return access, nil
}

// authoriseSubmit returns where the caller may write. Only the repository knows where the record
// is now, so every collection is a candidate, as are those that the Submit would make.
func (p *provider) authoriseSubmit(ctx context.Context, caller *eclv1.Caller, named string) (*eclv1.Access, error) {
	const op = eclv1.Operation_OPERATION_SUBMIT
	held, err := p.collectionsFor(ctx, op)
	if err != nil {
		return nil, err
	}
	rules, destination := p.policy.Policy(), cmp.Or(named, repository.DefaultCollection)
	candidates := append(slices.Clone(held), destination)
	decision := rules.DecideSubmit(caller, candidates, named)
	granted := slices.Concat(decision.Collections, decision.OwnCollections)
	if len(granted) == 0 || named != "" && !slices.Contains(granted, named) {
		if decision.Admitted {
			decision = rules.Decide(op, caller, []string{destination})
		}
		return nil, denial(op, decision, named != "" || decision.Admitted)
	}
	return submitAccess(caller, decision), nil
}

func submitAccess(caller *eclv1.Caller, d policy.Decision) *eclv1.Access {
	return &eclv1.Access{Caller: caller, Collections: d.Collections, OwnCollections: d.OwnCollections, Submitter: repository.Submitter(caller)}
}

// mayChange says whether a Submit could replace or delete a record that the caller has been shown,
// or is nil if the repository cannot tell whose it is.
func (p *provider) mayChange(ctx context.Context, caller *eclv1.Caller, record *eclv1.Record) *bool {
	access := submitAccess(caller, p.policy.Policy().DecideSubmit(caller, []string{record.GetCollection()}, ""))
	_, err := p.collectionsFor(ctx, eclv1.Operation_OPERATION_SUBMIT)
	if fault.Is(err, fault.Unsupported) {
		return new(false)
	}
	var owner string
	if err == nil && len(access.GetOwnCollections()) > 0 && access.GetSubmitter() != "" {
		owner, err = p.repo.Owner(ctx, record.GetId())
	}
	if err == nil {
		return new(repository.MayChange(access, record.GetCollection(), owner))
	}
	if !fault.Is(err, fault.Unsupported) && ctx.Err() == nil {
		p.rt.Log.WarnContext(ctx, "the repository did not say who owns a record", "error", err)
	}
	return nil
}

// conceal makes the refusal to change or delete a hidden record the same as that for an absent one.
// Adding a record cannot be treated so: its id is either free or not.
func (p *provider) conceal(ctx context.Context, caller *eclv1.Caller, req *eclv1.SubmitRequest, refusal error) error {
	adds := req.GetAction() == eclv1.SubmitAction_SUBMIT_ACTION_SAVE && req.GetRevision() == 0
	hidden := func() bool { return fault.Is(refusal, fault.Denied) && !p.canRead(ctx, caller, req.GetId()) }
	if !adds && (fault.Is(refusal, fault.NotFound) || hidden()) {
		return fault.Wrap(refusal, fault.NotFound, "there is no record with that id that you may change; search for its current id")
	}
	return refusal
}

// canRead reports whether any operation would show the caller a record.
func (p *provider) canRead(ctx context.Context, caller *eclv1.Caller, id string) bool {
	reading := []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH, eclv1.Operation_OPERATION_GATHER, eclv1.Operation_OPERATION_REQUEST}
	return slices.ContainsFunc(reading, func(op eclv1.Operation) bool {
		access, err := p.authorise(ctx, op, caller, nil)
		if err == nil {
			_, _, err = p.repo.Request(ctx, access, &eclv1.RequestRequest{Id: id})
		}
		return err == nil
	})
}

func (p *provider) collectionsFor(ctx context.Context, op eclv1.Operation) ([]string, error) {
	held, err := p.repo.Describe(ctx)
	if err == nil && !slices.Contains(held.GetOperations(), op) {
		err = repository.NotOffered(protocol.OperationName(op))
	}
	return held.GetCollections(), err
}

// denial tells nothing of the policy but the attributes that the caller lacked.
func denial(op eclv1.Operation, decision policy.Decision, inCollection bool) error {
	what := protocol.OperationName(op)
	if inCollection {
		what += " in that collection"
	}
	remedy := "ask the repository's manager for access"
	if len(decision.Missing) > 0 {
		remedy = "your request lacks " + strings.Join(decision.Missing, ", ")
	}
	f := fault.New(fault.Denied, "this provider does not allow you to %s; %s", strings.ToLower(what), remedy)
	f.MissingAttributes = decision.Missing
	return f
}
