package registry

import (
	"context"
	"maps"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/protocol/uddi"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// grpcAPI serves the registry's own deployment. The operator may act for any publisher.
type grpcAPI struct {
	eclv1.UnimplementedRegistryServiceServer
	catalogue *catalogue
	limits    limits.Limits
}

func (a *grpcAPI) Publish(ctx context.Context, req *eclv1.RegistryServicePublishRequest) (*eclv1.RegistryServicePublishResponse, error) {
	member, name, err := pki.ParseProviderID(req.GetDescription().GetId())
	if err != nil {
		return nil, fault.New(fault.BadRequest, "%.400s", err)
	}
	// Two members may each have a provider/library. The internal certificate says whose this one is.
	by := publisher{name: neighbour + rpc.Caller(ctx), members: []string{pki.MemberOf(rpc.CallerCertificate(ctx))}}
	if rpc.Caller(ctx) == mtls.Admin {
		by = publisher{name: neighbour + "provider/" + name, members: []string{member}}
	} else if by.members[0] != member {
		return nil, fault.New(fault.Denied, "the internal certificate's organisation is %q, not %s; publish to the registry's UDDI URL", by.members[0], member)
	}
	_, err = a.catalogue.save(ctx, by, &uddi.Entities{Services: []uddi.Service{uddi.ProviderService(req.GetDescription())}})
	return &eclv1.RegistryServicePublishResponse{}, err
}

func (a *grpcAPI) Withdraw(ctx context.Context, req *eclv1.RegistryServiceWithdrawRequest) (*eclv1.RegistryServiceWithdrawResponse, error) {
	key, err := uddi.ProviderKey(req.GetId())
	if err != nil {
		return nil, err
	}
	claims := a.catalogue.view().claims[req.GetId()]
	switch caller := rpc.Caller(ctx); {
	case caller != mtls.Admin:
		err = a.catalogue.delete(ctx, publisher{name: neighbour + caller}, &uddi.Keys{Services: []uddi.Key{key}})
	case len(claims) == 0:
		err = fault.New(fault.NotFound, "%s is not in the registry", req.GetId())
	default:
		err = a.catalogue.remove(ctx, caller, claims)
	}
	return &eclv1.RegistryServiceWithdrawResponse{}, err
}

func (a *grpcAPI) Find(_ context.Context, req *eclv1.RegistryServiceFindRequest) (*eclv1.RegistryServiceFindResponse, error) {
	if limits.Bytes(len(req.GetText())) > a.limits.Query {
		return nil, fault.Exceeded("query", "the text is longer than %s", a.limits.Query)
	}
	found := slices.DeleteFunc(slices.Clone(a.catalogue.view().providers), func(r *eclv1.Registration) bool {
		return !uddi.Matches(r.GetDescription(), req.GetText())
	})
	return &eclv1.RegistryServiceFindResponse{Registrations: found}, nil
}

func (a *grpcAPI) Watch(_ *eclv1.RegistryServiceWatchRequest, stream grpc.ServerStreamingServer[eclv1.RegistryServiceWatchResponse]) error {
	var sent map[string]*eclv1.Registration
	for {
		v, changed := a.catalogue.watch()
		news, listed := difference(sent, v.providers)
		if sent == nil || len(news.GetRegistrations())+len(news.GetWithdrawn()) > 0 {
			if err := stream.Send(news); err != nil {
				return err
			}
		}
		sent = listed
		select {
		case <-stream.Context().Done():
			return stream.Context().Err()
		case <-changed:
		case <-time.After(2 * viewLife):
		}
	}
}

func difference(sent map[string]*eclv1.Registration, providers []*eclv1.Registration) (*eclv1.RegistryServiceWatchResponse, map[string]*eclv1.Registration) {
	news, listed := &eclv1.RegistryServiceWatchResponse{}, map[string]*eclv1.Registration{}
	for _, r := range providers {
		id := r.GetDescription().GetId()
		if listed[id] = r; !proto.Equal(sent[id], r) {
			news.Registrations = append(news.Registrations, r)
		}
	}
	news.Withdrawn = slices.DeleteFunc(slices.Sorted(maps.Keys(sent)), func(id string) bool { return listed[id] != nil })
	return news, listed
}
