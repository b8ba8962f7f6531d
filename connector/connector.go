// Package connector searches an ECL federation from a Go program, and connects a repository's own
// code to one.
//
// To search, start with [Open] or [Dial], then [Client.Login] or [Client.Anonymous]. Requests and
// responses are the messages of package [eclv1]. To serve a repository, see [ServeRepository].
//
// A program written against this package keeps working in every later release.
package connector

import (
	"context"
	"net/http"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Client reaches a federation. It is safe for concurrent use, by any number of people.
type Client struct {
	edge   edgeclient.Session
	direct *connectorcore.Connector // nil through a client-edge
}

// Open returns a client for the client-edge that a client configuration file names.
func Open(configFile string) (*Client, error) {
	cfg, err := clientconfig.Load(configFile)
	if err != nil {
		return nil, err
	}
	edge, err := cfg.OpenEdge()
	if err != nil {
		return nil, err
	}
	return &Client{edge: edge}, nil
}

// Dial returns a client for the client-edge at a URL, which must be HTTPS unless it is on this
// machine. A nil httpClient trusts the system's certificate authorities.
func Dial(url string, httpClient *http.Client) (*Client, error) {
	edge, err := clientconfig.Edge(url, httpClient)
	if err != nil {
		return nil, err
	}
	return &Client{edge: edge}, nil
}

// OpenDirect returns a client that needs no client-edge. It speaks to the ca, laa, registry and
// providers of a client configuration file itself, and users' keys never leave this process.
// It keeps its trust in the federation up to date until ctx ends.
func OpenDirect(ctx context.Context, configFile string) (*Client, error) {
	cfg, err := clientconfig.Load(configFile)
	if err != nil {
		return nil, err
	}
	direct, err := cfg.OpenDirect(ctx)
	if err != nil {
		return nil, err
	}
	return &Client{direct: direct}, nil
}

// Credentials are a user name and password, or else a SAML response, or else a Kerberos token.
type Credentials struct {
	User, Password string
	// SAMLResponse is the XML of a campus identity provider's sign-on response.
	SAMLResponse []byte
	// Kerberos is an AP-REQ for the ca's principal.
	Kerberos []byte
}

// Login proves a person to their own institution. No provider sees the credentials.
func (c *Client) Login(ctx context.Context, credentials Credentials) (*Session, error) {
	if c.direct != nil {
		session, err := c.direct.Login(ctx, issuance.Credentials{
			User: credentials.User, Password: credentials.Password,
			SAMLResponse: credentials.SAMLResponse, Kerberos: credentials.Kerberos,
		}, nil)
		if err != nil {
			return nil, err
		}
		return &Session{host: session, user: session.User()}, nil
	}
	login, err := c.edge.Login(ctx, &eclv1.EdgeServiceLoginRequest{
		User: credentials.User, Password: credentials.Password,
		SamlResponse: credentials.SAMLResponse, Kerberos: credentials.Kerberos,
	})
	if err != nil {
		return nil, err
	}
	return c.Resume(login.GetUser(), login.GetToken())
}

// Resume continues a login at a client-edge from its [Session.User] and [Session.Token]. It sends
// nothing: if the login has ended, calls fail with the code NeedsCredentials.
func (c *Client) Resume(user, token string) (*Session, error) {
	if c.direct != nil {
		return nil, fault.New(fault.Unsupported, "a direct client has no tokens; log in again")
	}
	return &Session{host: c.edge.As(token), user: user, token: token}, nil
}

// Anonymous returns a session that reaches only the providers which are open to everyone.
func (c *Client) Anonymous() *Session {
	if c.direct != nil {
		return &Session{host: c.direct.Anonymous()}
	}
	return &Session{host: c.edge}
}

// FaultOf returns the code and the details of an error from this package, or nil for nil.
// Its message is fit to show to the user.
func FaultOf(err error) *eclv1.Fault {
	if err == nil {
		return nil
	}
	return fault.From(err).Proto()
}
