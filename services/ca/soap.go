package ca

import (
	"bytes"
	"context"
	"crypto/x509"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/protocol/issuance/wstep"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// soapServer is the ca at the edge.
type soapServer struct {
	ca     *certifier
	url    string
	limits limits.Limits
}

func newSOAPServer(rt *daemon.Runtime, c *certifier, lists *revocationLists) *soap.Server {
	s := &soapServer{ca: c, url: rt.Addresses.URL, limits: rt.Limits}
	return &soap.Server{
		Handle:      s.handle,
		Understands: []string{wss.URI},
		Documents:   map[string]soap.Document{"crl": {ContentType: "application/x-pem-file", Content: lists.current}},
	}
}

func (s *soapServer) handle(ctx context.Context, message *soap.Request) (*soap.Response, error) {
	request, err := wstep.ReadRequest(message.Envelope.Payload())
	if err != nil {
		return nil, err
	}
	message.Operation = string(request.Type)
	var granted *eclv1.LoginResponse
	if request.Type == wstep.Issue {
		granted, err = s.issue(ctx, message, request)
	} else {
		granted, err = s.forHolder(ctx, message)
	}
	if err != nil {
		return nil, err
	}
	return message.Reply(request.Type.ReplyAction(), request.Response(granted)), nil
}

func (s *soapServer) issue(ctx context.Context, message *soap.Request, request *wstep.Request) (*eclv1.LoginResponse, error) {
	if !message.Confidential(s.url) {
		return nil, fault.New(fault.WeakProtection, "a login must come over HTTPS; if you sent a password, change it")
	}
	if request.Unlinkable {
		return nil, fault.New(fault.BadRequest, "an unlinkable CNC comes from renewing the CNC of a login")
	}
	keys, err := s.ca.readKeys(request.CSR, request.NamedCSR)
	if err != nil {
		return nil, err
	}
	credentials, err := wstep.ReadCredentials(message.Envelope)
	if err != nil {
		return nil, err
	}
	var who *person
	switch {
	case len(credentials.SAMLResponse) > 0:
		who, err = s.ca.bySignOn(ctx, credentials.SAMLResponse)
	case len(credentials.Kerberos) > 0:
		who, err = s.ca.byKerberos(ctx, credentials.Kerberos)
	default:
		who, err = s.ca.byPassword(ctx, throttle.Attempt{Account: strings.Clone(credentials.User), Address: message.RemoteAddr}, credentials.Password)
	}
	if err != nil {
		return nil, err
	}
	return s.ca.login(ctx, who, keys, message.RemoteAddr)
}

// forHolder serves the requests that a CNC must sign, and reads only what it signed.
func (s *soapServer) forHolder(ctx context.Context, message *soap.Request) (*eclv1.LoginResponse, error) {
	accept := func(claimed *wss.Received) error { return s.ca.accept(ctx, claimed.Signer) }
	received, err := wss.Receiver{Limits: s.limits, Trusted: accept}.Open(message.Envelope, s.ca.now())
	if err != nil {
		return nil, err
	}
	if received.Signer == nil {
		return nil, fault.New(fault.FailedAuthentication, "sign this request with the CNC that it is about")
	}
	request, err := wstep.ReadRequest(received.Payload)
	if err != nil {
		return nil, err
	}
	if to := received.Addressing; to.To != s.url || to.Action != request.Type.Action() {
		return nil, fault.New(fault.InvalidSecurity, "the signed To must be %s, and the signed Action %s", s.url, request.Type.Action())
	}
	if err := s.ca.gate.Claim(ctx, received.Signer, message.RemoteAddr, received.ReplayKey, received.Created); err != nil {
		return nil, err
	}
	return s.act(ctx, received.Signer, request)
}

func (s *soapServer) act(ctx context.Context, holder *x509.Certificate, request *wstep.Request) (*eclv1.LoginResponse, error) {
	if request.Type == wstep.Cancel {
		if !bytes.Equal(request.Target, holder.Raw) {
			return nil, fault.New(fault.Denied, "a CNC can cancel only itself")
		}
		return &eclv1.LoginResponse{}, s.ca.logout(ctx, holder)
	}
	cnc, err := s.ca.renew(ctx, holder, request.CSR, request.Unlinkable)
	if err != nil {
		return nil, err
	}
	return &eclv1.LoginResponse{Certificate: cnc.Raw}, nil
}
