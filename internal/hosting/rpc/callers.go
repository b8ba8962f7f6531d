// Package rpc makes the gRPC servers and clients of a deployment: mutual TLS, one table of who may
// call what, and faults that cross a call unchanged.
package rpc

import (
	"context"
	"crypto/x509"
	"slices"

	"google.golang.org/grpc/credentials"
	health "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// rule says which kinds of identity may call a method.
type rule struct {
	callers []string
	endless bool // the call is a watch, which a server that is stopping must end
}

// rules returns the caller table. A method that it does not list is denied to all.
func rules() map[string]rule {
	allow := func(kinds ...string) rule { return rule{callers: kinds} }
	watch := func(kinds ...string) rule { return rule{callers: kinds, endless: true} }
	everyone := append(mtls.Services(), mtls.NATS, mtls.Admin, mtls.Repository, mtls.App)
	return map[string]rule{
		eclv1.CAService_Login_FullMethodName:            allow(mtls.ClientEdge),
		eclv1.CAService_Renew_FullMethodName:            allow(mtls.ClientEdge),
		eclv1.CAService_Logout_FullMethodName:           allow(mtls.ClientEdge),
		eclv1.CAService_Enrol_FullMethodName:            allow(mtls.LAA, mtls.Provider),
		eclv1.CAService_RenewInternal_FullMethodName:    allow(everyone...),
		eclv1.CAService_Resolve_FullMethodName:          allow(mtls.LAA, mtls.Admin),
		eclv1.CAService_Revoke_FullMethodName:           allow(mtls.Admin),
		eclv1.CAService_Reinstate_FullMethodName:        allow(mtls.Admin),
		eclv1.CAService_ListCertificates_FullMethodName: allow(mtls.Admin),

		eclv1.LAAService_Assert_FullMethodName: allow(mtls.ClientEdge),

		eclv1.RegistryService_Publish_FullMethodName:  allow(mtls.Provider, mtls.Admin),
		eclv1.RegistryService_Withdraw_FullMethodName: allow(mtls.Provider, mtls.Admin),
		eclv1.RegistryService_Find_FullMethodName:     allow(mtls.ClientEdge, mtls.Admin),
		eclv1.RegistryService_Watch_FullMethodName:    watch(mtls.ClientEdge, mtls.Admin),

		eclv1.ProviderService_Import_FullMethodName: allow(mtls.Admin),
		eclv1.ProviderService_Export_FullMethodName: allow(mtls.Admin),
		eclv1.ProviderService_Delete_FullMethodName: allow(mtls.Admin),
		eclv1.ProviderService_Status_FullMethodName: allow(mtls.Admin),

		eclv1.RepositoryService_Describe_FullMethodName: allow(mtls.Provider),
		eclv1.RepositoryService_Search_FullMethodName:   allow(mtls.Provider),
		eclv1.RepositoryService_Gather_FullMethodName:   allow(mtls.Provider),
		eclv1.RepositoryService_Submit_FullMethodName:   allow(mtls.Provider),
		eclv1.RepositoryService_Request_FullMethodName:  allow(mtls.Provider),
		eclv1.RepositoryService_Owner_FullMethodName:    allow(mtls.Provider),

		eclv1.EdgeService_Login_FullMethodName:          allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_Logout_FullMethodName:         allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_FindProviders_FullMethodName:  allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_UpdateProvider_FullMethodName: allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_Disclose_FullMethodName:       allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_Search_FullMethodName:         allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_Gather_FullMethodName:         allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_Submit_FullMethodName:         allow(mtls.App, mtls.Admin),
		eclv1.EdgeService_Request_FullMethodName:        allow(mtls.App, mtls.Admin),

		eclv1.ApprovalService_ListApprovals_FullMethodName: allow(mtls.Admin),
		eclv1.ApprovalService_SetApproval_FullMethodName:   allow(mtls.Admin),

		health.Health_Check_FullMethodName: allow(everyone...),
		health.Health_Watch_FullMethodName: watch(everyone...),
	}
}

func (r rule) admits(identity string) bool { return slices.Contains(r.callers, mtls.Kind(identity)) }

// Caller returns the identity that made the call being served, such as "provider/library".
func Caller(ctx context.Context) string {
	if cert := CallerCertificate(ctx); cert != nil {
		return pki.ServiceIdentity(cert)
	}
	return ""
}

// CallerCertificate returns the verified certificate of the call being served, or nil.
func CallerCertificate(ctx context.Context) *x509.Certificate {
	if p, ok := peer.FromContext(ctx); ok {
		if info, ok := p.AuthInfo.(credentials.TLSInfo); ok && len(info.State.PeerCertificates) > 0 {
			return info.State.PeerCertificates[0]
		}
	}
	return nil
}
