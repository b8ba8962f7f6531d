// Package check tests an ECL endpoint from the outside, as a newcomer to the federation meets it.
// It sends a dozen requests at most, and none that could change anything.
package check

import (
	"bytes"
	"context"
	"crypto/x509"
	"fmt"
	"net/http"
	"slices"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/identity/signeddoc"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Verdict is the outcome of one test.
type Verdict string

// The verdicts. A skipped test says what it would need.
const (
	Passed  Verdict = "ok"
	Warning Verdict = "warning"
	Failed  Verdict = "failed"
	Skipped Verdict = "skipped"
)

// Finding is one test and its outcome.
type Finding struct {
	Test    string
	Verdict Verdict
	Detail  string
}

// Options say what to test, and as whom.
type Options struct {
	URL string
	// Client gives the trust, and the ca and laa at which to log in. It may be empty.
	Client clientconfig.Config
	// Login is nil if nobody logs in.
	Login *issuance.Credentials
	// Account is for a provider of the username profile, and may be nil.
	Account *eclv1.Account
	Query   string
	Now     func() time.Time
}

// expiryWarning is how soon before its end a certificate is worth a warning.
const expiryWarning = 14 * 24 * time.Hour

type checker struct {
	Options
	soap     *soap.Client
	findings []Finding
}

// Run finds out what kind of service is at the URL, and tests it.
func Run(ctx context.Context, options Options) ([]Finding, error) {
	client, err := outbound.New(options.Client.Outbound.Configured())
	if err != nil {
		return nil, err
	}
	defer client.CloseIdleConnections()
	c := &checker{Options: options, soap: &soap.Client{HTTP: client, Limits: options.Client.Limits}}
	wsdl, reached := c.reach(ctx)
	if !reached {
		return c.findings, nil
	}
	explained, explainErr := c.explain(ctx)
	switch {
	case bytes.Contains(wsdl, []byte(`name="ClientEdge"`)):
		c.edge(ctx)
	case explainErr == nil && len(explained.Providers) == 1:
		c.provider(ctx, explained.Providers[0])
	case c.registry(ctx), c.ca(ctx), c.laa(ctx):
	default:
		c.reportf("service", Failed, "it answers as none of ECL's services; check the URL (Explain: %v)", explainErr)
	}
	return c.findings, nil
}

func (c *checker) reportf(test string, verdict Verdict, format string, args ...any) {
	c.findings = append(c.findings, Finding{test, verdict, fmt.Sprintf(format, args...)})
}

// works reports a test that should have no error.
func (c *checker) works(test string, err error, format string, args ...any) bool {
	if err != nil {
		c.reportf(test, Failed, "%v", err)
	} else {
		c.reportf(test, Passed, format, args...)
	}
	return err == nil
}

// refuses reports a request that should have been refused. An outage is not a refusal.
func (c *checker) refuses(what string, err error) {
	test := "refuses " + what
	if err == nil {
		c.reportf(test, Failed, "it was accepted; tell the operator at once")
	} else if f := fault.From(err); f.Retryable() {
		c.reportf(test, Warning, "no verdict: %s", f.Message)
	} else {
		c.reportf(test, Passed, "%s", f.Code)
	}
}

// reach tests the connection and the clock, and returns the WSDL if there is one.
func (c *checker) reach(ctx context.Context) ([]byte, bool) {
	sent := c.Now()
	header, wsdl, certificates, err := c.get(ctx, "wsdl")
	if err != nil {
		c.reportf("reach", Failed, "%v", err)
		return nil, false
	}
	took := c.Now().Sub(sent)
	c.reportf("reach", Passed, "answered in %s", took.Round(time.Millisecond))

	switch {
	case len(certificates) > 0:
		c.expiry("tls", certificates[0])
	case outbound.Confidential(c.URL):
		c.reportf("tls", Passed, "none, which is safe on loopback")
	default:
		c.reportf("tls", Warning, "none: clients call it only with outbound.allow_http, and send it no password in clear")
	}

	theirs, err := http.ParseTime(header.Get("Date"))
	// The header is cut to whole seconds.
	switch skew := theirs.Add(time.Second / 2).Sub(sent.Add(took / 2)).Abs().Round(time.Second); {
	case err != nil:
		c.reportf("clock", Skipped, "it sends no Date header")
	case skew > trust.ClockSkew:
		c.reportf("clock", Failed, "%s from this machine's, and %s is allowed; run NTP on both", skew, trust.ClockSkew)
	case skew > trust.ClockSkew/3:
		c.reportf("clock", Warning, "%s from this machine's, and %s is allowed; run NTP on both", skew, trust.ClockSkew)
	default:
		c.reportf("clock", Passed, "within %s of this machine's", skew+time.Second)
	}
	return wsdl, true
}

// get returns no content for a document that the endpoint does not serve.
func (c *checker) get(ctx context.Context, document string) (http.Header, []byte, []*x509.Certificate, error) {
	request, err := signeddoc.NewRequest(ctx, c.URL+"?"+document)
	if err != nil {
		return nil, nil, nil, err
	}
	response, err := c.soap.HTTP.Do(request)
	if err != nil {
		return nil, nil, nil, err
	}
	defer response.Body.Close()
	var certificates []*x509.Certificate
	if response.TLS != nil {
		certificates = response.TLS.PeerCertificates
	}
	if response.StatusCode != http.StatusOK {
		return response.Header, nil, certificates, nil
	}
	content, err := signeddoc.Metadata(c.limits()).ReadBody(response, request.URL.String())
	return response.Header, content, certificates, err
}

func (c *checker) limits() limits.Limits { return c.Client.Limits.OrDefault() }

func (c *checker) expiry(test string, certificate *x509.Certificate) {
	left, day := certificate.NotAfter.Sub(c.Now()), certificate.NotAfter.Format(time.DateOnly)
	switch {
	case left < 0:
		c.reportf(test, Failed, "the certificate expired on %s; renew it", day)
	case left < expiryWarning:
		c.reportf(test, Warning, "the certificate expires on %s; renew it", day)
	default:
		c.reportf(test, Passed, "the certificate is valid until %s", day)
	}
}

func (c *checker) explain(ctx context.Context) (*protocol.ExplainResponse, error) {
	reply, err := c.post(ctx, protocol.Explain.Action(), soap.V11.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{})))
	if err != nil {
		return nil, err
	}
	return protocol.Explain.ReadResponse(reply.Envelope.Payload())
}

func (c *checker) post(ctx context.Context, action string, envelope []byte) (*soap.Reply, error) {
	reply, err := c.soap.Post(ctx, c.URL, soap.V11, action, envelope, nil)
	if err == nil && reply.Attachment != nil {
		err = reply.Attachment.Close()
	}
	return reply, err
}

// refusesDTD sends a request that is good but for a harmless document type.
func (c *checker) refusesDTD(ctx context.Context) {
	envelope := soap.V11.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{}))
	_, err := c.post(ctx, protocol.Explain.Action(), slices.Concat([]byte("<!DOCTYPE Envelope []>"), envelope))
	c.refuses("a DTD", err)
}

func (c *checker) search() *eclv1.SearchRequest {
	return &eclv1.SearchRequest{Query: c.Query, Count: new(int32(1))}
}
