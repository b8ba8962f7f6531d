package admission

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
)

// visitor uses the site from one address. Each method fails unless it is served in full.
type visitor struct {
	*site
	ctx  context.Context
	http *http.Client
}

func post[Req, Resp any](v visitor, url, header string, op protocol.Operation[Req, Resp], request *Req) (*Resp, []byte, error) {
	reply, err := (&soap.Client{HTTP: v.http}).Post(v.ctx, url, soap.V11, op.Action(), soap.V11.Envelope([]byte(header), op.WriteRequest(request)), nil)
	if err != nil {
		return nil, nil, err
	}
	var attachment []byte
	if reply.Attachment != nil {
		defer reply.Attachment.Close()
		if attachment, err = io.ReadAll(reply.Attachment); err != nil {
			return nil, nil, err
		}
	}
	response, err := op.ReadResponse(reply.Envelope.Payload())
	return response, attachment, err
}

func (v visitor) search(url, header string) error {
	found, _, err := post(v, url, header, protocol.Search, &eclv1.SearchRequest{Query: "tides"})
	if err == nil && len(found.GetResults()) != 1 {
		return fmt.Errorf("the search found %v", found)
	}
	return err
}

// padding is a header that makes a request nearly the largest.
var padding = "<pad>" + strings.Repeat("x", 7<<20) + "</pad>"

func (v visitor) download(url, provider string) error {
	_, content, err := post(v, url, "", protocol.Request, &eclv1.RequestRequest{Provider: provider, Id: record, Package: true})
	if err == nil && !bytes.Equal(content, v.content) {
		return fmt.Errorf("the download has %d bytes of %d", len(content), len(v.content))
	}
	return err
}

// login returns the header that carries its token.
func (v visitor) login(user, password string) (string, error) {
	granted, _, err := post(v, v.edge.URL, "", protocol.Login, &eclv1.EdgeServiceLoginRequest{User: user, Password: password})
	return string(protocol.WriteToken(granted.GetToken())), err
}

// enrol logs in at the ca and asks the laa for an assertion, as a desktop program does.
func (v visitor) enrol(user, password string, key crypto.Signer) error {
	client := v.SOAP()
	client.Client.HTTP = v.http
	grant, err := client.Login(v.ctx, issuance.Credentials{User: user, Password: password}, key)
	if err == nil {
		_, err = client.Assert(v.ctx, pki.Identity{Certificate: grant.Certificate, Key: key}, issuance.AssertionRequest{Provider: institution.Library})
	}
	return err
}

// fetch posts the form if there is one, and returns a page that holds want.
func (v visitor) fetch(address string, form url.Values, want string) (string, error) {
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(v.ctx, method, address, strings.NewReader(form.Encode()))
	if err != nil {
		return "", err
	}
	response, err := v.http.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err == nil && (response.StatusCode != http.StatusOK || !bytes.Contains(page, []byte(want))) {
		err = fmt.Errorf("%s: %s, without %.40q: %.3000q", request.URL.Path, response.Status, want, page)
	}
	return string(page), err
}

func (v visitor) get(address, want string) error {
	_, err := v.fetch(address, nil, want)
	return err
}

var formToken = regexp.MustCompile(`name="token" value="(\w+)"`)

// signIn returns a new browser, in which it has also searched.
func (v visitor) signIn(user, password string) (visitor, error) {
	jar, _ := cookiejar.New(nil)
	v.http = &http.Client{Transport: v.http.Transport, Jar: jar}
	page, err := v.fetch(v.portal.URL+"sign-in", nil, `name="token"`)
	if err != nil {
		return v, err
	}
	form := url.Values{"token": {formToken.FindStringSubmatch(page)[1]}, "username": {user}, "password": {password}}
	if _, err := v.fetch(v.portal.URL+"sign-in", form, "/sign-out"); err != nil {
		return v, err
	}
	return v, v.get(v.portal.URL+"search?q=tides", "in the bay")
}

func (v visitor) searchBySRU(user *url.Userinfo) error {
	address := url.URL{Scheme: "http", User: user, Host: v.gateway.SOAP, RawQuery: "query=tides"}
	return v.get(address.String(), "Tides in the bay")
}

func guess() string { return rand.Text() }
