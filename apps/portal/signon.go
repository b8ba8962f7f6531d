package portal

import (
	"cmp"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/crewjam/saml"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// signOnLife is how long a person may take at the identity provider.
	signOnLife = 30 * time.Minute
	// maxSignOnForm has room for a user in a thousand groups.
	maxSignOnForm = 512 * limits.KiB
	// longestNext is what fits in a cookie.
	longestNext = 2000
)

// campus is the portal as a SAML service provider. It asks for a sign-on, and checks that the
// response answers this browser's request. The ca checks all the rest, so the portal holds no key.
type campus struct {
	SignOn
	provider saml.ServiceProvider
	source   *samlmeta.Source
}

// pendingSignOn is kept in a cookie while the browser is at the identity provider.
type pendingSignOn struct {
	Request string    `json:"request"`
	Next    string    `json:"next"`
	Expires time.Time `json:"expires"`
}

func loadCampus(cfg Config) (*campus, error) {
	base, err := url.Parse(cfg.SOAP.URL)
	if err != nil {
		return nil, err
	}
	c := &campus{SignOn: *cfg.SignOn, provider: saml.ServiceProvider{
		EntityID: cmp.Or(cfg.SignOn.Audience, cfg.SOAP.URL), AcsURL: url.URL{Scheme: base.Scheme, Host: base.Host, Path: "/sign-on"},
		AssertionConsumerServiceBindings: []string{saml.HTTPPostBinding}, MetadataOmitValidUntil: true,
	}}
	if c.Certificate != "" {
		certificates, err := pki.LoadCertificates(string(c.Certificate))
		if err != nil {
			return nil, err
		}
		c.provider.Certificate = certificates[0]
	}
	// Opening calls nobody. A file is read at once, so a mistake in it is found before the portal starts.
	if c.source, err = samlmeta.Open(c.Metadata, samlmeta.Options{Limits: cfg.Limits, Now: cfg.Host.Now}); err == nil && c.Metadata.File != "" {
		_, err = c.location(time.Now())
	}
	return c, err
}

func (c *campus) follow(rt *daemon.Runtime, client *http.Client) (err error) {
	c.source, err = renew.Metadata(rt, c.Metadata, client)
	return err
}

// location returns where the identity provider takes requests.
func (c *campus) location(now time.Time) (string, error) {
	entity, err := c.source.Entity(c.IdentityProvider, now)
	if err != nil {
		return "", err
	}
	if entity.IDP != nil {
		for _, endpoint := range entity.IDP.Endpoints {
			if endpoint.Binding == samlmeta.Redirect && webLink(endpoint.Location) != nil {
				return endpoint.Location, nil
			}
		}
	}
	return "", fmt.Errorf("the metadata gives %s no SingleSignOnService with the HTTP-Redirect binding", c.IdentityProvider)
}

func (v *visit) signOnMetadata() error {
	document, err := xml.MarshalIndent(v.campus.provider.Metadata(), "", "  ")
	if err != nil {
		return err
	}
	return v.send(http.StatusOK, "application/samlmetadata+xml", append(document, '\n'))
}

func (v *visit) startSignOn() error {
	next := afterSignIn(v.query.Get("next"))
	location, err := v.campus.location(v.now())
	if err != nil {
		return v.showSignIn(next, v.explain(fault.Wrap(err, fault.Unavailable, "the portal has no current metadata for the identity provider")))
	}
	request, err := v.campus.provider.MakeAuthenticationRequest(location, saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	if err != nil {
		return err
	}
	destination, err := request.Redirect("", &v.campus.provider)
	if err != nil {
		return err
	}
	if len(next) > longestNext {
		next = "/"
	}
	cookie := v.sealCookie(signOnCookie, pendingSignOn{Request: request.ID, Next: next, Expires: v.now().Add(signOnLife)})
	if cookie.MaxAge = int(signOnLife.Seconds()); cookie.Secure {
		cookie.SameSite = http.SameSiteNoneMode // another site posts the response
	}
	http.SetCookie(v.w, cookie)
	return v.redirect(destination.String())
}

// finishSignOn refuses a response that this browser did not ask for: with one, a stranger could
// sign the user in to the stranger's account, and read what they then store there.
func (v *visit) finishSignOn() error {
	unasked := &problem{status: http.StatusForbidden, Text: v.text("sign-in.unasked")}
	// A post from another site comes without the login's cookie, which a page with a form would replace.
	again := func(next string, p *problem) error {
		v.here, p.Remedy = signInAddress(next), &choice{Label: v.text("try-again"), Address: signInAddress(next)}
		return v.showFailure(p)
	}
	var pending pendingSignOn
	if !v.openCookie(signOnCookie, &pending) || v.now().After(pending.Expires) {
		return again("/", unasked)
	}
	if err := v.readForm(maxSignOnForm); err != nil {
		return err
	}
	response, request, err := v.readSignOnResponse()
	if err != nil || request != pending.Request {
		return again(pending.Next, unasked)
	}
	v.dropCookie(signOnCookie)
	return page(func(v *visit) error {
		if err := v.admit(&eclv1.EdgeServiceLoginRequest{SamlResponse: response}); err != nil {
			return again(pending.Next, v.explainSignIn(err))
		}
		return v.redirect(pending.Next)
	})(v)
}

// readSignOnResponse uses the ca's own parser, so the two cannot read different requests in it.
func (v *visit) readSignOnResponse() (response []byte, inResponseTo string, err error) {
	response, err = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(v.form.Get("SAMLResponse")), ""))
	root, parseErr := xmltree.Parse(response, v.limits.XMLDepth)
	if err := errors.Join(err, parseErr); err != nil {
		return nil, "", err
	}
	return response, root.Attr("InResponseTo"), nil
}
