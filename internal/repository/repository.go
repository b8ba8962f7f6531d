// Package repository is the contract between a provider and what holds its records.
//
// The provider authenticates the caller, applies its policy and checks the limits; a back end
// keeps within the [eclv1.Access] that it is given. Package repositorytest checks that it does.
package repository

import (
	"context"
	"io"
	"slices"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// DefaultCollection holds the records for which nobody has named a collection.
const DefaultCollection = "main"

// Repository is a back end of a provider. Errors meant for the caller are faults.
//
// Access.Collections is already narrowed to the collections that a request names, except in a
// Gather, where only the back end can read them from its token.
type Repository interface {
	// Describe is called for every request, so it must be cheap. The answer is not modified.
	Describe(ctx context.Context) (*eclv1.DescribeResponse, error)
	Search(ctx context.Context, access *eclv1.Access, req *eclv1.SearchRequest) (*eclv1.SearchResponse, error)
	// Gather returns at most req.Count records, which is positive. The provider seals the token, so
	// the caller can neither read nor alter it.
	Gather(ctx context.Context, access *eclv1.Access, req *eclv1.GatherRequest) (*eclv1.GatherResponse, error)
	// Submit reads the bytes of req.Package, if there is one, from content. They are not yet verified.
	Submit(ctx context.Context, access *eclv1.Access, req *eclv1.SubmitRequest, content io.Reader) (*eclv1.SubmitResponse, error)
	// Request returns the full record, and its package if it has one and that was asked for.
	// A record that is absent, deleted or hidden gives [NotFound].
	Request(ctx context.Context, access *eclv1.Access, req *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error)
	// Owner returns the submitter that is kept with a record, or "". A back end need not offer it.
	Owner(ctx context.Context, id string) (string, error)
}

// Unsupported refuses every operation. A back end embeds it and overrides those that it offers.
type Unsupported struct{}

// Search implements [Repository].
func (Unsupported) Search(context.Context, *eclv1.Access, *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	return nil, NotOffered("Search")
}

// Gather implements [Repository].
func (Unsupported) Gather(context.Context, *eclv1.Access, *eclv1.GatherRequest) (*eclv1.GatherResponse, error) {
	return nil, NotOffered("Gather")
}

// Submit implements [Repository].
func (Unsupported) Submit(context.Context, *eclv1.Access, *eclv1.SubmitRequest, io.Reader) (*eclv1.SubmitResponse, error) {
	return nil, NotOffered("Submit")
}

// Request implements [Repository].
func (Unsupported) Request(context.Context, *eclv1.Access, *eclv1.RequestRequest) (*eclv1.Record, io.ReadCloser, error) {
	return nil, nil, NotOffered("Request")
}

// Owner implements [Repository].
func (Unsupported) Owner(context.Context, string) (string, error) { return "", NotOffered("Owner") }

// NotOffered is the fault for an operation that a provider lacks.
func NotOffered(operation string) error {
	return fault.New(fault.Unsupported, "this provider does not offer %s; Explain lists its operations", operation)
}

// NotFound is the one fault for a record that is absent, deleted or hidden from the caller.
func NotFound(id string) error {
	return fault.New(fault.NotFound, "there is no record %q; search for its current id", id)
}

// MayNotAdd is the fault for a Submit to a collection that access does not list.
func MayNotAdd(collection string) error {
	return fault.New(fault.Denied, "you may not add records to the collection %q; name another", collection)
}

// BadToken is the fault for a resumption token that cannot be read.
func BadToken(cause error) error {
	return fault.Wrap(cause, fault.BadToken, "the resumption token is not one of this provider's; gather again without it")
}

// Allows reports whether access extends to every record of the collection.
func Allows(access *eclv1.Access, collection string) bool {
	_, found := slices.BinarySearch(access.GetCollections(), collection)
	return found
}
