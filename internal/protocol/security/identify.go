package security

import (
	"context"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/saml"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// identify sets the Caller, by the provider's profile and no other.
func (a *Admission) identify(ctx context.Context) (err error) {
	g, profile := a.guard, a.guard.Provider.GetProfile()
	if err := a.checkCredentialsGiven(); err != nil {
		return err
	}
	if err := g.checkProtection(a.message); err != nil {
		return err
	}
	switch {
	case a.message.Context != nil:
		a.Caller, err = g.callerIn(ctx, a.conversation, a.now)
	case profile == eclv1.Profile_PROFILE_ANONYMOUS:
		a.Caller = &eclv1.Caller{Profile: profile}
	case profile == eclv1.Profile_PROFILE_USERNAME:
		err = a.identifyAccount(ctx)
	case profile == eclv1.Profile_PROFILE_FEDERATED:
		err = a.identifyHolder()
	default:
		err = fmt.Errorf("provider %s has no profile", g.Provider.GetId())
	}
	return err
}

func (a *Admission) checkCredentialsGiven() error {
	provider := a.guard.Provider
	switch {
	case a.message.Context != nil:
	case provider.GetProfile() == eclv1.Profile_PROFILE_USERNAME && a.message.Username == nil:
		return needsAccount(provider)
	case provider.GetProfile() == eclv1.Profile_PROFILE_FEDERATED && a.message.Assertion == nil:
		return needsAssertion()
	}
	return nil
}

func needsAccount(provider *eclv1.ProviderDescription) error {
	f := fault.New(fault.NeedsCredentials, "this provider needs the user name and password of an account that you have with it")
	f.SignupURL = provider.GetSignupUrl()
	return f
}

func needsAssertion() error {
	return fault.New(fault.NeedsCredentials, "this provider needs an assertion from your institution; log in there first")
}

func (a *Admission) identifyAccount(ctx context.Context) error {
	token := a.message.Username
	user, err := a.guard.Accounts.Authenticate(ctx, token.Name, token.Password, a.request.RemoteAddr)
	if fault.Is(err, fault.FailedAuthentication) {
		refusal := *fault.From(err)
		refusal.SignupURL = a.guard.Provider.GetSignupUrl()
		return &refusal
	}
	if err == nil {
		a.account, a.Caller = user, accountCaller(user)
	}
	return err
}

func accountCaller(user *directory.User) *eclv1.Caller {
	caller := &eclv1.Caller{Profile: eclv1.Profile_PROFILE_USERNAME, Username: user.ID, Role: user.Role}
	for _, name := range slices.Sorted(maps.Keys(user.Attributes)) {
		caller.Attributes = append(caller.Attributes, &eclv1.Attribute{Name: name, Values: user.Attributes[name]})
	}
	return caller
}

func (a *Admission) identifyHolder() (err error) {
	cnc := a.provenCertificate()
	if cnc == nil {
		return fault.New(fault.FailedAuthentication, "nothing proves that you hold the assertion's key; sign the request, or present your CNC in TLS")
	}
	if a.holder, err = a.guard.verifier.Verify(a.message.Assertion, cnc, a.now); err == nil {
		a.Caller = holderCaller(a.holder)
	}
	return err
}

// provenCertificate returns the certificate whose private key the sender has used, or nil.
func (a *Admission) provenCertificate() *x509.Certificate {
	if a.message.Signer != nil {
		return a.message.Signer
	}
	if connection := a.request.TLS; connection != nil && len(connection.PeerCertificates) > 0 {
		return connection.PeerCertificates[0]
	}
	return nil
}

func holderCaller(holder *saml.Verified) *eclv1.Caller {
	return &eclv1.Caller{
		Profile:    eclv1.Profile_PROFILE_FEDERATED,
		Handle:     holder.Handle,
		Member:     holder.Member.ID,
		Role:       holder.Role,
		Attributes: holder.Attributes,
	}
}
