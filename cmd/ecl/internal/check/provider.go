package check

import (
	"bytes"
	"context"
	"crypto/x509"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func (c *checker) provider(ctx context.Context, d *eclv1.ProviderDescription) {
	c.reportf("service", Passed, "the provider %s", d.GetId())
	if required := d.GetRequiredAttributes(); len(required) > 0 {
		c.reportf("profile", Passed, "%s; requires %s", protocol.Security(d), strings.Join(required, ", "))
	} else {
		c.reportf("profile", Passed, "%s", protocol.Security(d))
	}
	c.refusesDTD(ctx)

	if d.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS {
		d.Endpoint = c.URL
		c.searchWith(ctx, &security.Client{SOAP: c.soap}, d, security.Credentials{})
		return
	}
	_, err := c.post(ctx, protocol.Search.Action(), soap.V11.Envelope(nil, protocol.Search.WriteRequest(c.search())))
	c.refuses("a search without credentials", err)

	// What is learnt here must not stay in the user's own cache.
	scratch, err := os.MkdirTemp("", "ecl-check-")
	if err != nil {
		c.reportf("chain", Failed, "%v", err)
		return
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	c.Client.StateDir = config.Path(scratch)
	if store, trusted := c.pnc(ctx, d); trusted {
		c.protected(ctx, store, d)
	}
}

// pnc reports whether credentials may be sent to the provider.
func (c *checker) pnc(ctx context.Context, d *eclv1.ProviderDescription) (*trust.Store, bool) {
	if d.GetEndpoint() != c.URL {
		c.reportf("address", Failed, "it gives its address as %s; use that, or have its operator correct soap.url", d.GetEndpoint())
		return nil, false
	}
	pnc, err := x509.ParseCertificate(d.GetCertificate())
	if err != nil {
		if d.GetProfile() == eclv1.Profile_PROFILE_USERNAME && !d.GetProtection().GetSigned() && !d.GetProtection().GetEncrypted() {
			c.reportf("chain", Warning, "it has no PNC, so only clients that list it in their configuration can use it")
			return nil, true
		}
		c.reportf("chain", Failed, "it offers no PNC; its operator must enrol it")
		return nil, false
	}
	c.expiry("expiry", pnc)
	if c.Client.Trust == nil {
		c.reportf("chain", Skipped, "give --config with a trust section, to verify the PNC and to search")
		return nil, false
	}
	store, err := c.Client.OpenTrust(ctx)
	if err == nil {
		_, err = store.VerifyProvider(pnc, d.GetId(), d.GetEndpoint(), c.Now())
	}
	return store, c.works("chain", err, "the PNC is from %s and names this provider", pki.MemberOf(pnc))
}

func (c *checker) protected(ctx context.Context, store *trust.Store, d *eclv1.ProviderDescription) {
	key, err := pki.NewKey(pki.RSA2048)
	var stranger pki.Identity
	if err == nil {
		stranger, err = pki.SelfSigned("ECL check", key, pki.ValidFor(c.Now(), time.Hour))
	}
	if err != nil {
		c.reportf("search", Failed, "%v", err)
		return
	}
	client := &security.Client{SOAP: c.soap, Trust: store, Legacy: c.Client.Connector.Legacy, Now: c.Now}
	if d.GetProfile() == eclv1.Profile_PROFILE_USERNAME {
		// A name that nobody has, so that no real account comes nearer to being throttled.
		unknown := security.Credentials{Identity: stranger, Username: "ecl-check-" + soap.NewMessageID(), Password: "wrong"}
		_, err := c.call(ctx, client, d, unknown)
		c.refuses("an unknown account", err)
		if c.Account == nil {
			c.reportf("search", Skipped, "give --account, with a user name at this provider")
			return
		}
		c.searchWith(ctx, client, d, security.Credentials{Identity: stranger, Username: c.Account.GetUsername(), Password: c.Account.GetPassword()})
		return
	}
	c.federated(ctx, client, d, stranger)
}

func (c *checker) federated(ctx context.Context, client *security.Client, d *eclv1.ProviderDescription, stranger pki.Identity) {
	if c.Login == nil {
		c.reportf("search", Skipped, "give --user, to log in at your institution")
		return
	}
	c.Client.Registry, c.Client.Outbound = "", c.Client.Outbound.Configured()
	c.Client.Connector.Providers = []connectorcore.ProviderConfig{{Name: d.GetId(), URL: c.URL}}
	connector, err := c.Client.OpenDirect(ctx)
	var session *connectorcore.Session
	if err == nil {
		session, err = connector.Login(ctx, *c.Login, nil)
	}
	if !c.works("login", err, "the ca gave a CNC") {
		return
	}
	defer func() { _ = session.Logout(ctx) }() // its key goes with this process in any case
	holder, assertion, err := session.Enrolment(ctx, d.GetId())
	if !c.works("assertion", err, "the laa vouches for the user") {
		return
	}
	_, err = c.call(ctx, client, d, security.Credentials{Identity: stranger, Assertion: assertion.XML})
	c.refuses("another person's assertion", err)
	c.searchWith(ctx, client, d, security.Credentials{Identity: holder, Assertion: assertion.XML})
}

// searchWith searches and, if the request is signed, also sends it altered and sends it again.
func (c *checker) searchWith(ctx context.Context, client *security.Client, d *eclv1.ProviderDescription, credentials security.Credentials) {
	tap := &tap{next: c.soap.HTTP.Transport, checker: c}
	if d.GetProtection().GetSigned() {
		client.SOAP = &soap.Client{HTTP: &http.Client{Transport: tap, CheckRedirect: c.soap.HTTP.CheckRedirect}, Limits: c.soap.Limits}
	}
	page, err := c.call(ctx, client, d, credentials)
	if c.works("search", err, "%q finds %d", c.Query, page.GetTotal()) && tap.envelope != nil {
		c.refuses("an altered message", tap.altered)
		_, err := c.post(ctx, protocol.Search.Action(), tap.envelope)
		c.refuses("a replay", err)
	}
}

func (c *checker) call(ctx context.Context, client *security.Client, d *eclv1.ProviderDescription, credentials security.Credentials) (*eclv1.SearchResponse, error) {
	reply, err := client.Call(ctx, security.Call{
		Provider: d, Credentials: credentials, Action: protocol.Search.Action(), Body: protocol.Search.WriteRequest(c.search()),
	})
	if err != nil {
		return nil, err
	}
	defer reply.Close()
	return protocol.Search.ReadResponse(reply.Payload)
}

// tap keeps a request, and first sends an altered copy. Sent second, the copy would be refused as
// a replay whether or not its signature was checked.
type tap struct {
	next     http.RoundTripper
	checker  *checker
	envelope []byte
	altered  error
}

// messageID is signed but never encrypted, and any value will do for it.
var messageID = regexp.MustCompile(`(MessageID[^>]*>urn:)`)

func (t *tap) RoundTrip(request *http.Request) (_ *http.Response, err error) {
	defer request.Body.Close()
	if t.envelope, err = io.ReadAll(request.Body); err != nil {
		return nil, err
	}
	_, t.altered = t.checker.post(request.Context(), protocol.Search.Action(), messageID.ReplaceAll(t.envelope, []byte("${1}altered:")))
	request = request.Clone(request.Context())
	request.Body = io.NopCloser(bytes.NewReader(t.envelope))
	return t.next.RoundTrip(request)
}
