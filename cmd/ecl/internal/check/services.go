package check

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"time"

	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var errNoTLS = errors.New("it has no TLS, so the password was not sent")

func (c *checker) edge(ctx context.Context) {
	c.reportf("service", Passed, "a client-edge")
	c.refusesDTD(ctx)
	session := edgeclient.Session{SOAP: c.soap, URL: c.URL, Token: "ecl1_" + rand.Text()}
	_, err := session.Search(ctx, c.search(), nil)
	c.refuses("an unknown token", err)

	session.Token = ""
	if c.Login == nil {
		c.reportf("login", Skipped, "give --user, to search more than the open providers")
	} else {
		var login *eclv1.EdgeServiceLoginResponse
		if err = errNoTLS; outbound.Confidential(c.URL) {
			login, err = session.Login(ctx, &eclv1.EdgeServiceLoginRequest{User: c.Login.User, Password: c.Login.Password, Kerberos: c.Login.Kerberos})
		}
		if !c.works("login", err, "as %s", login.GetUser()) {
			return
		}
		session.Token = login.GetToken()
		defer func() { c.works("logout", session.Logout(ctx), "the login has ended") }()
	}

	page, err := session.Search(ctx, c.search(), nil)
	if err != nil && c.Login == nil {
		c.reportf("search", Warning, "%v", err)
		return
	}
	c.works("search", err, "%q finds %d", c.Query, page.GetTotal())
	for _, p := range page.GetProviders() {
		if p.GetStatus() != eclv1.Status_STATUS_OK {
			c.reportf("provider "+p.GetName(), Warning, "%s: %s", protocol.StatusName(p.GetStatus()), p.GetMessage())
		}
	}
}

// registry reports false if the endpoint is not one, as do ca and laa.
func (c *checker) registry(ctx context.Context) bool {
	registrations, err := (&uddi.Client{SOAP: c.soap, URL: c.URL}).Find(ctx, "")
	if err != nil {
		return false
	}
	c.reportf("service", Passed, "a registry of %d providers", len(registrations))
	for _, r := range registrations {
		if r.Answers != nil && !r.GetAnswers() {
			c.reportf("provider "+r.GetDescription().GetId(), Warning, "it did not answer the registry's last Explain")
		}
	}
	// Asking for one's own entries needs the same token as publishing, and changes nothing.
	body := []byte(`<get_registeredInfo xmlns="` + uddi.Namespace + `" infoSelection="all"></get_registeredInfo>`)
	_, err = c.post(ctx, "get_registeredInfo", soap.V11.Envelope(nil, body))
	c.refuses("a publisher without a token", err)
	return true
}

func (c *checker) ca(ctx context.Context) bool {
	_, document, _, _ := c.get(ctx, "crl")
	lists, err := pki.ReadCRLs(document)
	if err != nil || len(lists) == 0 {
		return false
	}
	c.reportf("service", Passed, "a ca")
	if due := lists[0].NextUpdate; due.Before(c.Now()) {
		c.reportf("crl", Failed, "overdue since %s; other members will stop accepting this one", due.Format(time.RFC3339))
	} else {
		c.reportf("crl", Passed, "current until %s", due.Format(time.RFC3339))
	}
	key, err := pki.NewKey(pki.P256)
	if err != nil || !outbound.Confidential(c.URL) {
		c.reportf("login", Failed, "%v", errors.Join(err, errNoTLS))
		return true
	}
	ca := &issuance.SOAP{Client: c.soap, CA: c.URL, Now: c.Now}
	_, err = ca.Login(ctx, issuance.Credentials{User: "ecl-check-" + rand.Text(), Password: "wrong"}, key)
	c.refuses("an unknown user", err)
	if c.Login == nil {
		c.reportf("login", Skipped, "give --user")
		return true
	}
	grant, err := ca.Login(ctx, *c.Login, key)
	if c.works("login", err, "it gave a CNC") {
		c.chain(ctx, grant.Certificate, pki.CNC)
		c.works("logout", ca.Logout(ctx, pki.Identity{Certificate: grant.Certificate, Key: key}), "the login has ended")
	}
	return true
}

func (c *checker) laa(ctx context.Context) bool {
	_, document, _, _ := c.get(ctx, "metadata")
	unverified, err := samlmeta.Parse(document, c.limits())
	if err != nil {
		return false
	}
	c.reportf("service", Passed, "an laa")
	for _, laac := range unverified.ClaimedSigners() {
		c.expiry("expiry", laac)
		c.chain(ctx, laac, pki.LAAC)
	}
	key, err := pki.NewKey(pki.P256)
	var stranger pki.Identity
	if err == nil {
		stranger, err = pki.SelfSigned("ECL check", key, pki.ValidFor(c.Now(), time.Hour))
	}
	if err != nil {
		c.reportf("refuses a stranger", Failed, "%v", err)
		return true
	}
	laa := &issuance.SOAP{Client: c.soap, LAA: c.URL, Now: c.Now}
	_, err = laa.Assert(ctx, stranger, issuance.AssertionRequest{Provider: pki.ProviderID("check.example", "check")})
	c.refuses("a stranger", err)
	return true
}

func (c *checker) chain(ctx context.Context, certificate *x509.Certificate, role pki.Role) {
	if c.Client.Trust == nil {
		c.reportf("chain", Skipped, "give --config with a trust section")
		return
	}
	store, err := c.Client.OpenTrust(ctx)
	if err == nil {
		_, err = store.Verify(certificate, role, c.Now())
	}
	c.works("chain", err, "the %s is from %s", role, pki.MemberOf(certificate))
}
