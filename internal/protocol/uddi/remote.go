package uddi

import (
	"context"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Publisher keeps a provider's entry in the registry. Both calls can be repeated safely, but
// withdrawing a provider that is not listed is a NotFound fault.
type Publisher interface {
	Publish(ctx context.Context, description *eclv1.ProviderDescription) error
	Withdraw(ctx context.Context, id string) error
}

// Finder lists, in order of ID, the providers for which [Matches] holds. The registry is not
// trusted: a PNC from it counts only once the caller has verified it.
type Finder interface {
	Find(ctx context.Context, text string) ([]*eclv1.Registration, error)
}

// Remote is a [Publisher] and a [Finder] over gRPC, for the registry's own deployment.
type Remote struct {
	Client eclv1.RegistryServiceClient
}

// Publish implements [Publisher].
func (r Remote) Publish(ctx context.Context, description *eclv1.ProviderDescription) error {
	_, err := r.Client.Publish(ctx, &eclv1.RegistryServicePublishRequest{Description: description})
	return err
}

// Withdraw implements [Publisher].
func (r Remote) Withdraw(ctx context.Context, id string) error {
	_, err := r.Client.Withdraw(ctx, &eclv1.RegistryServiceWithdrawRequest{Id: id})
	return err
}

// Find implements [Finder].
func (r Remote) Find(ctx context.Context, text string) ([]*eclv1.Registration, error) {
	response, err := r.Client.Find(ctx, &eclv1.RegistryServiceFindRequest{Text: text})
	return response.GetRegistrations(), err
}
