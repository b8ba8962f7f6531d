//go:build cluster

package cluster

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"time"

	"google.golang.org/grpc"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/operator"
)

// client is the test's way to the deployment, as a user and as its operator.
type client struct {
	docker    *docker
	trust     *trust.Store
	soap      *soap.Client
	federated *eclv1.ProviderDescription
}

func newClient(ctx context.Context, d *docker) *client {
	c := &client{docker: d}
	c.trust = must(trust.Open(trust.Config{File: config.Path(filepath.Join(d.folder.dir, "trust.yaml"))}, trust.Options{}))
	c.soap = c.through(d.balancer.address)
	listings := must(c.edge("").FindProviders(ctx, &eclv1.FindProvidersRequest{Text: "federated"})).GetListings()
	c.federated = listings[0].GetDescription()
	return c
}

// through returns a SOAP client that reaches every URL at one address.
func (c *client) through(address string) *soap.Client {
	return &soap.Client{HTTP: &http.Client{Transport: &http.Transport{
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, address)
		},
		TLSClientConfig: &tls.Config{RootCAs: must(pki.LoadPool(filepath.Join(c.docker.folder.dir, "keys", "internal-ca.pem")))},
		IdleConnTimeout: 3 * time.Second,
	}}}
}

func (c *client) edge(token string) edgeclient.Session {
	return edgeclient.Session{SOAP: c.soap, URL: c.docker.url(mtls.ClientEdge), Token: token}
}

// edgeAt is edge, at one replica.
func (c *client) edgeAt(p *pod, token string) edgeclient.Session {
	session := c.edge(token)
	session.SOAP = c.through(p.at("soap"))
	return session
}

func (c *client) authority() *issuance.SOAP {
	return &issuance.SOAP{Client: c.soap, CA: c.docker.url(mtls.CA), LAA: c.docker.url(mtls.LAA), Now: time.Now}
}

// dial reaches one pod's gRPC as the operator.
func (c *client) dial(identity string, p *pod) *grpc.ClientConn {
	return operator.Dial(c.docker.t, c.docker.folder.dir, identity, p.at("grpc"))
}

// credentials returns what a desktop program holds for the federated provider.
func (c *client) credentials(ctx context.Context, user string) security.Credentials {
	key := must(pki.NewKey(pki.RSA2048))
	holder := pki.Identity{Certificate: must(c.authority().Login(ctx, issuance.Credentials{User: user, Password: password}, key)).Certificate, Key: key}
	request := issuance.AssertionRequest{Provider: c.federated.GetId(), Required: c.federated.GetRequiredAttributes()}
	return security.Credentials{Identity: holder, Assertion: must(c.authority().Assert(ctx, holder, request)).XML}
}

// query calls the federated provider, as a desktop program does.
func (c *client) query(ctx context.Context, via *soap.Client, credentials security.Credentials, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	caller := security.Client{SOAP: via, Version: soap.V11, Trust: c.trust, Now: time.Now}
	reply, err := caller.Call(ctx, security.Call{
		Provider: c.federated, Credentials: credentials, Action: protocol.Search.Action(), Body: protocol.Search.WriteRequest(request),
	})
	if err != nil {
		return nil, err
	}
	defer reply.Close()
	return protocol.Search.ReadResponse(reply.Payload)
}

// searchDirectly makes a query, and returns the message that it sent.
func (c *client) searchDirectly(ctx context.Context, via *soap.Client, credentials security.Credentials) ([]byte, error) {
	tap := &wiretap{RoundTripper: via.HTTP.Transport}
	_, err := c.query(ctx, &soap.Client{HTTP: &http.Client{Transport: tap}}, credentials, &eclv1.SearchRequest{Query: "tectonics"})
	return tap.sent, err
}

func (c *client) resend(ctx context.Context, via *soap.Client, message []byte) error {
	_, err := via.Post(ctx, c.federated.GetEndpoint(), soap.V11, protocol.Search.Action(), message, nil)
	return err
}

type wiretap struct {
	http.RoundTripper
	sent []byte
}

func (w *wiretap) RoundTrip(r *http.Request) (*http.Response, error) {
	w.sent = must(io.ReadAll(r.Body))
	r = r.Clone(r.Context())
	r.Body = io.NopCloser(bytes.NewReader(w.sent))
	return w.RoundTripper.RoundTrip(r)
}
